"""Parses fetched messages into records of the repartition topic, and into rejections."""

import asyncio
import logging
import time
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from ringwatch.events.arrays import ReviewArrays
from ringwatch.events.review import Erasure, Review
from ringwatch.events.row_parser import RowParser
from ringwatch.events.tables import Bools, Indices, ReviewTable, joined, table_of
from ringwatch.stream.context import Context
from ringwatch.stream.intake.cdc.changes import Ignored, MessageReader
from ringwatch.stream.intake.plain import PlainMessages
from ringwatch.stream.intake.registry.frames import Headed, explained, framed_part
from ringwatch.stream.intake.registry.wire_format import WireFormat
from ringwatch.stream.output.messages import Rejection
from ringwatch.stream.state.records import batch_records, erasure_records, shard_of

_PARSED_BETWEEN_PAUSES = 250
_MESSAGES_TO_CHECK_FIELDS = 1000
_LATEST_MILLISECOND = 2**62 // 1000
_log = logging.getLogger("ringwatch.stream.intake")

LogRecord = tuple[int, bytes | None, bytes]
"""A shard, a key and a value."""


class Packed(NamedTuple):
    """What a fetch has become."""

    records: list[LogRecord]
    rejections: list[Rejection]
    reached: int | None
    """The typical event time of the last few reviews."""


class _Messages:
    """A fetch as columns, one partition after another."""

    def __init__(self, fetched: Mapping[int, Sequence[Any]]) -> None:
        self.all: list[Any] = []
        offsets, sent = [], []
        for some in filter(None, fetched.values()):
            self.all += some
            first, last = some[0].offset, some[-1].offset
            gapless = last - first + 1 == len(some)
            offsets.append(np.arange(first, last + 1) if gapless else [it.offset for it in some])
            sent.append(np.fromiter([it.timestamp for it in some], np.int64, len(some)))
        self.values: list[bytes | None] = [it.value for it in self.all]
        self.keys: list[bytes | None] = [it.key for it in self.all]
        self.partitions = np.repeat(list(fetched), list(map(len, fetched.values())))
        self.offsets = np.concatenate(offsets)
        self.sent = np.concatenate(sent).clip(-1, _LATEST_MILLISECOND) * 1000
        # A producer's clock may step back, and a partition's own order must survive that.
        order = np.concatenate(list(map(np.maximum.accumulate, sent))).argsort(kind="stable")
        self.turns = np.empty_like(order)
        """Each message's index in the order of sending."""
        self.turns[order] = np.arange(len(order))

    def apply_schema_headers(self) -> list[int]:
        """Put each schema header before its key or value. Returns the indices of such values."""
        indices = [index for index, it in enumerate(self.all) if it.headers]
        for index in indices:
            self.keys[index] = framed_part(self.all[index], "key")
            self.values[index] = framed_part(self.all[index], "value")
        return [index for index in indices if type(self.values[index]) is Headed]

    def origin(self, index: int) -> tuple[int, int]:
        return int(self.partitions[index]), int(self.offsets[index])


@dataclass
class _Parsed:
    """What became of the messages that were not read by the column."""

    reviews: list[Review] = field(default_factory=list)
    indices: list[int] = field(default_factory=list)
    erasures: list[tuple[int, Erasure]] = field(default_factory=list)
    rejections: list[Rejection] = field(default_factory=list)
    ignored: Counter[Ignored] = field(default_factory=Counter)


