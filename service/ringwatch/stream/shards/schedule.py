"""The order in which a shard visits its markets. One that has not changed is never visited."""

import math
from collections import OrderedDict
from collections.abc import Iterable


class Schedule:
    """A FIFO queue of dirty markets, with a throttle on interim searches.

    Times are monotonic seconds. A throttled market joins the queue again when `interval` is over.
    """

    def __init__(self, interval: float) -> None:
        self._interval = interval
        self._queue: OrderedDict[str, None] = OrderedDict()
        self._throttled: OrderedDict[str, float] = OrderedDict()  # until when, earliest first
        self.visits = 0

    @property
    def due_at(self) -> float:
        """When there will next be a market to visit."""
        return -math.inf if self._queue else next(iter(self._throttled.values()), math.inf)

    def add(self, markets: Iterable[str]) -> None:
        """Queue these markets. One that is already queued keeps its position."""
        self._queue.update(dict.fromkeys(markets))

    def count_due(self, now: float) -> int:
        """Queue the markets whose throttle has ended, and return the length of the queue."""
        while self._throttled and next(iter(self._throttled.values())) <= now:
            self.add([self._throttled.popitem(last=False)[0]])
        return len(self._queue)

    def pop(self) -> str:
        """Remove and return the market that has waited longest."""
        self.visits += 1
        return self._queue.popitem(last=False)[0]

    def throttle(self, market: str, now: float) -> None:
        """Allow a market no further interim search for one interval."""
        self._throttled[market] = now + self._interval

    def is_throttled(self, market: str) -> bool:
        """Whether a market must wait for its next interim search."""
        return market in self._throttled

    def expedite(self, market: str) -> None:
        """End a market's throttle, and queue it."""
        self._throttled.pop(market, None)
        self.add([market])
