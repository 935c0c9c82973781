"""The owner of one partition of the market log: it fills the windows, searches, and publishes."""

import logging
import math
import threading
import time
from typing import NoReturn

from ringwatch.detect.alert import Alert
from ringwatch.detect.market import Market, Outcome
from ringwatch.stream.connection.partition_reader import Reader
from ringwatch.stream.context import Context, persistently
from ringwatch.stream.monitoring.metrics import Stopwatch
from ringwatch.stream.shards.log_consumer import Feed
from ringwatch.stream.state.checkpoints import Store
from ringwatch.stream.state.store import Holdings
from ringwatch.units import SECOND

_IDLE_SECONDS = 0.1
_PROGRESS_SECONDS = 2
_STAGE = "detector"
_log = logging.getLogger("ringwatch.stream.shard")


class Shard:
    def __init__(self, context: Context, partition: int) -> None:
        self._context, self._partition, self._name = context, partition, f"shard {partition}"
        self._tenure: _Tenure | None = None
        context.health.awaited.add(self._name)
        context.health.beat(self._name)

    def offer(self, offset: int, record: bytes) -> None:
        if self._tenure and self._tenure.feed:
            self._tenure.feed.offer(offset, record)

    async def run(self) -> NoReturn:
        try:
            await persistently(self._name, self._own)
        finally:
            self._context.health.forget(self._name)
            self._context.metrics.lag.remove(_STAGE, self._partition)

    async def _own(self) -> NoReturn:
        await self._context.assigned.wait()
        self._tenure = _Tenure(self._context, self._partition, self._name)
        try:
            await self._tenure.run()
        finally:
            self._context.health.awaited.add(self._name)
            self._tenure = None


class _Tenure:
    """From one claim to the first trouble. Nothing in memory outlives it."""

    def __init__(self, context: Context, partition: int, name: str) -> None:
        self._context, self._partition, self._name = context, partition, name
        self._reader = Reader(context.connection, partition, self._beat)
        self._holdings = Holdings(context.markets, context.topics)
        self._store = Store(context, self._reader, self._holdings, partition)
        self._cancel = threading.Event()
        self._prompted: dict[str, float] = {}  # when each market last had a search between steps
        self._unsaved: dict[str, int] | None = None  # clocks; None if the journal is up to date
        self._saved_at = 0.0
        self.feed: Feed | None = None

    async def run(self) -> NoReturn:
        try:
            await self._reader.start()
            await self._serve()
        finally:
            self._cancel.set()
            self._context.detector_thread.submit(self._holdings.release)
            await self._reader.stop()

    async def _serve(self) -> NoReturn:
        context, started = self._context, time.monotonic()
        restored = await self._store.restore()
        await context.outgoing.publish(restored.unconfirmed)
        if restored.outdated:
            await self._store.save_snapshot(restored.offset)
        self._unsaved = {} if restored.unconfirmed else None
        self.feed = feed = Feed(self._reader, context.topics.log, restored.offset, context.metrics)
        await feed.check()
        ready_at = feed.end
        while True:
            await context.assigned.wait()
            if await feed.check():
                self._beat()
            crowded = await self._make_room()
            fed = not crowded and await self._fill(feed)
            if self._name in context.health.awaited and feed.offset >= ready_at:
                self._announce(time.monotonic() - started)
            context.metrics.lag.labels(_STAGE, self._partition).set(max(feed.end - feed.offset, 0))
            searched = await self._search_each(feed, crowded)
            if self._holdings.wants_snapshot:
                await self._store.save_snapshot(feed.offset)
            if self._unsaved is not None and time.monotonic() > self._saved_at + _PROGRESS_SECONDS:
                await self._commit(feed.offset, [])
            if not (crowded or fed or searched):
                await feed.wait(_IDLE_SECONDS)

    async def _commit(self, offset: int, alerts: list[Alert]) -> None:
        # 1. Write the alerts to the journal, with the clocks and the place in the log that gave
        #    them. After a crash before this, the next owner searches again: nobody saw them.
        await self._store.save_progress(offset, self._unsaved or {}, alerts)
        # 2. Publish. After a crash in this, the next owner publishes the journal's last alerts
        #    again, unchanged. A ring_id and a revision therefore always mean the same content.
        await self._context.outgoing.publish(alerts)
        # 3. The next entry, which is now due, tells a later owner that these are out.
        self._unsaved, self._saved_at = ({} if alerts else None), time.monotonic()

    async def _fill(self, feed: Feed) -> bool:
        if not (records := await feed.take()):
            return False
        accepted, refused = await self._context.on_detector_thread(self._holdings.take, records)
        await self._context.outgoing.reject(refused)
        self._context.metrics.reviews.labels("accepted").inc(accepted)
        self._unsaved = self._unsaved or {}
        return True

    async def _make_room(self) -> Market | None:
        """The market of this shard that is over a limit. Until none is, the log is left unread."""
        market = self._context.markets.overfull() if self._holdings.markets else None
        if not market or market.name not in self._holdings.markets:
            return None
        if not (market.next_step() or market.latest()) and (
            shed := await self._context.on_detector_thread(market.make_room)
        ):
            self._context.metrics.reviews.labels("shed").inc(shed)
            _log.warning("Market %r is over a limit, and shed its %d oldest", market.name, shed)
        return market

    async def _search_each(self, feed: Feed, crowded: Market | None) -> bool:
        """One search for each market that is due one, so that a backlog in one starves no other."""
        searched, interval = False, self._context.serving.interval / SECOND
        for market in list(self._holdings.markets.values()):
            if not (moment := market.next_step()):
                waited = time.monotonic() - self._prompted.get(market.name, -math.inf)
                if not (moment := market.latest()) or (waited < interval and market is not crowded):
                    continue
                self._prompted[market.name] = time.monotonic()
            outcome = await self._context.on_detector_thread(self._search, market, moment)
            self._unsaved = self._unsaved or {}
            self._unsaved[market.name], searched = moment, True
            if outcome.alerts:
                await self._commit(feed.offset, outcome.alerts)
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
        reviews = sum(len(market.window) for market in self._holdings.markets.values())
        _log.info("Restored %s in %.1f s, with %d reviews", self._name, seconds, reviews)

    def _beat(self) -> None:
        self._context.health.beat(self._name)
