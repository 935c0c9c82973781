"""The detector for one market: reviews go in, and alerts come out.

Its owner adds reviews, reports barriers, and calls `search` at each time that `next_step` or
`next_interim` returns. Times are microseconds of event time.
"""

import threading
from collections.abc import Callable
from contextlib import nullcontext
from typing import Any, NamedTuple

from ringwatch.detect.alert import Alert
from ringwatch.detect.alerts.tracker import Tracker
from ringwatch.detect.budget import Budget, Timer
from ringwatch.detect.memory.history import History
from ringwatch.detect.memory.watermark import Watermark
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
    """The result of one search."""

    alerts: list[Alert]
    cut_short: set[str]
    """The models whose search ran out of budget."""
    errors: list[Exception]
    """One for each candidate that could not be scored, and was passed over."""
    near_miss: Candidate | None
    """The best ring that stayed under the threshold."""
    core_size: int
    """The reviews in the largest region that was seeded from."""


class Evicted(NamedTuple):
    """How many reviews were evicted from before the window, and how many from the window."""

    history: int
    window: int


class Market:
    """One market's reviews (`history`), event time (`watermark`) and campaigns (`tracker`).

    Args:
        name: The market's name, which its alerts carry.
        settings: The detection settings.
        allowed: The allowlisted users and products.
        on_resize: Called with `name` whenever the market's size may have changed.
        parameters: The constants of the score.
    """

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
        self.watermark, self.tracker = Watermark(), Tracker(name, settings)
        self.core_size = 0
        self._searched = 0  # the clock at the last completed search
        self._resumed = self._lost_a_member = False

    def add(self, reviews: ReviewArrays) -> list[int]:
        """Buffer reviews, and return the indices of those that are too late for the window."""
        self.watermark.observe(reviews, self._settings.min_users)
        self._on_resize(self.name)
        return self.history.add(reviews)

    def erase(self, users: set[str]) -> bool:
        """Forget these users, and return whether any review or open campaign had one of them."""
        self.watermark.erase(users)
        self._lost_a_member |= self.tracker.erase(users)
        if erased := self.history.erase(list(users)):
            self._on_resize(self.name)
        return bool(erased) or self._lost_a_member

    def on_barrier(self, longest_gap: int | None = None) -> None:
        """Advance the watermark: see `Watermark.on_barrier`.

        The quorum is `min_users`, so fewer users than make a ring cannot move time far.
        `longest_gap` defaults to a quarter of the window.
        """
        gap = self._settings.window // 4 if longest_gap is None else longest_gap
        self.watermark.on_barrier(self.history.buffer, self._settings.min_users, gap)

    def next_step(self) -> int | None:
        """Return the next multiple of `step` at which a review has entered or left the window.

        The result is None until the watermark has reached it.
        """
        history, step = self.history, self._settings.step
        leaving = history.first_in_window + history.window
        change = max(min(history.buffer.first, leaving), history.clock)
        if history.clock % step:  # an interim search sees too little to stand in for a step's
            change = history.clock
        boundary = (change // step + 1) * step
        return boundary if boundary <= self.watermark.time else None

    def next_interim(self) -> int | None:
        """Return the time just after the watermark, or None if a search there sees no change."""
        time = max(self.watermark.time + 1, self.history.clock)
        differs = self.history.buffer.first < time or self._resumed or self._lost_a_member
        return time if differs else None

    def to_state(self) -> dict[str, Any]:
        """Return everything but the reviews, as JSON values. The keys are a stored format."""
        return {
            "clock": self.history.clock,
            "horizon": self.watermark.to_state(),
            "rings": list(self.tracker.last.values()),
        }

    def load_state(self, state: dict[str, Any]) -> None:
        """Apply what `to_state` returned, or any of its keys. Call `resume` after the last."""
        if "clock" in state:
            self.history.clock = state["clock"]
        if "horizon" in state:
            self.watermark = Watermark.from_state(state["horizon"])
        self.tracker.apply(state.get("rings", ()))

    def resume(self) -> None:
        """Finish a restore: index the reviews before the clock, and make a search due.

        Some of those reviews may have arrived after the last search.
        """
        self._on_resize(self.name)
        self.history.advance(self.history.clock)
        self.history.clear_changes()
        self._searched = self.history.clock
        self._resumed = self.history.clock > 0

    def make_room(self) -> Evicted:
        """Take one step towards holding less, and return what it evicted.

        History from before the window goes first, a tenth of the market at a time. Next, if most
        reviews are still buffered, the watermark is forced to their median so that searches work
        them off. Only then is the window evicted.
        """
        history = self.history
        buffered, in_window, portion = (
            len(history.buffer),
            history.in_window,
            len(history) // 10 + 1,
        )
        if older := min(len(history) - buffered - in_window, portion):
            self.evict(older)
            return Evicted(older, 0)
        if 2 * buffered > len(history):
            middle = int(history.buffer.times_after(-1)[buffered // 2])
            self.watermark.time = max(self.watermark.time, middle)
            return Evicted(0, 0)
        self.evict(portion)
        return Evicted(0, portion)

    def evict(self, count: int) -> None:
        """Drop the `count` oldest reviews, and the ids that are no longer in use."""
        self._on_resize(self.name)
        self.history.evict(count)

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
        """Close every open campaign of an idle market, and return those alerts.

        The clock does not move, so a campaign can reopen if reviews come again.
        """
        self.tracker.apply(alerts := self.tracker.closings(self.history))
        return alerts

    def _scope(self) -> Scope:
        return scope_of(self.history, self._settings.step, self._searched, self._resumed)
