"""The owner of one partition of the market log: it fills the windows, searches, and publishes."""

import asyncio
import logging
import math
import time
from collections import deque
from dataclasses import replace
from functools import partial
from typing import NoReturn

from ringwatch.detect.alert import Alert
from ringwatch.detect.market import Market
from ringwatch.detect.markets import Markets
from ringwatch.stream.connection.partition_reader import PartitionReader
from ringwatch.stream.context import Context
from ringwatch.stream.monitoring.health import BeatingEvent
from ringwatch.stream.monitoring.metrics import Stopwatch
from ringwatch.stream.output.messages import Rejection
from ringwatch.stream.retries import with_retries
from ringwatch.stream.shards.log_consumer import LogConsumer
from ringwatch.stream.shards.schedule import Schedule
from ringwatch.stream.shards.turns import Turns
from ringwatch.stream.state.checkpoints import Checkpointer
from ringwatch.stream.state.compaction import Compactor
from ringwatch.stream.state.roster import Roster
from ringwatch.stream.state.store import StateStore
from ringwatch.units import SECOND

_PROGRESS_SECONDS = 2
_SEARCHING_SECONDS = 0.25
"""After this long, no further search begins until the log has been read again."""
_QUEUE_SECONDS = 0.2
_STAGE = "detector"
_log = logging.getLogger("ringwatch.stream.shard")


class Shard:
    def __init__(self, context: Context, partition: int, turns: Turns) -> None:
        self._partition, self._name = partition, f"shard {partition}"
        self._context, self._turns = replace(context, part=self._name), turns
        self._epoch: _Epoch | None = None
        context.health.awaited.add(self._name)
        context.health.beat(self._name)

    def offer(self, offset: int, record: bytes) -> None:
        if self._epoch and self._epoch.consumer:
            self._epoch.consumer.offer(offset, record)

    async def run(self) -> NoReturn:
        metrics = self._context.metrics
        try:
            await with_retries(self._name, self._own)
        finally:
            self._context.health.forget(self._name)
            metrics.lag.remove(_STAGE, self._partition)
            metrics.set_aside.remove(self._partition)
            metrics.erasure_overdue.remove(self._partition)

    async def _own(self) -> NoReturn:
        try:
            while True:
                await self._context.assigned.wait()
                self._epoch = _Epoch(self._context, self._partition, self._name, self._turns)
                await self._epoch.run()
                self._epoch = None
        finally:
            self._context.health.awaited.add(self._name)
            self._epoch = None


