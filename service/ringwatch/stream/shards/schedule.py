"""Which of a shard's markets to look at next. One that nothing has stirred is never visited."""

import math
from collections import OrderedDict
from collections.abc import Iterable


class Schedule:
    def __init__(self, interval: float) -> None:
        self._interval = interval
        self._queue: OrderedDict[str, None] = OrderedDict()
        self._resting: OrderedDict[str, float] = OrderedDict()  # until when, earliest first
        self.visits = 0

    @property
    def due_at(self) -> float:
        return -math.inf if self._queue else next(iter(self._resting.values()), math.inf)

    def add(self, markets: Iterable[str]) -> None:
        """One that is in the queue keeps its place."""
        self._queue.update(dict.fromkeys(markets))

    def count_due(self, now: float) -> int:
        while self._resting and next(iter(self._resting.values())) <= now:
            self.add([self._resting.popitem(last=False)[0]])
        return len(self._queue)

    def pop(self) -> str:
        self.visits += 1
        return self._queue.popitem(last=False)[0]

    def rest(self, market: str, now: float) -> None:
        """It has had a search between steps, and gets no other until the interval is over."""
        self._resting[market] = now + self._interval

    def is_resting(self, market: str) -> bool:
        return market in self._resting

    def wake(self, market: str) -> None:
        self._resting.pop(market, None)
        self.add([market])
