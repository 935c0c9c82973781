"""The service on Kafka. Its folders are the stages, in the order that a review meets them.

    reviews -> intake/ -> market log -> Faust agent -> shards/ -> state/ -> output/ -> fraud-alerts
                 '-> output/ -> reviews-rejected

`worker` is the process, and `app` its consumer group. `connection/` and `monitoring/` serve every
stage. `replay` and `follow` are the clients behind `ringwatch replay` and `ringwatch alerts`.

`intake.consumer` and `shards.shard` each show their order of writes, and why a crash between any
two is safe.
"""
