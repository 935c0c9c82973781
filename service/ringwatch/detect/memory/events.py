"""Posts and deletions as arrays."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ringwatch.detect.kernels.lists import Times
from ringwatch.detect.kernels.texts import Ids
from ringwatch.events.columns import Variants, unless_empty

NEVER = 2**62
Marks = NDArray[np.float32]

# Of two events at one time the higher mark wins: a deletion, else the higher rating.
DELETED, UNRATED = np.float32(np.inf), np.float32(-np.inf)


class Events(NamedTuple):
    pairs: NDArray[np.int64]  # the user in the high half, the product in the low
    times: Times
    marks: Marks  # a rating, or one of the two infinities
    created: Ids  # the minute in which the account was opened, or NO_MINUTE
    # As in `Columns`: 0 where an event has none, and None if no event has one.
    variants: Variants | None = None
    orders: Times | None = None

    def at(self, index: Any) -> "Events":
        return Events._make(None if column is None else column[index] for column in self)

    @property
    def users(self) -> Ids:
        return (self.pairs >> 32).astype(np.int32)

    @property
    def products(self) -> Ids:
        return self.pairs.astype(np.int32)


NOTHING = Events(
    np.zeros(0, np.int64), np.zeros(0, np.int64), np.zeros(0, np.float32), np.zeros(0, np.int32)
)


def paired(users: Ids, products: Ids) -> NDArray[np.int64]:
    return users.astype(np.int64) << 32 | products


def joined(parts: list[Events]) -> Events:
    parts = [NOTHING, *parts]

    def column_of(pieces: tuple[Any, ...]) -> Any:
        if not (given := [piece for piece in pieces if piece is not None]):
            return None
        column = np.concatenate(
            [
                np.zeros(len(part.times), given[0].dtype) if piece is None else piece
                for part, piece in zip(parts, pieces, strict=True)
            ]
        )
        return unless_empty(column) if pieces[0] is None else column

    return Events._make(map(column_of, zip(*parts, strict=True)))


def by_time(events: Events) -> Events:
    return events.at(np.argsort(events.times, kind="stable"))


def by_pair(events: Events) -> Events:
    return events.at(np.argsort(events.pairs, kind="stable"))
