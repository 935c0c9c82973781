"""The owner of one partition of the market log: it fills the windows, searches, and publishes."""

import logging
import math
import threading
import time
from typing import NoReturn

from ringwatch.detect.alert import Alert
from ringwatch.detect.market import Market, Outcome
from ringwatch.stream.connection.partition_reader import PartitionReader
from ringwatch.stream.context import Context
from ringwatch.stream.monitoring.metrics import Stopwatch
from ringwatch.stream.retries import with_retries
from ringwatch.stream.shards.log_consumer import LogConsumer
from ringwatch.stream.state.checkpoints import Checkpointer
from ringwatch.stream.state.store import StateStore
from ringwatch.units import SECOND

_IDLE_SECONDS = 0.1
_PROGRESS_SECONDS = 2
_STAGE = "detector"
_log = logging.getLogger("ringwatch.stream.shard")


class Shard:
    def __init__(self, context: Context, partition: int) -> None:
        self._context, self._partition, self._name = context, partition, f"shard {partition}"
        self._epoch: _Epoch | None = None
        context.health.awaited.add(self._name)
        context.health.beat(self._name)

    def offer(self, offset: int, record: bytes) -> None:
        if self._epoch and self._epoch.consumer:
            self._epoch.consumer.offer(offset, record)

    async def run(self) -> NoReturn:
        try:
            await with_retries(self._name, self._own)
        finally:
            self._context.health.forget(self._name)
            self._context.metrics.lag.remove(_STAGE, self._partition)

    async def _own(self) -> NoReturn:
        await self._context.assigned.wait()
        self._epoch = _Epoch(self._context, self._partition, self._name)
        try:
            await self._epoch.run()
        finally:
            self._context.health.awaited.add(self._name)
            self._epoch = None


class _Epoch:
    """From one claim to the first trouble. Nothing in memory outlives it."""

    def __init__(self, context: Context, partition: int, name: str) -> None:
        self._context, self._partition, self._name = context, partition, name
        self._reader = PartitionReader(context.connection, partition, self._beat)
        self._store = StateStore(context.markets, context.topics)
        self._checkpointer = Checkpointer(context, self._reader, self._store, partition)
        self._cancel = threading.Event()
        self._prompted: dict[str, float] = {}  # when each market last had a search between steps
        self._unsaved: dict[str, int] | None = None  # clocks; None if the journal is up to date
        self._saved_at = 0.0
        self.consumer: LogConsumer | None = None

    async def run(self) -> NoReturn:
        try:
            await self._reader.start()
            await self._serve()
        finally:
            self._cancel.set()
            self._context.detector_thread.submit(self._store.release)
            await self._reader.stop()

    async def _serve(self) -> NoReturn:
        context, started = self._context, time.monotonic()
        restored = await self._checkpointer.restore()
        await context.publisher.publish(restored.unconfirmed)
        if restored.outdated:
            await self._checkpointer.save_snapshot(restored.offset)
        self._unsaved = {} if restored.unconfirmed else None
        self.consumer = consumer = LogConsumer(
            self._reader, context.topics.log, restored.offset, context.metrics
        )
        await consumer.check()
        ready_at = consumer.end
        while True:
            await context.assigned.wait()
            if await consumer.check():
                self._beat()
            crowded = await self._make_room()
            fed = not crowded and await self._fill(consumer)
            if self._name in context.health.awaited and consumer.offset >= ready_at:
                self._announce(time.monotonic() - started)
            context.metrics.lag.labels(_STAGE, self._partition).set(
                max(consumer.end - consumer.offset, 0)
            )
            searched = await self._search_each(consumer, crowded)
            if self._store.wants_snapshot:
                await self._checkpointer.save_snapshot(consumer.offset)
            if self._unsaved is not None and time.monotonic() > self._saved_at + _PROGRESS_SECONDS:
                await self._commit(consumer.offset, [])
            if not (crowded or fed or searched):
                await consumer.wait(_IDLE_SECONDS)

    async def _commit(self, offset: int, alerts: list[Alert]) -> None:
        # 1. Write the alerts to the journal, with the clocks and the place in the log that gave
        #    them. After a crash before this, the next owner searches again: nobody saw them.
        await self._checkpointer.save_progress(offset, self._unsaved or {}, alerts)
        # 2. Publish. After a crash in this, the next owner publishes the journal's last alerts
        #    again, unchanged. A ring_id and a revision therefore always mean the same content.
        await self._context.publisher.publish(alerts)
        # 3. The next entry, which is now due, tells a later owner that these are out.
        self._unsaved, self._saved_at = ({} if alerts else None), time.monotonic()

    async def _fill(self, consumer: LogConsumer) -> bool:
        if not (records := await consumer.take()):
            return False
        accepted, refused = await self._context.on_detector_thread(self._store.take, records)
        await self._context.publisher.reject(refused)
        self._context.metrics.reviews.labels("accepted").inc(accepted)
        self._unsaved = self._unsaved or {}
        return True

    async def _make_room(self) -> Market | None:
        """The market of this shard that is over a limit. Until none is, the log is left unread."""
        market = self._context.markets.overfull() if self._store.markets else None
        if not market or market.name not in self._store.markets:
            return None
        if not (market.next_step() or market.latest()):
            shed = await self._context.on_detector_thread(market.make_room)
            self._context.metrics.history_shed.inc(shed.history)
            self._context.metrics.reviews.labels("shed").inc(shed.window)
            if count := sum(shed):
                _log.warning(
                    "Market %r is over a limit, and shed its %d oldest", market.name, count
                )
        return market

    async def _search_each(self, consumer: LogConsumer, crowded: Market | None) -> bool:
        """One search for each market that is due one, so that a backlog in one starves no other."""
        searched, interval = False, self._context.serving.interval / SECOND
        for market in list(self._store.markets.values()):
            if not (moment := market.next_step()):
                waited = time.monotonic() - self._prompted.get(market.name, -math.inf)
                if not (moment := market.latest()) or (waited < interval and market is not crowded):
                    continue
                self._prompted[market.name] = time.monotonic()
            outcome = await self._context.on_detector_thread(self._search, market, moment)
            self._unsaved = self._unsaved or {}
            self._unsaved[market.name], searched = moment, True
            if outcome.alerts:
                await self._commit(consumer.offset, outcome.alerts)
            self._beat()
        return searched

    def _search(self, market: Market, moment: int) -> Outcome:
        stopwatch = Stopwatch()
        with self._context.metrics.searching.track_inprogress():
            outcome = market.search(moment, self._cancel, stopwatch)
            self._context.metrics.count_search(stopwatch, outcome.cut_short)
        if outcome.cut_short:
            _log.warning("The search of market %r used up its budget", market.name)
        return outcome

    def _announce(self, seconds: float) -> None:
        self._context.health.awaited.discard(self._name)
        self._context.metrics.restore.labels(self._partition).set(seconds)
        reviews = sum(len(market.history) for market in self._store.markets.values())
        _log.info("Restored %s in %.1f s, with %d reviews", self._name, seconds, reviews)

    def _beat(self) -> None:
        self._context.health.beat(self._name)
