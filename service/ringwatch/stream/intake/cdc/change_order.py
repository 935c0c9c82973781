"""Gives each change of a table's row its order, so that the last one wins.

A row keeps its time through updates, its deletion and a new insert, so that a bulk update does not
look like a burst of reviews. What ranks those is the order: the moment of the change, in
microseconds. Changes that share a moment get the following microseconds, as they are read.
"""

from collections import OrderedDict
from typing import NamedTuple

from ringwatch.events.review import Review

_REMEMBERED = 50_000


class Change(NamedTuple):
    """One change to a database's row. `at` is when it was seen, in microseconds."""

    at: int
    row: int
    """A hash of the message's key. Changes of one row share a partition, and come in order."""
    connector: str = ""
    """Debezium's name for the kind of database, where the message gives it."""


class ChangeOrder:
    """Ranks changes. It remembers the last one of each recent user and product, by their hash."""

    def __init__(self) -> None:
        self._last: OrderedDict[int, tuple[Change, int]] = OrderedDict()

    def ordered(self, review: Review, change: Change, may_be_insert: bool) -> Review:
        """The review with its `order` set. `may_be_insert` ranks it after a deletion of that
        moment.
        """
        # A row that is deleted and inserted under a new key may go to two workers.
        order = max(change.at, 1) + (may_be_insert and not review.deleted)
        pair = hash((review.market, review.user, review.product))
        if known := self._last.get(pair):
            last, last_order = known
            in_turn = change.row == last.row or not review.deleted
            if change.at < last.at or (change.at == last.at and not in_turn):
                return review._replace(order=order)
            order = max(order, last_order + 1)
            self._last.move_to_end(pair)
        self._last[pair] = change, order
        if len(self._last) > _REMEMBERED:
            self._last.popitem(last=False)
        return review._replace(order=order)
