"""Decodes one partition's fetched bytes into messages, and survives any corrupt batch.

aiokafka's consumer raises for a whole fetch if one batch is corrupt or one header's name is not
UTF-8, and meets the same bytes at every try. Here such a batch costs its own messages at most.
"""

import contextlib
import struct
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from operator import attrgetter
from typing import Any, NamedTuple

from aiokafka.record import default_records
from aiokafka.record.memory_records import MemoryRecords
from aiokafka.record.util import decode_varint

from ringwatch.events.review import Reason
from ringwatch.stream.intake.decompression import (
    MAX_DECOMPRESSED_BYTES,
    DecompressionLimitError,
    limited_decompression,
)
from ringwatch.stream.output.messages import Rejection

NO_TIMESTAMP = -1

# Kafka's record batch: base offset, length and magic; and from magic 2 on, attributes, last offset
# delta, first and greatest timestamp, producer id, and the number of records.
_FRAME, _HEADER = struct.Struct(">qi4xb"), struct.Struct(">21xhiqqq6xi")
_BEFORE_LENGTH_ENDS = 12
_CODEC, _APPEND_TIME, _TRANSACTIONAL, _CONTROL = 0x07, 0x08, 0x10, 0x20
_DECODERS = {1: "gzip_decode", 2: "snappy_decode", 3: "lz4_decode", 4: "zstd_decode"}
_timestamp = attrgetter("timestamp")


class Message(NamedTuple):
    """A Kafka message, with the attributes of aiokafka's record, which most messages are."""

    offset: int
    timestamp: int
    key: bytes | None
    value: bytes | None
    headers: Sequence[tuple[str, bytes | None]] = ()


class _Batch(NamedTuple):
    """One of Kafka's record batches, from offset `start` up to `end`."""

    start: int
    end: int
    raw: bytes | None = None
    """None if there is nothing to read: a transaction's marker, or what it aborted."""
    problem: tuple[Reason, str] | None = None


class PartitionBuffer:
    """The batches of one partition that have been fetched and not yet taken, from `offset` on."""

    def __init__(self, partition: int, offset: int) -> None:
        self._partition = partition
        self._batches: deque[_Batch] = deque()
        self._suspect: int | None = None
        self.position = self.fetched_to = self.stable_end = offset
        """The next offset to hand out, the next to fetch, and the end when last seen."""
        self.size = 0

    @property
    def has_data(self) -> bool:
        """Whether there is a batch to take."""
        return bool(self._batches)

    def add(self, data: bytes, aborted: Iterable[tuple[int, int]]) -> bool:
        """Take in a fetch from `fetched_to`, with each aborted transaction's producer and start.

        Returns whether it held a whole batch.
        """
        upcoming, aborting = sorted(aborted, key=lambda it: -it[1]), set()
        frames = list(_frames(data))
        limits = [base for base, _, _ in frames[1:]] + [self.stable_end]
        for (base, magic, raw), limit in zip(frames, limits, strict=False):
            start, end, attributes, producer = base, base + 1, 0, -1
            if magic >= 2 and len(raw) >= _HEADER.size:
                attributes, last, _, _, producer, _ = _HEADER.unpack_from(raw)
                end += last
            else:
                start = self.fetched_to  # an old batch names only its last offset
            while upcoming and upcoming[-1][1] <= base:
                aborting.add(upcoming.pop()[0])
            if not _is_intact(raw):
                if self._suspect != base:  # it may have been damaged on the way: ask once more
                    self._suspect = base
                    break
                end = max(min(end, limit), self.fetched_to + 1)  # its header may be wrong too
                self._queue(_Batch(start, end, None, (Reason.UNREADABLE, "its batch is corrupt")))
            elif attributes & _CONTROL:
                aborting.discard(producer)
                self._queue(_Batch(start, end))
            else:
                is_aborted = attributes & _TRANSACTIONAL and producer in aborting
                self._queue(_Batch(start, end, None if is_aborted else raw))
        return bool(frames)

    def take(self, count: int) -> tuple[list[Any], list[Rejection]]:
        """Take whole batches until they make `count` messages.

        Returns:
            The messages, and a rejection for each offset that could not be read.
        """
        messages: list[Any] = []
        unreadable: list[Rejection] = []
        with limited_decompression():
            while self._batches and len(messages) + len(unreadable) < count:
                batch = self._batches[0]
                if batch.problem:
                    first = max(batch.start, self.position)
                    self.position = min(batch.end, first + count)
                    unreadable += [
                        Rejection(*batch.problem, self._partition, offset, None)
                        for offset in range(first, self.position)
                    ]
                    if self.position < batch.end:
                        break
                elif batch.raw:
                    found, problem = _read(batch.raw)
                    if problem and messages:  # those may have used up the room to decompress
                        break
                    if batch.start < self.position or problem:
                        found = [it for it in found if it.offset >= self.position]
                    messages += found
                    self.size -= len(batch.raw)
                    if problem:
                        self.position = found[-1].offset + 1 if found else self.position
                        self._batches[0] = _Batch(batch.start, batch.end, None, problem)
                        continue
                self.position = self._batches.popleft().end
        if None in map(_timestamp, messages):
            messages = [_with_timestamp(it) for it in messages]
        return messages, unreadable

    def _queue(self, batch: _Batch) -> None:
        if batch.end > self.fetched_to:
            self._batches.append(batch)
            self.fetched_to = batch.end
            self.size += len(batch.raw or b"")


