"""The service on Kafka.

    reviews -> intake -> market log -> Faust agent -> shard -> journal -> fraud-alerts
                 '-> reviews-rejected

`intake` and `shard` each show their order of writes, and why a crash between any two is safe.
"""
