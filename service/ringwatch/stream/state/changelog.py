"""A shard's changelog: its partition of the state topic, which has one writer at a time.

A new owner appends a `claim` record. That record's offset is its fencing token, which it puts in
the key of everything it writes. Readers ignore records that carry an older token. A writer knows
that it has been fenced when a record does not land at the offset it expects, and it then does not
act on that record. So an owner that was frozen or cut off never publishes an alert that its
successor does not know of.
"""

import asyncio
from collections.abc import AsyncIterator, Iterable
from typing import Any, NamedTuple

from ringwatch.stream.connection.partition_reader import PartitionReader
from ringwatch.stream.connection.topics import LARGEST_RECORD
from ringwatch.stream.state.records import decoded, encoded


class FencedError(Exception):
    """Another worker has written to this shard's changelog."""


class ChangelogEntry(NamedTuple):
    """One logical entry. A long one spans several records, and `offset` is that of the first."""

    kind: str
    offset: int
    value: bytes


class Changelog:
    """Appends to and reads one partition of the state topic. Call `fence` before either."""

    def __init__(self, producer: Any, reader: PartitionReader, topic: str, partition: int) -> None:
        self._producer, self._reader = producer, reader
        self._topic, self._partition = topic, partition
        self._token = self.next_offset = 0
        self.has_fenced_records = False
        """Whether a read has met records that an owner wrote after it was fenced."""

    async def fence(self) -> None:
        """Take a new fencing token, so that nothing an earlier owner writes from now on counts."""
        self._token = (await (await self._send(encoded("claim"), b""))).offset
        self.next_offset = self._token + 1

    async def append(self, entries: Iterable[tuple[str, bytes]]) -> None:
        """Write (kind, value) pairs, and return once the broker has them all.

        Raises:
            FencedError: Another worker has written meanwhile, so these entries may not count.
        """
        sent = []
        for kind, value in entries:
            for start in range(0, len(value), LARGEST_RECORD):
                end = start + LARGEST_RECORD
                key = encoded(kind, claim=self._token, last=end >= len(value))
                sent.append(await self._send(key, value[start:end]))
        for receipt in await asyncio.gather(*sent):
            if receipt.offset != self.next_offset:
                raise FencedError(f"another worker wrote to {self._topic}")
            self.next_offset += 1

    async def entries(self, start: int | None = None) -> AsyncIterator[ChangelogEntry]:
        """Yield the complete, unfenced entries from offset `start` up to this owner's last."""
        start = await self._reader.first_offset(self._topic) if start is None else start
        token: int | None = None
        parts: list[Any] = []
        async for records in self._reader.read(self._topic, start, self.next_offset):
            for record in records:
                key = decoded(record.key, self._topic)
                if key["kind"] == "claim":
                    token, parts = record.offset, []
                    continue
                # A read that does not begin at a `claim` begins at a snapshot, which is valid.
                token = key["claim"] if token is None else token
                self.has_fenced_records |= key["claim"] != token
                if key["claim"] == token:
                    parts.append(record)
                    if key["last"]:
                        value = b"".join(it.value for it in parts)
                        yield ChangelogEntry(key["kind"], parts[0].offset, value)
                        parts = []

    async def _send(self, key: bytes, value: bytes) -> Any:
        return await self._producer.send(self._topic, value, key, self._partition)
