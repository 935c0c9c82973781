"""This worker's membership of the intake's consumer group."""

import asyncio
import contextlib
import logging
from collections.abc import Iterable
from typing import Any, NoReturn

from aiokafka import AIOKafkaConsumer, ConsumerRebalanceListener
from aiokafka.errors import UnknownTopicOrPartitionError

from ringwatch.stream.connection.clients import client_options, stop_consumer
from ringwatch.stream.context import Context
from ringwatch.stream.intake.consumer import PART, Consumer
from ringwatch.stream.intake.packing import Packer
from ringwatch.stream.intake.progress import intake_group
from ringwatch.stream.retries import with_retries
from ringwatch.units import SECOND

_CHECK_SECONDS = 1
_HANDOVER_SECONDS = 1
_NEVER_MS = 2**31 - 1
_log = logging.getLogger("ringwatch.stream.intake")


class Intake(ConsumerRebalanceListener):  # type: ignore[misc]
    """Joins the group, and runs a `Consumer` for each assignment."""

    def __init__(self, context: Context) -> None:
        self._context = context
        # A restart would not bring a schema registry back, so waiting for one is no stall.
        self._packer = Packer(context, on_wait=lambda: context.health.beat(PART))
        self._member: Any = None
        self._running: tuple[Consumer, asyncio.Task[None]] | None = None

    async def run(self) -> NoReturn:
        """Run until cancelled, and join again after errors that may pass."""
        self._context.health.beat(PART)
        try:
            await with_retries(PART, self._take_part)
        finally:
            self._context.health.forget(PART)

    async def _take_part(self) -> NoReturn:
        context, topics = self._context, self._context.watch.current
        session_ms = context.serving.session_timeout * 1000 // SECOND
        self._member = member = AIOKafkaConsumer(
            **client_options(context.connection),
            group_id=intake_group(context.serving),
            enable_auto_commit=False,
            session_timeout_ms=session_ms,
            heartbeat_interval_ms=min(session_ms // 3, 1000),
            request_timeout_ms=session_ms + 30_000,
            max_poll_interval_ms=_NEVER_MS,
            consumer_timeout_ms=_NEVER_MS,
            metadata_max_age_ms=5000,
        )
        try:
            member.subscribe([topics.reviews], listener=self)
            await member.start()
            while context.watch.current.reviews_id == topics.reviews_id:
                await asyncio.sleep(_CHECK_SECONDS)
                member._coordinator.check_errors()
                if self._running and self._running[1].done():
                    self._running[1].result()
            raise UnknownTopicOrPartitionError(f"{topics.reviews} is a new topic")
        finally:
            self._member = None
            await self._stop_reading()
            await stop_consumer(member)

    async def on_partitions_revoked(self, revoked: Iterable[Any]) -> None:
        """Stop the consumer, before another worker takes its partitions."""
        await self._stop_reading()
        if revoked:
            self._context.health.beat(PART)  # and so it stalls, if no assignment follows

    async def on_partitions_assigned(self, assigned: Iterable[Any]) -> None:
        """Start a consumer for these partitions."""
        if not (member := self._member):
            return
        for partition in assigned:  # the member itself must fetch nothing
            member.seek(partition, 0)
            member.pause(partition)
        if partitions := {it.partition for it in assigned}:
            self._context.health.beat(PART)
            consumer = Consumer(self._context, member, self._packer, partitions)
            self._running = consumer, asyncio.create_task(consumer.run())
        else:
            self._context.health.forget(PART)
        _log.info("This worker reads partitions %s of the input", sorted(partitions))

    async def _stop_reading(self) -> None:
        """A write under way gets a moment to be committed, so that a successor repeats nothing."""
        if not self._running:
            return
        (consumer, task), self._running = self._running, None
        try:
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout(_HANDOVER_SECONDS):
                    await consumer.writing.acquire()
        finally:
            if not task.cancel() and (error := task.exception()):
                _log.warning("The intake's last assignment ended in %r", error)
