"""One side of the review graph: the arrays behind its lists, and when they are built anew."""

from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from ringwatch.detect.kernels import lists
from ringwatch.detect.kernels.lists import Lists, Times
from ringwatch.detect.kernels.texts import Ids

Array = TypeVar("Array", bound=NDArray[Any])


def grown(array: Array, length: int, fill: int = 0) -> Array:
    """With room to spare, so that growing costs a constant for each entry."""
    if length <= len(array):
        return array
    larger: Any = np.zeros(length + length // 4, array.dtype)
    larger[: len(array)] = array
    if fill:
        larger[len(array) :] = fill
    return larger  # type: ignore[no-any-return]


class Adjacency:
    def __init__(self) -> None:
        self.lists = Lists(*(np.zeros(0, np.int32) for _ in Lists._fields))
        self.population = 0
        """The vertices that have a review."""
        self._used = 0

    def degrees(self, vertices: Ids) -> Ids:
        return self.lists.stops[vertices] - self.lists.starts[vertices]

    def count_present(self, vertices: Ids) -> int:
        return int(np.count_nonzero(self.degrees(vertices)))

    def make_room(self, vertices: int, edges: int) -> None:
        starts, stops, limits = (grown(column, vertices) for column in self.lists[:3])
        self.lists = Lists(starts, stops, limits, self.lists.edges, grown(self.lists.ends, edges))

    def link(self, edges: Ids, everything: Ids, times: Times) -> None:
        """Add these edges. `everything` has them too, and all the others, in time order."""
        self._used = lists.link(self.lists, self._used, edges, times)
        if self._used < 0:
            self.build(self.lists.ends, len(self.lists.starts), everything, times)

    def build(self, ends: Ids, vertices: int, everything: Ids, times: Times) -> None:
        room = np.bincount(ends[everything], minlength=vertices)
        room += room // 4
        limits, used = np.cumsum(room, dtype=np.int32), int(room.sum())
        starts = limits - room.astype(np.int32)
        edges = np.zeros(used + used // 4 + 16, np.int32)
        self.lists = Lists(starts, starts.copy(), limits, edges, ends)
        self._used = lists.link(self.lists, used, everything, times)
