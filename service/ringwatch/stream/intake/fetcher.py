"""Keeps some partitions' buffers filled, and says when their next offset no longer exists."""

import asyncio
import logging
import time
from collections import defaultdict
from collections.abc import Callable, Collection
from typing import Any

from aiokafka.errors import (
    CorruptRecordException,
    KafkaError,
    OffsetOutOfRangeError,
    TopicAuthorizationFailedError,
)
from aiokafka.protocol.fetch import FetchRequest

from ringwatch.stream.connection.clients import RETRY_SECONDS
from ringwatch.stream.connection.offsets import OffsetReader, Offsets, leader_of, raise_for
from ringwatch.stream.intake.batches import PartitionBuffer

_READ_COMMITTED = 1
_BYTES_IN_ALL, _MOST_BYTES, _LEAST_BYTES = 48 * 2**20, 2**20, 2**16
_IDLE_WAIT_MS, _BUSY_WAIT_MS = 2000, 20
_log = logging.getLogger("ringwatch.stream.intake")


class Fetcher:
    """Fetches a topic's partitions into `buffers`, from these offsets on, one request a broker."""

    def __init__(
        self, client: Any, topic: str, offsets: Offsets, on_jump: Callable[[int, int, int], None]
    ) -> None:
        """`on_jump` is told the partition, the offset that is gone, and where reading goes on."""
        self._client, self._topic, self._on_jump = client, topic, on_jump
        self.buffers = {it: PartitionBuffer(it, offset) for it, offset in offsets.items()}
        self._bytes = max(min(_BYTES_IN_ALL // len(offsets), _MOST_BYTES), _LEAST_BYTES)
        self._fetches: dict[int | None, asyncio.Task[None]] = {}
        self._served_at = dict.fromkeys(offsets, 0.0)

    def close(self) -> None:
        """Cancel the fetches that are under way."""
        for fetch in self._fetches.values():
            if not fetch.cancel():
                fetch.exception()  # nobody is left to care

    async def wait_for(self, partitions: Collection[int], seconds: float) -> None:
        """Wait up to `seconds` for one of these partitions to have data."""
        deadline = time.monotonic() + seconds
        while True:
            self._start_fetches()
            left = deadline - time.monotonic()
            if left <= 0 or any(self.buffers[it].has_data for it in partitions):
                return
            fetches = self._fetches.values()
            await asyncio.wait(fetches, timeout=left, return_when=asyncio.FIRST_COMPLETED)

    def _start_fetches(self) -> None:
        for leader in [leader for leader, fetch in self._fetches.items() if fetch.done()]:
            self._fetches.pop(leader).result()
        wanted: dict[int | None, Offsets] = defaultdict(dict)
        for partition, buffer in self.buffers.items():
            if buffer.size < self._bytes and not (buffer.has_data and not buffer.size):
                wanted[leader_of(self._client, self._topic, partition)][partition] = (
                    buffer.fetched_to
                )
        # A long wait for the partitions that are idle would hold up the next fetch of the others.
        busy = any(buffer.has_data for buffer in self.buffers.values())
        for leader in wanted.keys() - self._fetches.keys():
            fetch = self._fetch(leader, wanted[leader], _BUSY_WAIT_MS if busy else _IDLE_WAIT_MS)
            self._fetches[leader] = asyncio.create_task(fetch)

    async def _fetch(self, leader: int | None, offsets: Offsets, wait_ms: int) -> None:
        if leader is None or not await self._ask(leader, offsets, wait_ms):
            await asyncio.sleep(RETRY_SECONDS)
            await self._client.force_metadata_update()

    async def _ask(self, leader: int, offsets: Offsets, wait_ms: int) -> bool:
        """Returns whether all went well. One partition's trouble does not hold up the others."""
        # The broker sends a batch over the limit only for the first partition that has any.
        order = sorted(offsets, key=self._served_at.__getitem__)
        asked = [(self._topic, [(it, offsets[it], self._bytes) for it in order])]
        request = FetchRequest(wait_ms, 1, _BYTES_IN_ALL, _READ_COMMITTED, asked)
        try:
            response = await self._client.send(leader, request)
        except KafkaError as error:
            _log.warning("Could not fetch from %s: %r", self._topic, error)
            return False
        answers = [answer for _, partitions in response.topics for answer in partitions]
        well, first = bool(answers), True
        for partition, code, _, stable_end, *rest, data in answers:
            buffer = self.buffers[partition]
            if buffer.fetched_to != offsets[partition]:
                continue  # its new leader was quicker
            try:
                raise_for(code, self._topic)
                buffer.stable_end = stable_end
                aborted = rest[-2] if response.API_VERSION >= 11 else rest[-1]
                if data and buffer.add(data, aborted or ()):
                    self._served_at[partition], first = time.monotonic(), False
                elif data and first:
                    raise CorruptRecordException(f"no whole batch at offset {buffer.fetched_to}")
            except OffsetOutOfRangeError:
                well &= not buffer.has_data and await self._jump(partition)
            except TopicAuthorizationFailedError:
                raise
            except KafkaError as error:
                _log.warning(
                    "Could not fetch partition %d of %s: %r", partition, self._topic, error
                )
                well = False
        return well

    async def _jump(self, partition: int) -> bool:
        reader, offset = OffsetReader(self._client), self.buffers[partition].fetched_to
        start = (await reader.starts(self._topic)).get(partition)
        end = (await reader.ends(self._topic))[self._topic].get(partition)
        if start is None or end is None or start <= offset <= end:
            return False
        if self.buffers[partition].fetched_to == offset:
            self.buffers[partition] = PartitionBuffer(partition, start)
            self._on_jump(partition, offset, start)
        return True
