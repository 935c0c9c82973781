"""One market: its window, its event time, its rings, and when it is due a search."""

import threading
from contextlib import nullcontext
from typing import NamedTuple

from ringwatch.detect.alert import Alert
from ringwatch.detect.alerts.tracker import Tracker
from ringwatch.detect.budget import Budget, Timer
from ringwatch.detect.kernels.texts import Texts
from ringwatch.detect.memory.graph import ReviewGraph
from ringwatch.detect.memory.history import Window
from ringwatch.detect.memory.horizon import Horizon
from ringwatch.detect.search.finder import Finder
from ringwatch.events.review import Batch
from ringwatch.settings import Detection


class Outcome(NamedTuple):
    alerts: list[Alert]
    cut_short: set[str]
    """The models whose search ran out of budget."""


class Market:
    def __init__(self, name: str, settings: Detection, allowed: tuple[Texts, Texts]) -> None:
        self.name, self._settings, self._allowed = name, settings, allowed
        self.window, self.horizon, self.tracker = (
            Window(settings.window),
            Horizon(),
            Tracker(name, settings.threshold),
        )
        self.core_size = 0
        self._resumed = False

    def add(self, batch: Batch) -> list[int]:
        """Returns the places of the reviews that came too late to count."""
        self.horizon.observe(batch, self._settings.min_users)
        return self.window.add(batch)

    def mark(self, longest_gap: int | None = None) -> None:
        """See `Horizon.mark`. Fewer users than make a ring cannot move time far."""
        gap = self._settings.window // 4 if longest_gap is None else longest_gap
        self.horizon.mark(self.window, self._settings.min_users, gap)

    def next_step(self) -> int | None:
        """The next multiple of the step at which the window differs, if time has reached it."""
        window, step = self.window, self._settings.step
        change = max(min(window.first_waiting, window.first_settled + window.length), window.clock)
        boundary = (change // step + 1) * step
        return boundary if boundary <= self.horizon.settled else None

    def latest(self) -> int | None:
        """The time just after the newest settled review, if the window would differ there."""
        time = max(self.horizon.settled + 1, self.window.clock)
        return time if self.window.first_waiting < time or self._resumed else None

    def resume(self) -> None:
        """Call after a restore. Reviews from behind the clock may not have been searched yet."""
        self.window.advance(self.window.clock)
        self._resumed = self.window.clock > 0

    def make_room(self) -> int:
        """One move towards holding less. Returns how many reviews were shed.

        A backlog is worked off before anything is shed: time is let through to its middle, and
        searches become due.
        """
        window = self.window
        if 2 * window.waiting > len(window):
            middle = int(window.waiting_after(-1)[window.waiting // 2])
            self.horizon.settled = max(self.horizon.settled, middle)
            return 0
        return window.shed(len(window) // 10 + 1)

    def search(self, time: int, cancel: threading.Event, timer: Timer = nullcontext) -> Outcome:
        self.window.advance(time)
        self._resumed = False
        graph = ReviewGraph(self.window, self._allowed)
        budget = Budget(self._settings.search_budget * 10**6, cancel, timer)
        finder, known = Finder(graph, self._settings, budget), self.tracker.known_in(graph)
        rings = finder.find(known.values())
        alerts = self.tracker.changes(graph, known, rings, budget)
        self.tracker.apply(alerts)
        self.core_size = finder.core_size
        return Outcome(alerts, budget.cut_short)
