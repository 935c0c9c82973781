"""One market: its history, its event time, its alerts, and when it is due which search."""

import threading
from collections.abc import Callable
from contextlib import nullcontext
from typing import NamedTuple

from ringwatch.detect.alert import Alert
from ringwatch.detect.alerts.tracker import Tracker
from ringwatch.detect.budget import Budget, Timer
from ringwatch.detect.memory.history import History
from ringwatch.detect.memory.horizon import Horizon
from ringwatch.detect.model.parameters import DEFAULTS, Parameters
from ringwatch.detect.model.score import Candidate
from ringwatch.detect.search.context import Search
from ringwatch.detect.search.proposal import propose
from ringwatch.detect.search.schedule import Scope, scope_of
from ringwatch.detect.view import View
from ringwatch.events.arrays import ReviewArrays
from ringwatch.events.strings import StringArray
from ringwatch.settings import Detection


class Outcome(NamedTuple):
    alerts: list[Alert]
    cut_short: set[str]
    """The models whose search ran out of budget."""
    errors: list[Exception]
    """One for each candidate that could not be scored, and was passed over."""
    near_miss: Candidate | None
    """The best ring that stayed under the threshold."""
    core_size: int
    """The reviews in the largest subgraph that was seeded from."""


class Shed(NamedTuple):
    history: int
    window: int


class Market:
    def __init__(
        self,
        name: str,
        settings: Detection,
        allowed: tuple[StringArray, StringArray],
        on_resize: Callable[[str], object] = lambda _: None,
        parameters: Parameters = DEFAULTS,
    ) -> None:
        self._parameters = parameters
        self.name, self._settings, self._on_resize = name, settings, on_resize
        self.history = History(settings.window, settings.history, allowed)
        self.horizon, self.tracker = Horizon(), Tracker(name, settings)
        self.core_size = 0
        self._searched = 0  # the clock of the last search that ended
        self._resumed = self._lost_a_member = False

    def add(self, reviews: ReviewArrays) -> list[int]:
        """Returns the places of the reviews that came too late for the window."""
        self.horizon.observe(reviews, self._settings.min_users)
        self._on_resize(self.name)
        return self.history.add(reviews)

    def erase(self, users: set[str]) -> bool:
        """Forget these users. Returns whether any review or open campaign had one of them."""
        self.horizon.erase(users)
        self._lost_a_member |= self.tracker.erase(users)
        if erased := self.history.erase(list(users)):
            self._on_resize(self.name)
        return bool(erased) or self._lost_a_member

    def mark(self, longest_gap: int | None = None) -> None:
        """See `Horizon.mark`. Fewer users than make a ring cannot move time far."""
        gap = self._settings.window // 4 if longest_gap is None else longest_gap
        self.horizon.mark(self.history.waiting, self._settings.min_users, gap)

    def next_step(self) -> int | None:
        """The next multiple of the step at which something differs, if time has reached it."""
        history, step = self.history, self._settings.step
        leaving = history.first_in_window + history.window
        change = max(min(history.waiting.first, leaving), history.clock)
        if history.clock % step:  # searches between steps see too little to stand in for one
            change = history.clock
        boundary = (change // step + 1) * step
        return boundary if boundary <= self.horizon.settled else None

    def latest(self) -> int | None:
        """The time just after the newest settled review, if something would differ there."""
        time = max(self.horizon.settled + 1, self.history.clock)
        differs = self.history.waiting.first < time or self._resumed or self._lost_a_member
        return time if differs else None

    def resume(self) -> None:
        """Call after a restore. Reviews from behind the clock may not have been searched yet."""
        self._on_resize(self.name)
        self.history.advance(self.history.clock)
        self.history.clear_changes()
        self._searched = self.history.clock
        self._resumed = self.history.clock > 0

    def make_room(self) -> Shed:
        """One move towards holding less.

        History goes first. A backlog is then worked off before any of the window is shed: time is
        let through to its middle, and searches become due.
        """
        history = self.history
        waiting, in_window, portion = (
            len(history.waiting),
            history.in_window,
            len(history) // 10 + 1,
        )
        if older := min(len(history) - waiting - in_window, portion):
            self.shed(older)
            return Shed(older, 0)
        if 2 * waiting > len(history):
            middle = int(history.waiting.times_after(-1)[waiting // 2])
            self.horizon.settled = max(self.horizon.settled, middle)
            return Shed(0, 0)
        self.shed(portion)
        return Shed(0, portion)

    def shed(self, count: int) -> None:
        """Drop so many of the oldest reviews, and the ids that are no longer in use."""
        self._on_resize(self.name)
        self.history.shed(count)

    def search(self, time: int, cancel: threading.Event, timer: Timer = nullcontext) -> Outcome:
        """Move the clock to this time, search, and apply the result."""
        self.advance(time)
        outcome = self.propose(cancel, timer)
        self.apply(outcome)
        return outcome

    def advance(self, time: int) -> None:
        """Move the clock: take in the reviews before this time, and let old ones expire."""
        self._on_resize(self.name)
        self.history.advance(time)
        self.tracker.forget_before(self.history.start)

    def propose(self, cancel: threading.Event, timer: Timer = nullcontext) -> Outcome:
        """The alerts that a search calls for. The market is as it was until they are applied."""
        history, known = self.history, self.tracker.known_in(self.history)
        budget = Budget(self._settings.search_budget * 10**6, cancel, timer)
        search = Search(history, self._settings, self._parameters, budget)
        examined, found, near_miss, core_size = propose(search, self._scope(), known)
        alerts = self.tracker.changes(View(history), known, examined, found, budget)
        return Outcome(alerts, budget.cut_short, search.errors, near_miss, core_size)

    def apply(self, outcome: Outcome) -> None:
        """Take a search's alerts as sent, and the changes before it as searched."""
        self.tracker.apply(outcome.alerts)
        self.history.clear_changes()
        self._searched, self._resumed, self._lost_a_member = self.history.clock, False, False
        self.core_size = outcome.core_size

    def close_all(self) -> list[Alert]:
        """For a market that has gone silent. Time stays, so its campaigns can still resume."""
        self.tracker.apply(alerts := self.tracker.closings(self.history))
        return alerts

    def _scope(self) -> Scope:
        return scope_of(self.history, self._settings.step, self._searched, self._resumed)
