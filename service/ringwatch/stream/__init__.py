"""The service on Kafka. Its folders are the stages, in the order that a review meets them.

    reviews -> intake/ -> repartition topic -> Faust agent -> shards/ -> output/ -> fraud-alerts
                 '-> output/ -> reviews-rejected               '-> state/ -> changelog

The repartition topic is `GROUP-market-log`, and the changelog is `GROUP-state`. In the code they
are `Topics.log` and `Topics.state`.

`worker` is the process, and `app` its consumer group. `connection/` and `monitoring/` serve every
stage. `replay` and `follow` are the clients behind `ringwatch replay` and `ringwatch alerts`.

`intake.consumer` and `shards.committer` each show their order of writes, and why a crash between
any two is safe.
"""
