"""Dates the changes of a table's row so that the last one wins.

Of the events of one user and product, a market keeps the one with the newest time. But a row keeps
its time through updates, its deletion and a new insert. Dating those at the moment of the change
would make a bulk update look like a burst of reviews. So each keeps the row's time, plus two
microseconds for every second from then until the change: about a minute for a year.
"""

from collections import OrderedDict
from typing import NamedTuple

from ringwatch.events.review import Review
from ringwatch.units import SECOND

_REMEMBERED = 50_000


class Change(NamedTuple):
    at: int
    row: int
    """A hash of the message's key. Changes of one row share a partition, and come in order."""


class ChangeOrder:
    """Within one second, the order comes from a memory of recent changes, which holds no id."""

    def __init__(self) -> None:
        self._last: OrderedDict[int, tuple[Change, int]] = OrderedDict()

    def dated(self, review: Review, change: Change, may_be_insert: bool) -> Review:
        seconds = max(change.at - review.time, 0) // SECOND
        # A row that is deleted and inserted under a new key may go to two workers.
        time = review.time + 2 * seconds + (may_be_insert and seconds > 0 and not review.deleted)
        pair = hash((review.market, review.user, review.product))
        if known := self._last.get(pair):
            last, last_time = known
            in_turn = change.row == last.row or not review.deleted
            if change.at < last.at or (change.at == last.at and not in_turn):
                return review._replace(time=time)
            if review.deleted or last_time < time + SECOND:  # a post is never moved far
                time = max(time, last_time + 1)
            self._last.move_to_end(pair)
        self._last[pair] = change, max(time, known[1]) if known else time
        if len(self._last) > _REMEMBERED:
            self._last.popitem(last=False)
        return review._replace(time=time)
