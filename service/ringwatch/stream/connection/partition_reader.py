"""Reads a stretch of one internal partition. Faust undoes a seek, so restoring cannot use it."""

from collections.abc import AsyncIterator, Callable
from typing import Any

from aiokafka import AIOKafkaConsumer, TopicPartition

from ringwatch.settings import Connection
from ringwatch.stream.connection.clients import client_options, stop_consumer


class PartitionReader:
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
        place = TopicPartition(topic, self._partition)
        return int((await self._consumer.beginning_offsets([place]))[place])

    async def end_offset(self, topic: str) -> int:
        place = TopicPartition(topic, self._partition)
        return int((await self._consumer.end_offsets([place]))[place])

    async def read(self, topic: str, start: int, end: int) -> AsyncIterator[list[Any]]:
        """The records from `start` up to `end`, a fetch at a time."""
        place = TopicPartition(topic, self._partition)
        self._consumer.assign([place])
        self._consumer.seek(place, start)
        while start < end:
            fetched = await self._consumer.getmany(timeout_ms=1000)
            if records := [record for record in fetched.get(place, ()) if record.offset < end]:
                start = records[-1].offset + 1
                self.on_progress()
                yield records
        self.rest()

    def rest(self) -> None:
        self._consumer.pause(*self._consumer.assignment())
