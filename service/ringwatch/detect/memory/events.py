"""Posts and deletions as arrays, with their users and products as numbers."""

from types import MappingProxyType
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ringwatch.detect.kernels.lists import Times
from ringwatch.detect.kernels.strings import Ids
from ringwatch.events.arrays import OptionalArrays, optional_at, optional_joined

NEVER = 2**62
RatingArray = NDArray[np.float32]

# Of two events at one time the higher rating wins, so a deletion beats any post, and any
# rating beats none.
DELETED, UNRATED = np.float32(np.inf), np.float32(-np.inf)


class Events(NamedTuple):
    """Events of one market, with an entry in each array for each event."""

    pairs: NDArray[np.int64]  # the user in the high half, the product in the low
    times: Times
    ratings: RatingArray  # a rating, or one of the two infinities
    created: Ids  # the minute in which the account was opened, or NO_MINUTE
    optional: OptionalArrays = MappingProxyType({})  # as in `ReviewArrays`

    def at(self, index: Any) -> "Events":
        """The events at a slice, a mask or an array of indices."""
        return Events(
            pairs=self.pairs[index],
            times=self.times[index],
            ratings=self.ratings[index],
            created=self.created[index],
            optional=optional_at(self.optional, index),
        )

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
    """The events of these parts, end to end."""
    parts = [NOTHING, *parts]
    return Events(
        pairs=np.concatenate([it.pairs for it in parts]),
        times=np.concatenate([it.times for it in parts]),
        ratings=np.concatenate([it.ratings for it in parts]),
        created=np.concatenate([it.created for it in parts]),
        optional=optional_joined([it.optional for it in parts], [len(it.times) for it in parts]),
    )


def by_time(events: Events) -> Events:
    return events.at(np.argsort(events.times, kind="stable"))


def by_pair(events: Events) -> Events:
    return events.at(np.argsort(events.pairs, kind="stable"))
