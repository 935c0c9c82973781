"""One period of owning a shard: fence the previous owner, restore, then consume and search."""

import asyncio
import logging
import math
import time

from ringwatch.detect.markets import Markets
from ringwatch.stream.connection.partition_reader import PartitionReader
from ringwatch.stream.context import Context
from ringwatch.stream.shards.admission import MemoryAdmission
from ringwatch.stream.shards.committer import Committer
from ringwatch.stream.shards.ingester import Ingester
from ringwatch.stream.shards.repartition_consumer import RepartitionConsumer
from ringwatch.stream.shards.searcher import Searcher
from ringwatch.stream.state.checkpoints import Checkpointer
from ringwatch.stream.state.compaction import Compactor
from ringwatch.stream.state.market_registry import MarketRegistry
from ringwatch.stream.state.store import StateStore
from ringwatch.units import SECOND

LAG_STAGE = "detector"
"""The `stage` label of a shard's consumer lag."""
_ADMISSION_POLL_SECONDS = 0.2
_log = logging.getLogger("ringwatch.stream.shard")


class Epoch:
    """A shard's main loop, with the state that it restored.

    It ends on an error, when the partition is revoked, or when `MemoryAdmission` unloads the shard.
    Its state is then discarded, and the next epoch restores from Kafka.
    """

    def __init__(self, context: Context, partition: int, admission: MemoryAdmission) -> None:
        self._context, self._partition, self._admission = context, partition, admission
        self._reader = PartitionReader(context.connection, partition, self._beat)
        self._markets = Markets(context.detection, context.allowlist)
        registry = MarketRegistry(self._markets, context.metrics.markets)
        self._store = StateStore(registry, context.detection, context.topics)
        self._checkpointer = Checkpointer(context, self._reader, self._store, partition)
        self._compactor = Compactor(context, self._checkpointer, self._store, partition)
        self._committer = Committer(context.publisher, self._checkpointer)
        self._searcher = Searcher(context, self._store, self._committer)
        self._ingester = Ingester(context, self._store, self._searcher, self._committer)
        self.consumer: RepartitionConsumer | None = None
        """None until the restore is done."""

    async def run(self) -> None:
        """Run the epoch. It returns normally only if the shard is unloaded to free memory."""
        try:
            await self._reader.start()
            await self._wait_for_memory(await self._checkpointer.take_over())
            started = time.monotonic()
            await self._serve(await self._restore(), started)
        finally:
            self._searcher.cancel()
            self._context.detector_thread.submit(self._store.release)
            self._admission.leave(self._partition)
            self._context.metrics.shards_waiting.set(len(self._admission.waiting))
            await self._reader.stop()

    async def _wait_for_memory(self, size: int) -> None:
        while True:
            entered = self._admission.enter(self._partition, size)
            self._context.metrics.shards_waiting.set(len(self._admission.waiting))
            if entered:
                return
            # Report ready meanwhile, or this worker would block the rollout that adds memory.
            self._context.health.awaited.discard(self._context.part)
            self._beat()
            _log.warning("The shards do not fit --max-memory together, so they take turns")
            await asyncio.sleep(_ADMISSION_POLL_SECONDS)

    async def _restore(self) -> RepartitionConsumer:
        context, restored = self._context, await self._checkpointer.restore()
        await self._committer.republish(restored)
        await self._compactor.after_restore()
        if restored.outdated:
            await self._compactor.run_due(restored.offset, force=True)
        self._searcher.schedule.add(self._markets.by_name)
        longest_pause = context.serving.stall_timeout / SECOND / 3
        self.consumer = RepartitionConsumer(
            self._reader, context.topics.log, restored.offset, context.metrics, longest_pause
        )
        await self.consumer.check()
        return self.consumer

    async def _serve(self, consumer: RepartitionConsumer, started: float) -> None:
        ready_offset, restored_markets = consumer.end, len(self._markets.by_name)
        interval, slice_ends = self._context.serving.interval / SECOND, math.inf
        while not self._admission.must_leave(self._partition, time.monotonic() > slice_ends):
            await self._context.assigned.wait()
            # 1. Read records into the markets, unless memory has to be freed first.
            busy = await self._ingester.make_room() or (
                not self._admission.is_full and await self._ingester.read(consumer)
            )
            self._report(consumer)
            if caught_up := consumer.offset >= ready_offset:
                self._report_ready(time.monotonic() - started)
            # 2. Search the markets that are due, and publish their alerts.
            await self._searcher.search_due(consumer.offset)
            now = time.monotonic()
            if caught_up and self._searcher.schedule.visits >= restored_markets:
                # Stay at least as long as it took to get here, so that restores do not dominate.
                slice_ends = min(slice_ends, now + max(interval, now - started))
            # 3. Save a snapshot or the progress, if either is due.
            if await self._compactor.run_due(consumer.offset):
                self._committer.note_snapshot()
            if now >= self._committer.due_at:
                await self._committer.commit(consumer.offset, [])
            self._report(consumer)
            if await consumer.check():
                self._beat()
            elif not busy:
                await self._sleep(consumer)
        await self._committer.commit(consumer.offset, [])

    async def _sleep(self, consumer: RepartitionConsumer) -> None:
        if self._admission.is_full:
            # `wait` would return at once for records that must stay unread for now.
            await asyncio.sleep(_ADMISSION_POLL_SECONDS)
        else:
            timers = self._searcher.schedule, self._committer, self._compactor
            await consumer.wait(min(it.due_at for it in timers))

    def _report(self, consumer: RepartitionConsumer) -> None:
        metrics = self._context.metrics
        metrics.lag.labels(LAG_STAGE, self._partition).set(max(consumer.end - consumer.offset, 0))
        metrics.quarantined.labels(self._partition).set(len(self._store.registry.quarantined))
        self._admission.resize(self._partition, self._markets.nbytes)

    def _report_ready(self, seconds: float) -> None:
        context = self._context
        if context.part in context.health.awaited:
            context.health.awaited.discard(context.part)
            context.metrics.restore.labels(self._partition).set(seconds)
            reviews = self._markets.reviews
            _log.info("Restored %s in %.1f s, with %d reviews", context.part, seconds, reviews)

    def _beat(self) -> None:
        self._context.health.beat(self._context.part)
