"""From the repartition topic to alerts. A shard is one partition of it, and has one owner.

`shard` keeps an `epoch` running for as long as this worker owns the partition. The epoch's loop
calls `ingester` to read records into the markets, `searcher` to search those that are due, and
`committer` to save progress and publish the alerts.
"""
