"""A shard's state: what it holds in memory, and how that is saved in Kafka and restored.

`store` holds the state. `updates` applies the repartition topic's records to it, and `snapshots`
converts it to and from changelog entries. `checkpoints` reads and writes those entries through
`changelog`, and `compaction` decides when to write a new snapshot. `records` is the byte format.
"""
