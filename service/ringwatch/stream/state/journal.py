"""One shard's partition of the state topic, which has one writer at a time.

A new owner appends a claim, and signs its records with the claim's offset. Readers ignore records
that are signed with an older claim. A writer whose record does not land at the offset that it
expects has been overtaken, and must not act on that record. So an owner that was frozen or cut off
can never publish what its successor does not know.
"""

import asyncio
from collections.abc import AsyncIterator, Iterable
from typing import Any, NamedTuple

from ringwatch.stream.connection.partition_reader import PartitionReader
from ringwatch.stream.connection.topics import LARGEST_RECORD
from ringwatch.stream.state.records import decoded, encoded


class FencedError(Exception):
    """Another worker has written to this shard's journal."""


class Entry(NamedTuple):
    kind: str
    offset: int
    value: bytes


class Journal:
    def __init__(self, producer: Any, reader: PartitionReader, topic: str, partition: int) -> None:
        self._producer, self._reader = producer, reader
        self._topic, self._partition = topic, partition
        self._claim = self.next_offset = 0
        self.has_void_records = False
        """A read has met records of an owner that was overtaken."""

    async def claim(self) -> None:
        self._claim = (await (await self._send(encoded("claim"), b""))).offset
        self.next_offset = self._claim + 1

    async def append(self, entries: Iterable[tuple[str, bytes]]) -> None:
        """Returns once the broker has the entries, and they are sure to count."""
        sent = []
        for kind, value in entries:
            for start in range(0, len(value), LARGEST_RECORD):
                end = start + LARGEST_RECORD
                key = encoded(kind, claim=self._claim, last=end >= len(value))
                sent.append(await self._send(key, value[start:end]))
        for receipt in await asyncio.gather(*sent):
            if receipt.offset != self.next_offset:
                raise FencedError(f"another worker wrote to {self._topic}")
            self.next_offset += 1

    async def entries(self, start: int | None = None) -> AsyncIterator[Entry]:
        """The whole entries that count, up to the last that this owner has written."""
        start = await self._reader.first_offset(self._topic) if start is None else start
        owner: int | None = None
        parts: list[Any] = []
        async for records in self._reader.read(self._topic, start, self.next_offset):
            for record in records:
                key = decoded(record.key, self._topic)
                if key["kind"] == "claim":
                    owner, parts = record.offset, []
                    continue
                # A read that does not begin with a claim begins with a snapshot, which counts.
                owner = key["claim"] if owner is None else owner
                self.has_void_records |= key["claim"] != owner
                if key["claim"] == owner:
                    parts.append(record)
                    if key["last"]:
                        yield Entry(
                            key["kind"], parts[0].offset, b"".join(it.value for it in parts)
                        )
                        parts = []

    async def _send(self, key: bytes, value: bytes) -> Any:
        return await self._producer.send(self._topic, value, key, self._partition)