def _frames(data: bytes) -> Iterator[tuple[int, int, bytes]]:
    """Each whole batch, with its offset and its magic. A fetch may end in part of one."""
    at = 0
    while at + _FRAME.size <= len(data):
        base, length, magic = _FRAME.unpack_from(data, at)
        if not at + _FRAME.size <= (end := at + _BEFORE_LENGTH_ENDS + length) <= len(data):
            return
        yield base, magic, data[at:end]
        at = end


def _is_intact(raw: bytes) -> bool:
    try:
        return bool(MemoryRecords(raw).next_batch().validate_crc())
    except Exception:
        return False


def _read(raw: bytes) -> tuple[list[Any], tuple[Reason, str] | None]:
    """The batch's messages, as far as they can be read, and what is wrong with the rest."""
    found: list[Any] = []
    try:
        try:
            return list(MemoryRecords(raw).next_batch()), None
        except DecompressionLimitError:
            raise
        except Exception:
            with limited_decompression():
                found.extend(_read_slowly(raw))
    except DecompressionLimitError:
        return [], (Reason.TOO_LARGE, f"its batch unpacks to over {MAX_DECOMPRESSED_BYTES:,} bytes")
    except Exception as error:
        return found, (Reason.UNREADABLE, f"its batch cannot be decoded: {type(error).__name__}")
    return found, None


def _read_slowly(raw: bytes) -> Iterator[Message]:
    """A record states its length, so headers that cannot be read can be stepped over."""
    base, _, magic = _FRAME.unpack_from(raw)
    attributes, last, first_time, greatest_time, _, count = _HEADER.unpack_from(raw)
    if magic != 2:
        raise ValueError(magic)
    records = raw[_HEADER.size :]
    if codec := attributes & _CODEC:
        records = getattr(default_records, _DECODERS[codec])(records)
    body, end, previous = bytearray(records), 0, -1

    def blob(at: int) -> tuple[bytes | None, int]:
        if at >= len(body):
            raise ValueError(at)
        size, at = decode_varint(body, at)
        return (None, at) if size < 0 else (bytes(body[at : at + size]), at + size)

    def headers(at: int, end: int) -> list[tuple[str, bytes | None]]:
        found = []
        with contextlib.suppress(IndexError, ValueError, OverflowError):
            _, at = decode_varint(body, at)  # their number
            while at < end:
                name, at = blob(at)
                value, at = blob(at)
                found.append(((name or b"").decode(errors="replace"), value))
        return found

    for _ in range(count):
        length, at = decode_varint(body, end)
        end = at + length
        time_delta, at = decode_varint(body, at + 1)
        offset_delta, at = decode_varint(body, at)
        key, at = blob(at)
        value, at = blob(at)
        if not (at <= end <= len(body) and previous < offset_delta <= last):
            raise ValueError(offset_delta)
        previous = offset_delta
        timestamp = greatest_time if attributes & _APPEND_TIME else first_time + time_delta
        yield Message(base + offset_delta, timestamp, key, value, headers(at, end))


def _with_timestamp(message: Any) -> Any:
    if message.timestamp is None:
        return Message(message.offset, NO_TIMESTAMP, message.key, message.value, message.headers)
    return message
