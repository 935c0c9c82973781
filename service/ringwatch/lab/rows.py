"""Generated reviews as columns. Users and products are numbers, and days count from the start."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Integers = NDArray[np.int64]
Days = NDArray[np.float64]

MONTH, YEAR = 30, 365


class Rows(NamedTuple):
    """Generated reviews, with an entry in each array for each."""

    users: Integers
    products: Integers
    days: Days
    ratings: Integers

    def at(self, indices: Integers | NDArray[np.bool_] | slice) -> "Rows":
        """The reviews at some indices, a mask or a slice."""
        return Rows(
            self.users[indices], self.products[indices], self.days[indices], self.ratings[indices]
        )


def joined(parts: Sequence[Rows]) -> Rows:
    """These reviews, end to end."""
    return Rows(*(np.concatenate(column) for column in zip(*parts, strict=True)))


def owners(sizes: Integers) -> Integers:
    """For groups of these sizes laid end to end, the group of each member."""
    return np.repeat(np.arange(len(sizes)), sizes)


class Serials:
    """Hands out numbers that nothing has had yet."""

    def __init__(self, used: int = 0) -> None:
        self.used = used

    def take(self, count: int) -> Integers:
        """The next `count` unused numbers."""
        self.used += count
        return np.arange(self.used - count, self.used)
