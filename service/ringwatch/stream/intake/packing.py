"""Turns fetched messages into records of the market log, and into rejections."""

import logging
import time
from collections import defaultdict
from collections.abc import Iterator
from statistics import median_low
from typing import Any, NamedTuple

from ringwatch.events.parser import Parser
from ringwatch.events.review import Batch, RejectedError, Review
from ringwatch.stream.context import Context
from ringwatch.stream.output.messages import Rejection
from ringwatch.stream.state.records import batch_records, shard_of

_PARSED_TOGETHER = 250
_MESSAGES_TO_CHECK_FIELDS = 1000
_log = logging.getLogger("ringwatch.stream.intake")

LogRecord = tuple[int, bytes | None, bytes]
"""A shard, a key and a value."""


class Packed(NamedTuple):
    records: list[LogRecord]
    rejections: list[Rejection]
    reached: int | None
    """The typical event time of the last few reviews."""


class Packer:
    def __init__(self, context: Context) -> None:
        self._shards = context.topics.shards
        self._parser = Parser(context.parsing, now=0)
        self._unchecked = _MESSAGES_TO_CHECK_FIELDS

    async def pack(self, messages: list[Any]) -> Packed:
        """Each message has a `key`, a `value`, a `timestamp`, a `partition` and an `offset`."""
        reviews, good, rejections = self._validated(messages)
        self._check_fields(len(messages))
        reached = median_low(review.time for review in reviews[-99:]) if reviews else None
        return Packed(list(self._batches(reviews, good)), rejections, reached)

    def _check_fields(self, messages: int) -> None:
        """A mistyped name for an optional field rejects nothing, so only this would show it."""
        if 0 < self._unchecked <= messages:
            for field, name in self._parser.unseen.items():
                _log.warning("No message so far has %r, which --fields gives for %s", name, field)
        self._unchecked -= messages

    def _validated(self, messages: list[Any]) -> tuple[list[Review], list[Any], list[Rejection]]:
        """The reviews, the messages that they came in, and the rest."""
        parser, reviews, good, rejections = self._parser, [], [], []
        parser.now = time.time_ns() // 1000
        for first in range(0, len(messages), _PARSED_TOGETHER):
            some = messages[first : first + _PARSED_TOGETHER]
            sent_at = [message.timestamp * 1000 for message in some]
            if parsed := parser.messages([message.value for message in some], sent_at):
                reviews += parsed
                good += some
                continue
            for message, default_time in zip(some, sent_at, strict=True):
                try:
                    reviews.append(parser.message(message.value, default_time))
                    good.append(message)
                except RejectedError as error:
                    place = message.partition, message.offset
                    rejections.append(Rejection(error.reason, error.detail, *place, message.value))
        return reviews, good, rejections

    def _batches(self, reviews: list[Review], messages: list[Any]) -> Iterator[LogRecord]:
        places_of: dict[str, list[int]] = defaultdict(list)
        for place, review in enumerate(reviews):
            places_of[review.market].append(place)
        for market, places in places_of.items():
            columns = Batch.of([reviews[place] for place in places])._asdict()
            columns["partitions"] = [messages[place].partition for place in places]
            columns["offsets"] = [messages[place].offset for place in places]
            shard = shard_of(market, self._shards)
            for record in batch_records(market, columns):
                yield shard, market.encode(), record