class _Epoch:
    """From one claim to the first trouble, or to the end of a turn. No memory outlives it."""

    def __init__(self, context: Context, partition: int, name: str, turns: Turns) -> None:
        self._context, self._partition, self._name, self._turns = context, partition, name, turns
        self._reader = PartitionReader(context.connection, partition, self._beat)
        self._markets = Markets(context.detection, context.allowlist)
        self._roster = Roster(self._markets, context.metrics.markets)
        self._store = StateStore(self._roster, context.detection, context.topics)
        self._checkpointer = Checkpointer(context, self._reader, self._store, partition)
        self._compactor = Compactor(context, self._checkpointer, self._store, partition)
        self._interval = context.serving.interval / SECOND
        self._schedule, self._cancel = Schedule(self._interval), BeatingEvent(context.health)
        self._unsaved: dict[str, int] | None = None  # clocks; None if the journal is up to date
        self._saved_at = 0.0
        self._unreported: deque[tuple[int, asyncio.Future[None]]] = deque()
        self.consumer: LogConsumer | None = None

    async def run(self) -> None:
        try:
            await self._reader.start()
            await self._wait_for_room(await self._checkpointer.claim())
            started = time.monotonic()
            await self._serve(await self._restore(), started)
        finally:
            self._cancel.set()
            self._context.detector_thread.submit(self._store.release)
            self._turns.leave(self._partition)
            self._context.metrics.shards_waiting.set(len(self._turns.waiting))
            await self._reader.stop()

    async def _wait_for_room(self, size: int) -> None:
        while True:
            entered = self._turns.enter(self._partition, size)
            self._context.metrics.shards_waiting.set(len(self._turns.waiting))
            if entered:
                return
            # A worker that is not ready would hold up the rollout that brings it more memory.
            self._context.health.awaited.discard(self._name)
            self._beat()
            _log.warning("The shards do not fit --max-memory together, so they take turns")
            await asyncio.sleep(_QUEUE_SECONDS)

    async def _restore(self) -> LogConsumer:
        context, restored = self._context, await self._checkpointer.restore()
        await context.publisher.publish(restored.unconfirmed)
        await self._reject(restored.unreported, 0)
        await self._compactor.take_over()
        if restored.outdated:
            await self._compactor.tend(restored.offset, force=True)
        self._unsaved = {} if restored.unconfirmed or restored.unreported else None
        self._schedule.add(self._markets.by_name)
        patience = context.serving.stall_timeout / SECOND / 3
        self.consumer = LogConsumer(
            self._reader, context.topics.log, restored.offset, context.metrics, patience
        )
        await self.consumer.check()
        return self.consumer

    async def _serve(self, consumer: LogConsumer, started: float) -> None:
        """Returns if the shard must leave the memory to others."""
        ready_at, restored, turn_ends = consumer.end, len(self._markets.by_name), math.inf
        while not self._turns.must_leave(self._partition, time.monotonic() > turn_ends):
            await self._context.assigned.wait()
            busy = await self._make_room() or await self._fill(consumer)
            self._report(consumer)
            if (caught_up := consumer.offset >= ready_at) and self._is_awaited:
                self._announce(time.monotonic() - started)
            await self._search_some(consumer.offset)
            now = time.monotonic()
            if caught_up and self._schedule.visits >= restored:
                turn_ends = min(turn_ends, now + max(self._interval, now - started))
            if await self._compactor.tend(consumer.offset):
                self._unsaved = None
            if now >= self._save_at:
                await self._commit(consumer.offset, [])
            self._report(consumer)
            if await consumer.check():
                self._beat()
            elif not busy:
                await self._sleep(consumer)
        await self._commit(consumer.offset, [])

    async def _sleep(self, consumer: LogConsumer) -> None:
        if self._turns.is_full:
            await asyncio.sleep(_QUEUE_SECONDS)  # records may be on offer, and must stay unread
        else:
            await consumer.wait(min(self._schedule.due_at, self._save_at, self._compactor.due_at))

    @property
    def _save_at(self) -> float:
        return math.inf if self._unsaved is None else self._saved_at + _PROGRESS_SECONDS

    async def _commit(self, offset: int, alerts: list[Alert]) -> None:
        # 1. Write the alerts to the journal, with the clocks and the place in the log that gave
        #    them. After a crash before this, the next owner searches again: nobody saw them.
        await self._checkpointer.save_progress(
            offset, self._unsaved or {}, alerts, self._first_unreported()
        )
        # 2. Publish. After a crash in this, the next owner publishes the journal's last alerts
        #    again, unchanged. A ring_id and a revision therefore always mean the same content.
        await self._context.publisher.publish(alerts)
        # 3. The next entry, which is now due, tells a later owner that these are out.
        self._unsaved, self._saved_at = ({} if alerts else None), time.monotonic()

    async def _fill(self, consumer: LogConsumer) -> bool:
        if self._turns.is_full or not (records := await consumer.take()):
            return False
        taken = await self._context.on_detector_thread(self._store.take, records)
        await self._reject(taken.rejections, consumer.offset - len(records))
        self._context.metrics.reviews.labels("accepted").inc(taken.accepted)
        self._context.metrics.reviews.labels("erased").inc(taken.erased)
        self._schedule.add(taken.stirred)
        self._unsaved = self._unsaved or {}
        return True

    async def _reject(self, rejections: list[Rejection], offset: int) -> None:
        """If their topic refuses them they wait in memory, and the journal says where they are."""
        if rejections:
            self._unreported.append((offset, await self._context.publisher.reject(rejections)))

    def _first_unreported(self) -> int | None:
        while self._unreported and self._unreported[0][1].done():
            self._unreported.popleft()
        return self._unreported[0][0] if self._unreported else None

    async def _make_room(self) -> bool:
        """Returns whether a market is over a limit. Until none is, the log is left unread."""
        if not (market := self._markets.overfull()):
            return False
        name = market.name
        self._schedule.wake(name)
        if any(self._moments(name)):
            return True
        if shed := await self._context.on_detector_thread(self._store.make_room, name):
            self._context.metrics.history_shed.inc(shed.history)
            self._context.metrics.reviews.labels("shed").inc(shed.window)
            if count := sum(shed):
                _log.warning("Market %r is over a limit, and shed its %d oldest", name, count)
        self._unsaved = self._unsaved or {}
        return True

    async def _search_some(self, offset: int) -> None:
        """One search at a time for each market, so that a backlog in one starves no other."""
        started = time.monotonic()
        for _ in range(self._schedule.count_due(started)):
            if alerts := await self._visit(self._schedule.pop()):
                await self._commit(offset, alerts)
            if time.monotonic() > started + _SEARCHING_SECONDS:
                break

    async def _visit(self, name: str) -> list[Alert] | None:
        run, attempt = self._context.on_detector_thread, self._roster.attempt
        step, latest = self._moments(name)
        if not (moment := step or latest):
            silent = self._store.silence.is_silent(name)
            return await run(attempt, name, Market.close_all) if silent else None
        if not step:
            if self._schedule.is_resting(name):
                return None
            self._schedule.rest(name, time.monotonic())
        alerts = await run(attempt, name, partial(self._search, moment=moment))
        if alerts is not None:
            self._unsaved = self._unsaved or {}
            self._unsaved[name] = moment
            self._schedule.add([name])
        self._beat()
        return alerts

    def _moments(self, name: str) -> tuple[int | None, int | None]:
        """The step that a market is due a search at, and the time of a search between steps."""
        moments = self._roster.attempt(name, lambda it: (it.next_step(), it.latest()), False)
        return moments or (None, None)

    def _search(self, market: Market, moment: int) -> list[Alert]:
        stopwatch = Stopwatch()
        with self._context.metrics.searching.track_inprogress():
            outcome = market.search(moment, self._cancel, stopwatch)
            self._context.metrics.count_search(stopwatch, outcome.cut_short)
        if outcome.cut_short:
            _log.warning("The search of market %r used up its budget", market.name)
        return outcome.alerts

    def _report(self, consumer: LogConsumer) -> None:
        metrics = self._context.metrics
        metrics.lag.labels(_STAGE, self._partition).set(max(consumer.end - consumer.offset, 0))
        metrics.set_aside.labels(self._partition).set(len(self._roster.aside))
        self._turns.note(self._partition, self._markets.nbytes)

    @property
    def _is_awaited(self) -> bool:
        return self._name in self._context.health.awaited

    def _announce(self, seconds: float) -> None:
        self._context.health.awaited.discard(self._name)
        self._context.metrics.restore.labels(self._partition).set(seconds)
        reviews = self._markets.reviews
        _log.info("Restored %s in %.1f s, with %d reviews", self._name, seconds, reviews)

    def _beat(self) -> None:
        self._context.health.beat(self._name)
