"""Finds in the internal topics how far the input was read, for partitions that have no commit."""

from collections.abc import AsyncIterator, Callable
from typing import Any

import numpy as np

from ringwatch.stream.connection.offsets import Offsets
from ringwatch.stream.connection.partition_reader import PartitionReader
from ringwatch.stream.connection.topics import Topics
from ringwatch.stream.context import Context
from ringwatch.stream.state.input_offsets import input_name
from ringwatch.stream.state.records import Fields, decoded, reviews_in

_FIRST_FORMAT_WITH_OFFSETS = 3


async def stored_offsets(
    context: Context, topics: Topics, unplaced: Offsets, on_progress: Callable[[], None]
) -> Offsets:
    """For each partition that the group has read before, an offset that it surely reached.

    `unplaced` stands in if a snapshot of an earlier format shows reviews, but not their offsets.
    This reads as much as a restore of every shard does, which is nothing for a new group.
    """
    evidence = _Evidence(input_name(topics))
    for shard in range(topics.shards):
        reader = PartitionReader(context.connection, shard, on_progress)
        try:
            await reader.start()
            # The log first: a snapshot takes over what is trimmed from it meanwhile.
            async for record in _records(reader, topics.log):
                evidence.note_log(decoded(record.value, topics.log))
            async for record in _records(reader, topics.state):
                key = decoded(record.key, topics.state)
                if key["kind"] == "begin":
                    evidence.note_input(decoded(record.value, topics.state).get("input"))
                evidence.has_unplaced_reviews |= (
                    key["kind"] == "reviews" and key["format"] < _FIRST_FORMAT_WITH_OFFSETS
                )
        finally:
            await reader.stop()
    return evidence.offsets(unplaced)


class _Evidence:
    """What the internal topics show of how far the input `topic` was read."""

    def __init__(self, topic: str) -> None:
        self._topic, self._had_another_topic = topic, False
        self._recorded: list[tuple[int, int]] = []
        self._after_reviews: Offsets = {}
        self.has_unplaced_reviews = False

    def note_input(self, fields: Fields | None) -> None:
        if fields and fields["topic"] == self._topic:
            self._recorded += map(tuple, fields["offsets"])
        elif fields:
            self._had_another_topic = True

    def note_log(self, fields: Fields) -> None:
        """The offsets of reviews cover earlier formats, and the moments before a worker's end."""
        if fields["kind"] == "input":
            self.note_input(fields)
        elif fields["kind"] == "reviews":
            try:
                reviews = reviews_in([fields])
            except (KeyError, ValueError):
                return  # its shard reports a damaged record
            for it in np.unique(reviews.partitions).tolist():
                after = int(reviews.offsets[reviews.partitions == it].max()) + 1
                self._after_reviews[it] = max(self._after_reviews.get(it, 0), after)

    def offsets(self, unplaced: Offsets) -> Offsets:
        known = dict(sorted(self._recorded))
        if not self._had_another_topic:  # a review's offset names no topic
            known = dict(sorted([*known.items(), *self._after_reviews.items()]))
            if self.has_unplaced_reviews:
                known = unplaced | known
        return known


async def _records(reader: PartitionReader, topic: str) -> AsyncIterator[Any]:
    first, end = await reader.first_offset(topic), await reader.end_offset(topic)
    async for records in reader.read(topic, first, end):
        for record in records:
            yield record
