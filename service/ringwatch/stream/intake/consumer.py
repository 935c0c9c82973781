"""Validates reviews, packs them by market, and marks how far the input has been read.

One worker reads every input partition, because only then can it tell that none has a backlog.
"""

import asyncio
import contextlib
import logging
import time
from collections import defaultdict
from itertools import chain
from typing import Any, NoReturn

from aiokafka import AIOKafkaConsumer, TopicPartition

from ringwatch.events.review import Reason
from ringwatch.stream.connection.clients import client_options, stop_consumer
from ringwatch.stream.context import Context
from ringwatch.stream.intake.decompression import (
    MAX_DECOMPRESSED_BYTES,
    DecompressionLimitError,
    limited_decompression,
)
from ringwatch.stream.intake.packing import LogRecord, Packer
from ringwatch.stream.output.messages import Rejection
from ringwatch.stream.retries import with_retries
from ringwatch.stream.state.records import MARK

_PART = "intake"
_GRACE_SECONDS = 1
"""Between marks: how far a producer's partitions may drift apart without disorder."""
_LINGER_SECONDS = 0.1
_MESSAGES_AT_ONCE = 20_000
_LARGE_BACKLOG = 5 * _MESSAGES_AT_ONCE
_log = logging.getLogger("ringwatch.stream.intake")

_Offsets = dict[TopicPartition, int]
_Fetched = dict[TopicPartition, list[Any]]


class Intake:
    def __init__(self, context: Context) -> None:
        self._context, self._topics = context, context.topics
        self._packer = Packer(context)
        self._read: _Offsets = {}
        self._reached: dict[TopicPartition, int] = defaultdict(int)  # typical event time of late
        self._marks_owed: dict[int, int] = {}
        self._appetite = _MESSAGES_AT_ONCE

    async def run(self) -> NoReturn:
        self._context.health.beat(_PART)
        try:
            await with_retries(_PART, self._consume)
        finally:
            self._context.health.forget(_PART)
            for partition in self._read:
                self._context.metrics.lag.remove(_PART, partition.partition)

    async def _consume(self) -> NoReturn:
        consumer = AIOKafkaConsumer(
            **client_options(self._context.connection),
            group_id=f"{self._context.serving.group}-intake",
            enable_auto_commit=False,
            auto_offset_reset="earliest",
            isolation_level="read_committed",
            metadata_max_age_ms=5000,
        )
        # The last intake may have died between the two marks that a review needs.
        self._marks_owed = dict.fromkeys(range(self._topics.shards), 2)
        try:
            await consumer.start()
            consumer.assign([TopicPartition(self._topics.reviews, 0)])  # fetches the metadata
            while True:
                await self._round(consumer)
        finally:
            await stop_consumer(consumer)

    async def _round(self, consumer: Any) -> None:
        """A mark says: all that was on the topic when this round began is now in the log."""
        await self._context.assigned.wait()
        while not (numbers := consumer.partitions_for_topic(self._topics.reviews)):
            await asyncio.sleep(_LINGER_SECONDS)  # a mark must speak for every partition
        partitions = {TopicPartition(self._topics.reviews, number) for number in numbers}
        if partitions != consumer.assignment():
            consumer.assign(partitions)
        ends: _Offsets = await consumer.end_offsets(list(partitions))
        self._read = {partition: await consumer.position(partition) for partition in partitions}
        while behind := [it for it in partitions if self._read[it] < ends[it]]:
            # Reading the partitions in step keeps a backlog that outgrows memory in order.
            in_step = sum(ends[it] - self._read[it] for it in behind) > _LARGE_BACKLOG
            wanted = [min(behind, key=self._reached.__getitem__)] if in_step else []
            await self._move(consumer, wanted, ends)
        await self._write([(shard, None, MARK) for shard in self._marks_owed])
        self._marks_owed = {shard: owed - 1 for shard, owed in self._marks_owed.items() if owed > 1}
        next_round = time.monotonic() + _GRACE_SECONDS
        self._context.health.beat(_PART)
        while time.monotonic() < next_round:
            await self._move(consumer, [], ends)

    async def _move(self, consumer: Any, wanted: list[TopicPartition], ends: _Offsets) -> None:
        # 1. Read and validate. A crash leaves nothing behind.
        fetched, unreadable = await self._fetch(consumer, wanted)
        positions = {partition: await consumer.position(partition) for partition in self._read}
        messages = list(chain.from_iterable(fetched.values()))
        by_number = {partition.partition: some for partition, some in fetched.items()}
        records, rejections, reached = await self._packer.pack(by_number)
        if wanted and reached is not None:
            self._reached[wanted[0]] = reached
        # 2. Write the batches and the rejections, and wait until the broker has them. A crash now
        #    has them written again, and a repeated review changes no window.
        self._marks_owed |= {shard: 2 for shard, _, _ in records}
        await self._write(records)
        await self._context.publisher.reject(unreadable + rejections)
        # 3. Commit. A mark comes only later, so time never passes a review that may come again.
        if positions != self._read:
            await consumer.commit(positions)
            self._read = positions
            self._context.health.beat(_PART)
        for partition, position in positions.items():
            lag = max(ends[partition], consumer.highwater(partition) or 0) - position
            self._context.metrics.lag.labels(_PART, partition.partition).set(max(lag, 0))
        if 0 < len(messages) < _MESSAGES_AT_ONCE // 20:
            await asyncio.sleep(_LINGER_SECONDS)  # a trickle makes fewer, fuller batches

    async def _fetch(
        self, consumer: Any, wanted: list[TopicPartition]
    ) -> tuple[_Fetched, list[Rejection]]:
        with contextlib.suppress(DecompressionLimitError), limited_decompression():
            fetched = await consumer.getmany(*wanted, timeout_ms=100, max_records=self._appetite)
            self._appetite = min(2 * self._appetite, _MESSAGES_AT_ONCE)
            return fetched, []
        # Too much at once: go back, and see if any partition's next message is too much alone.
        self._appetite, fetched, unreadable = 1, {}, []
        for partition, position in self._read.items():
            consumer.seek(partition, position)
        for partition, position in self._read.items():
            try:
                with limited_decompression():
                    fetched |= await consumer.getmany(partition, timeout_ms=600, max_records=1)
            except DecompressionLimitError:
                consumer.seek(partition, position + 1)
                detail = f"its batch unpacks to over {MAX_DECOMPRESSED_BYTES:,} bytes"
                unreadable.append(
                    Rejection(Reason.TOO_LARGE, detail, partition.partition, position, None)
                )
        return fetched, unreadable

    async def _write(self, records: list[LogRecord]) -> None:
        send, log = self._context.producer.send, self._topics.log
        await asyncio.gather(*[await send(log, value, key, shard) for shard, key, value in records])
