"""Searches those of a shard's markets that are due, and hands their alerts to the committer."""

import logging
import time
from functools import partial

from ringwatch.detect.alert import Alert
from ringwatch.detect.market import Market
from ringwatch.stream.context import Context
from ringwatch.stream.monitoring.health import BeatingEvent
from ringwatch.stream.monitoring.metrics import Stopwatch
from ringwatch.stream.shards.committer import Committer
from ringwatch.stream.shards.schedule import Schedule
from ringwatch.stream.state.store import StateStore
from ringwatch.units import SECOND

_SEARCHING_SECONDS = 0.25
"""After this long, no further search begins until the shard has read its records again."""
_log = logging.getLogger("ringwatch.stream.shard")


class Searcher:
    """Runs the searches of one shard on the detector thread.

    A market is searched at each multiple of `--step` that its watermark passes. Between steps it
    also gets an interim search, up to its watermark, at most once per `--interval`.
    """

    def __init__(self, context: Context, store: StateStore, committer: Committer) -> None:
        self._context, self._store, self._committer = context, store, committer
        self._cancel = BeatingEvent(context.health)
        self.schedule = Schedule(context.serving.interval / SECOND)

    async def search_due(self, offset: int) -> None:
        """Give each dirty market one search at most, so that a backlog in one starves no other.

        Args:
            offset: How far the repartition topic has been read. It is saved with any alerts.
        """
        started = time.monotonic()
        for _ in range(self.schedule.count_due(started)):
            if alerts := await self._visit(self.schedule.pop()):
                await self._committer.commit(offset, alerts)
            if time.monotonic() > started + _SEARCHING_SECONDS:
                break

    def is_due(self, name: str) -> bool:
        """Whether a market has a step or an interim search to run."""
        return any(self._search_times(name))

    def cancel(self) -> None:
        """Abandon the running search, and any later one."""
        self._cancel.set()

    async def _visit(self, name: str) -> list[Alert] | None:
        run, attempt = self._context.on_detector_thread, self._store.registry.attempt
        step, interim = self._search_times(name)
        if not (moment := step or interim):
            idle = self._store.idleness.is_idle(name)
            return await run(attempt, name, Market.close_all) if idle else None
        if not step:
            if self.schedule.is_throttled(name):
                return None
            self.schedule.throttle(name, time.monotonic())
        alerts = await run(attempt, name, partial(self._search, moment=moment))
        if alerts is not None:
            self._committer.note_search(name, moment)
            self.schedule.add([name])
        self._context.health.beat(self._context.part)
        return alerts

    def _search_times(self, name: str) -> tuple[int | None, int | None]:
        """Return the event times of a market's next step and of an interim search, where due."""
        times = self._store.registry.attempt(
            name, lambda it: (it.next_step(), it.next_interim()), False
        )
        return times or (None, None)

    def _search(self, market: Market, moment: int) -> list[Alert]:
        stopwatch = Stopwatch()
        with self._context.metrics.searching.track_inprogress():
            outcome = market.search(moment, self._cancel, stopwatch)
            self._context.metrics.count_search(stopwatch, outcome.cut_short)
        if outcome.cut_short:
            _log.warning("The search of market %r used up its budget", market.name)
        if outcome.errors:
            self._context.metrics.scoring_errors.inc(len(outcome.errors))
            # The log's rate limit keeps an error that recurs at every search from flooding it.
            _log.error(
                "The search of market %r skipped %d candidates that could not be scored",
                *(market.name, len(outcome.errors)),
                exc_info=outcome.errors[0],
            )
        return outcome.alerts
