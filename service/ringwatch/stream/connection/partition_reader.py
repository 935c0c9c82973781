"""Reads a range of offsets from an internal topic.

A restore cannot use Faust, which undoes seeks.
"""

from collections.abc import AsyncIterator, Callable
from typing import Any

from aiokafka import AIOKafkaConsumer, TopicPartition

from ringwatch.settings import Connection
from ringwatch.stream.connection.clients import client_options, stop_consumer


class PartitionReader:
    """A consumer outside any group, for one partition number of either internal topic.

    `on_progress` is called after each fetch, so that a long read does not look like a stall.
    """

    def __init__(
        self, connection: Connection, partition: int, on_progress: Callable[[], None]
    ) -> None:
        self._partition, self.on_progress = partition, on_progress
        self._consumer = AIOKafkaConsumer(
            **client_options(connection),
            enable_auto_commit=False,
            auto_offset_reset="none",
            fetch_max_wait_ms=50,
        )

    async def start(self) -> None:
        await self._consumer.start()

    async def stop(self) -> None:
        await stop_consumer(self._consumer)

    async def first_offset(self, topic: str) -> int:
        partition = TopicPartition(topic, self._partition)
        return int((await self._consumer.beginning_offsets([partition]))[partition])

    async def end_offset(self, topic: str) -> int:
        partition = TopicPartition(topic, self._partition)
        return int((await self._consumer.end_offsets([partition]))[partition])

    async def read(self, topic: str, start: int, end: int) -> AsyncIterator[list[Any]]:
        """Yield the records with `start <= offset < end`, a fetch at a time."""
        partition = TopicPartition(topic, self._partition)
        self._consumer.assign([partition])
        self._consumer.seek(partition, start)
        while start < end:
            fetched = await self._consumer.getmany(timeout_ms=1000)
            if records := [record for record in fetched.get(partition, ()) if record.offset < end]:
                start = records[-1].offset + 1
                self.on_progress()
                yield records
        self.pause()

    def pause(self) -> None:
        """Stop prefetching until the next `read`."""
        self._consumer.pause(*self._consumer.assignment())
