"""Delivers one shard's records of the repartition topic, each once and in order.

The Faust agent offers records as they come. Any that it misses, in a rebalance or because the inbox
was full, are read from the topic by offset. So the agent never waits for a shard, and no shard
holds up another.
"""

import asyncio
import contextlib
import time

from ringwatch.stream.connection.partition_reader import PartitionReader
from ringwatch.stream.monitoring.metrics import Metrics

_INBOX_BYTES = 16 * 2**20
_CHECK_SECONDS, _IDLE_CHECK_SECONDS = 1.0, 8.0


class RepartitionConsumer:
    """An inbox for the agent's records, with a reader that fills the gaps.

    It starts at `offset`, and checks the end of the partition at least every `max_pause` seconds.
    """

    def __init__(
        self, reader: PartitionReader, topic: str, offset: int, metrics: Metrics, max_pause: float
    ) -> None:
        self._reader, self._topic, self._metrics = reader, topic, metrics
        self.offset = self.end = offset
        """The next record to hand out, and the end of the log when last seen."""
        self._overdue = offset  # records before this will not come from the agent
        self._inbox: dict[int, bytes] = {}
        self._inbox_bytes, self._next_check = 0, 0.0
        self._pause, self._longest_pause = _CHECK_SECONDS, min(max_pause, _IDLE_CHECK_SECONDS)
        self._offered = asyncio.Event()

    def offer(self, offset: int, record: bytes) -> None:
        """Put a record from the agent in the inbox, unless it is a repeat or the inbox is full."""
        if offset >= self.offset and offset not in self._inbox:
            if offset - 1 not in self._inbox:
                self._overdue = max(self._overdue, offset)
            if self._inbox_bytes < _INBOX_BYTES:
                self._inbox[offset] = record
                self._inbox_bytes += len(record)
            self.end = max(self.end, offset + 1)
            self._offered.set()

    async def check(self) -> bool:
        """Ask the broker for the end offset if that is due, in case the agent hangs.

        Return if it was.
        """
        if time.monotonic() < self._next_check:
            return False
        end = await self._reader.end_offset(self._topic)
        self._overdue = max(self._overdue, self.end if self._next_check else end)
        self._pause = min(
            _CHECK_SECONDS if end > self.offset else 2 * self._pause, self._longest_pause
        )
        self.end, self._next_check = max(self.end, end), time.monotonic() + self._pause
        return True

    async def take(self) -> list[bytes]:
        """Return the consecutive records that are available from `offset`, and move past them."""
        self._offered.clear()
        missed = self.offset not in self._inbox and self.offset < self._overdue
        taken = await self._read_missed() if missed else []
        self._count("reader", len(taken))
        while self.offset + len(taken) in self._inbox:
            taken.append(self._inbox[self.offset + len(taken)])
            self._count("agent", 1)
        self.offset += len(taken)
        self._inbox = {at: record for at, record in self._inbox.items() if at >= self.offset}
        self._inbox_bytes = sum(map(len, self._inbox.values()))
        return taken

    async def _read_missed(self) -> list[bytes]:
        taken, size = [], 0
        async for records in self._reader.read(self._topic, self.offset, self._overdue):
            taken += [record.value for record in records]
            size += sum(record.serialized_value_size for record in records)
            if size > _INBOX_BYTES:
                self._reader.pause()
                break
        return taken

    def _count(self, source: str, records: int) -> None:
        self._metrics.log_records.labels(source).inc(records)

    async def wait(self, until: float) -> None:
        """Sleep until the monotonic time `until`, the next record, or the next check."""
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(min(until, self._next_check) - time.monotonic()):
                await self._offered.wait()
