"""Posts and deletions as arrays, and the rule that decides between two events of one pair."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ringwatch.detect.kernels.lists import Mask, Times
from ringwatch.detect.kernels.texts import Ids

NEVER = 2**62
Marks = NDArray[np.float32]

# Of two events at one time the higher mark wins: a deletion, else the higher rating.
DELETED, UNRATED = np.float32(np.inf), np.float32(-np.inf)


class Events(NamedTuple):
    pairs: NDArray[np.int64]  # the user in the high half, the product in the low
    times: Times
    marks: Marks  # a rating, or one of the two infinities
    created: Ids  # the minute in which the account was opened, or NO_MINUTE

    def at(self, index: Any) -> "Events":
        return Events(*(column[index] for column in self))

    @property
    def users(self) -> Ids:
        return (self.pairs >> 32).astype(np.int32)

    @property
    def products(self) -> Ids:
        return self.pairs.astype(np.int32)

    def beat(self, times: Times, marks: Marks) -> Mask:
        wins: Mask = (self.times > times) | ((self.times == times) & (self.marks > marks))
        return wins


NOTHING = Events(
    np.zeros(0, np.int64), np.zeros(0, np.int64), np.zeros(0, np.float32), np.zeros(0, np.int32)
)


def paired(users: Ids, products: Ids) -> NDArray[np.int64]:
    return users.astype(np.int64) << 32 | products


def joined(parts: list[Events]) -> Events:
    return Events(*(np.concatenate(column) for column in zip(NOTHING, *parts, strict=True)))


def by_time(events: Events) -> Events:
    return events.at(np.argsort(events.times, kind="stable"))


def newest_per_pair(events: Events) -> Events:
    """Sorted by pair."""
    events = events.at(np.argsort(events.pairs, kind="stable"))
    first = np.ones(len(events.pairs), bool)
    first[1:] = events.pairs[1:] != events.pairs[:-1]
    if first.all():
        return events
    starts = np.flatnonzero(first)
    newest = np.maximum.reduceat(events.times, starts)
    marks = np.where(events.times == newest[np.cumsum(first) - 1], events.marks, UNRATED)
    return Events(
        events.pairs[starts],
        newest,
        np.maximum.reduceat(marks, starts),
        np.minimum.reduceat(events.created, starts),
    )
