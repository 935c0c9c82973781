"""The intake: moves reviews from the input topic to the repartition topic, and writes barriers.

`membership` joins the consumer group, and runs a `consumer` for each assignment. That takes bytes
from `fetcher` and `batches`, in the turns that `pacing` gives, and `packing` parses them into
records. `cdc` and `registry` decode the messages that are not plain JSON.
"""
