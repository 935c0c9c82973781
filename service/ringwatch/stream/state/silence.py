"""How long each market has been silent.

Wall time reaches a shard only as ticks in its log, so a restore counts what its last owner counted,
and time in which the service was down is never counted at all.
"""

from collections import OrderedDict
from typing import NamedTuple

from ringwatch.stream.state.records import Fields, encoded
from ringwatch.units import SECOND

_TICKS_PER_WINDOW = 100
_SHORTEST_TICK, _LONGEST_TICK = SECOND, 600 * SECOND


class Ticker:
    """Makes the ticks, for whoever writes the marks."""

    def __init__(self, window: int) -> None:
        self._length = min(max(window // _TICKS_PER_WINDOW, _SHORTEST_TICK), _LONGEST_TICK)
        self._since: float | None = None
        self._flowing = False

    def tick(self, now: float, flowing: bool) -> bytes | None:
        """A record for every shard, if one is due. `flowing`: some shard has had new reviews."""
        self._flowing |= flowing
        if self._since is None:
            self._since = now
        if now < self._since + self._length / SECOND:
            return None
        # However long this process was held up, it can speak for one tick only.
        record = encoded("tick", length=self._length, flowing=self._flowing)
        self._since, self._flowing = now, False
        return record


class Elapsed(NamedTuple):
    """Sums of ticks."""

    running: int = 0
    flowing: int = 0
    """Of those in which any market had a review. An outage of the input adds nothing to it."""


class Silence:
    def __init__(self, window: int, history: int) -> None:
        self._window, self._history = window, max(window, history)
        self.now = Elapsed()
        # Each has when its markets were last heard from, earliest first.
        self._heard: OrderedDict[str, Elapsed] = OrderedDict()
        self.silent: OrderedDict[str, Elapsed] = OrderedDict()
        """The markets that have had no review for a window."""
        self.abandoned: dict[str, Elapsed] = {}
        """Those that have had none for the length of history, while others had some."""

    def hear(self, market: str, at: Elapsed | None = None) -> None:
        """Calls must be in order of `at`."""
        self.forget(market)
        self._heard[market] = at or self.now

    def forget(self, market: str) -> None:
        for stage in (self._heard, self.silent, self.abandoned):
            stage.pop(market, None)

    def last_heard(self) -> dict[str, Elapsed]:
        """Earliest first."""
        return self.abandoned | self.silent | self._heard

    def is_silent(self, market: str) -> bool:
        return market in self.silent or market in self.abandoned

    def tick(self, tick: Fields) -> list[str]:
        """Returns the markets that have now fallen silent."""
        # A market may have been heard at the very end of a tick, so the newest does not count yet.
        running, flowing = self.now
        self.now = Elapsed(running + tick["length"], flowing + tick["length"] * tick["flowing"])
        fallen = []
        while self._heard and running - next(iter(self._heard.values())).running >= self._window:
            market, at = self._heard.popitem(last=False)
            self.silent[market] = at
            fallen.append(market)
        while self.silent and flowing - next(iter(self.silent.values())).flowing >= self._history:
            market, at = self.silent.popitem(last=False)
            self.abandoned[market] = at
        return fallen