class Packer:
    """Parses fetches, and groups their reviews by market, in the order in which they were sent."""

    def __init__(self, context: Context, on_wait: Callable[[], None] = lambda: None) -> None:
        """`on_wait` is called about once a second while the schema registry is awaited."""
        self._shards, self._metrics = context.topics.shards, context.metrics
        self._parser = RowParser(context.parsing, now=0)
        self._plain, self._framed = PlainMessages(self._parser), None
        self._reader = MessageReader(self._parser)
        if context.serving.schema_registry:
            self._framed = WireFormat(context, on_wait)
            decode = self._framed.decode
            self._reader = MessageReader(self._parser, decode, partial(decode, part="key"))
        self._unchecked, self._warned = _MESSAGES_TO_CHECK_FIELDS, set[str]()

    async def pack(self, fetched: Mapping[int, Sequence[Any]]) -> Packed:
        """Pack each partition's messages. If cancelled, it may be given the same ones again."""
        if not any(fetched.values()):
            return Packed([], [], None)
        messages = _Messages(fetched)
        self._parser.now = time.time_ns() // 1000
        plain = self._may_be_plain(messages)
        table, indices = self._plain.read(messages.values, messages.sent, np.flatnonzero(plain))
        rest = np.delete(np.arange(len(messages.all)), indices)
        parsed = await self._parse(messages, rest[messages.turns[rest].argsort()].tolist())
        if parsed.reviews:
            indices = np.append(indices, parsed.indices)
            table = joined([table, table_of(parsed.reviews)])
        rows = messages.turns[indices].argsort(kind="stable")
        indices = indices[rows]
        records = list(self._records(messages, table, rows, indices, parsed.erasures))
        self._report(len(messages.all), parsed)
        latest = np.sort(table["time"].to_numpy()[rows[-99:]])
        reached = int(latest[(len(latest) - 1) // 2]) if len(latest) else None
        return Packed(records, parsed.rejections, reached)

    def _may_be_plain(self, messages: _Messages) -> Bools:
        """False where a key or a header bears on the value, which must then be read alone."""
        plain = np.ones(len(messages.all), bool)
        if b"{" in b"".join(filter(None, messages.keys)):  # every row's key has one
            plain[:] = [key not in self._reader.row_keys for key in messages.keys]
        if self._framed:
            plain[messages.apply_schema_headers()] = False
        return plain

    async def _parse(self, messages: _Messages, indices: list[int]) -> _Parsed:
        parsed, values, keys = _Parsed(), messages.values, messages.keys
        if self._framed:  # of a tombstone, the key is read
            await self._framed.prepare(
                (keys[it], "key") if values[it] is None else (values[it], "value") for it in indices
            )
            self._parser.now = time.time_ns() // 1000
        for first in range(0, len(indices), _PARSED_BETWEEN_PAUSES):
            some = indices[first : first + _PARSED_BETWEEN_PAUSES]
            for index, sent in zip(some, messages.sent[some].tolist(), strict=True):
                self._parse_one(messages, index, sent, parsed)
            await asyncio.sleep(0)  # for the heartbeats
        return parsed

    def _parse_one(self, messages: _Messages, index: int, sent: int, parsed: _Parsed) -> None:
        message = messages.all[index]
        for event in self._reader.read(messages.keys[index], messages.values[index], sent):
            if isinstance(event, Review):
                parsed.reviews.append(event)
                parsed.indices.append(index)
            elif isinstance(event, Erasure):
                parsed.erasures.append((index, event))
            elif isinstance(event, Ignored):
                parsed.ignored[event] += 1
            else:
                error = explained(event, message.headers, bool(self._framed))
                cause = error.reason, error.detail
                parsed.rejections.append(Rejection(*cause, *messages.origin(index), message.value))

    def _records(
        self,
        messages: _Messages,
        table: ReviewTable,
        rows: Indices,
        indices: Indices,
        erasures: list[tuple[int, Erasure]],
    ) -> Iterator[LogRecord]:
        """Each erasure stands between the reviews that were sent before it and after it."""
        turns = messages.turns
        cuts = turns[indices].searchsorted(turns[[index for index, _ in erasures]]).tolist()
        for number, (first, last) in enumerate(pairwise([0, *cuts, len(rows)])):
            if first < last:
                yield from self._batches(messages, table, rows[first:last], indices[first:last])
            if number < len(erasures):
                index, erasure = erasures[number]
                yield from erasure_records(erasure, *messages.origin(index), self._shards)

    def _batches(
        self, messages: _Messages, table: ReviewTable, rows: Indices, indices: Indices
    ) -> Iterator[LogRecord]:
        markets = _taken(table["market"], rows).dictionary_encode()
        codes = markets.indices.to_numpy()
        order = codes.argsort(kind="stable")
        columns = ReviewArrays.of_table(_taken(table, rows[order]))
        partitions, offsets = messages.partitions[indices[order]], messages.offsets[indices[order]]
        bounds = pairwise([0, *np.bincount(codes).cumsum().tolist()])
        for market, (first, last) in zip(markets.dictionary.to_pylist(), bounds, strict=True):
            shard, some = shard_of(market, self._shards), columns.between(first, last)
            for record in batch_records(market, some, partitions[first:last], offsets[first:last]):
                yield shard, market.encode(), record

    def _report(self, messages: int, parsed: _Parsed) -> None:
        for kind, count in parsed.ignored.items():
            self._metrics.ignored.labels(kind).inc(count)
        for warning in self._reader.warnings - self._warned:
            self._warned.add(warning)
            _log.warning("%s", warning)
        # A mistyped name for an optional field rejects nothing, so only this would show it.
        if 0 < self._unchecked <= messages:
            for ours, name in self._parser.unseen.items():
                _log.warning("No message so far has %r, which --fields gives for %s", name, ours)
        self._unchecked -= messages


def _taken(values: Any, rows: Indices) -> Any:
    """Some distinct rows of an Arrow array or table. All of them, in order, need no copy."""
    is_whole = len(rows) == len(values) and (rows[:-1] < rows[1:]).all()
    return values if is_whole else values.take(rows)
