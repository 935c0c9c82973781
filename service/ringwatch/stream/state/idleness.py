"""Tracks how long each market has gone without a review, in processing time.

A shard never reads the wall clock for this. Time reaches it as heartbeats (`tick` records) in the
repartition topic. A replay therefore counts what the previous owner counted, and time in which the
service was down is not counted at all.
"""

from collections import OrderedDict
from typing import NamedTuple

from ringwatch.stream.state.records import Fields, encoded
from ringwatch.units import SECOND

_HEARTBEATS_PER_WINDOW = 100
_SHORTEST_PERIOD, _LONGEST_PERIOD = SECOND, 600 * SECOND


class HeartbeatTimer:
    """Produces the heartbeat records, for the worker that writes the barriers."""

    def __init__(self, window: int) -> None:
        self._period = min(max(window // _HEARTBEATS_PER_WINDOW, _SHORTEST_PERIOD), _LONGEST_PERIOD)
        self._since: float | None = None
        self._flowing = False

    def poll(self, now: float, flowing: bool) -> bytes | None:
        """Return a heartbeat to send to every shard, or None if none is due.

        Args:
            now: A monotonic time, in seconds.
            flowing: Whether any shard has received reviews since the last call.
        """
        self._flowing |= flowing
        if self._since is None:
            self._since = now
        if now < self._since + self._period / SECOND:
            return None
        # One period, even after a long pause: this process cannot vouch for time that it missed.
        record = encoded("tick", length=self._period, flowing=self._flowing)
        self._since, self._flowing = now, False
        return record


class Elapsed(NamedTuple):
    """A shard's processing time, as two sums of heartbeat periods, in microseconds."""

    running: int = 0
    """All periods."""
    flowing: int = 0
    """The periods in which some market had a review. An outage of the input adds nothing."""

    def to_state(self) -> list[int]:
        """Return the stored form."""
        return [self.running, self.flowing]

    @classmethod
    def from_state(cls, state: list[int]) -> "Elapsed":
        """Read what `to_state` returned."""
        running, flowing = state
        return cls(running=running, flowing=flowing)


class IdleTracker:
    """Sorts markets into active, idle and abandoned.

    A market is idle after a window of running time with no review, and its rings are then closed.
    It is abandoned after the length of history in flowing time, and is then dropped.
    """

    def __init__(self, window: int, history: int) -> None:
        self._window, self._history = window, max(window, history)
        self.now = Elapsed()
        # Each maps its markets to the time of their last review, earliest first.
        self._active: OrderedDict[str, Elapsed] = OrderedDict()
        self._idle: OrderedDict[str, Elapsed] = OrderedDict()
        self.abandoned: dict[str, Elapsed] = {}

    def note_activity(self, market: str, at: Elapsed | None = None) -> None:
        """Record that a market had a review at `at`, or now. Calls must come in time order."""
        self.forget(market)
        self._active[market] = at or self.now

    def forget(self, market: str) -> None:
        """Stop tracking a market."""
        for stage in (self._active, self._idle, self.abandoned):
            stage.pop(market, None)

    def last_activity(self) -> dict[str, Elapsed]:
        """Return the time of each market's last review, earliest first."""
        return self.abandoned | self._idle | self._active

    def is_idle(self, market: str) -> bool:
        """Whether a market has had no review for a window or more."""
        return market in self._idle or market in self.abandoned

    def advance(self, heartbeat: Fields) -> list[str]:
        """Apply a heartbeat, and return the markets that it makes idle."""
        # A review may have come at the very end of this period, so compare with the time before it.
        running, flowing = self.now.running, self.now.flowing
        period = heartbeat["length"]
        self.now = Elapsed(running + period, flowing + period * heartbeat["flowing"])
        now_idle = []
        while self._active and running - next(iter(self._active.values())).running >= self._window:
            market, at = self._active.popitem(last=False)
            self._idle[market] = at
            now_idle.append(market)
        while self._idle and flowing - next(iter(self._idle.values())).flowing >= self._history:
            market, at = self._idle.popitem(last=False)
            self.abandoned[market] = at
        return now_idle
