"""One side of the review graph: the arrays behind its lists, and when they are built anew."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from ringwatch.detect.kernels import lists
from ringwatch.detect.kernels.lists import Lists, Times
from ringwatch.detect.kernels.texts import Ids

Array = TypeVar("Array", bound=NDArray[Any])

CLASSES = 64


def size_class(counts: NDArray[Any]) -> Ids:
    """0 for 0, then 1 for 1, 2 for 2 and 3, 3 for 4 to 7, and so on."""
    classes: Ids = np.frexp(counts.astype(np.float32))[1]
    return classes


def grown(array: Array, length: int, fill: int = 0) -> Array:
    """With room to spare, so that growing costs a constant for each entry."""
    if length <= len(array):
        return array
    larger: Any = np.zeros(length + length // 8, array.dtype)
    larger[: len(array)] = array
    if fill:
        larger[len(array) :] = fill
    return larger  # type: ignore[no-any-return]


class Adjacency:
    def __init__(self) -> None:
        self.lists = Lists(*(np.zeros(0, np.int32) for _ in Lists._fields))
        self.classes = np.zeros(CLASSES, np.int64)
        """How many vertices that have a review are in each `size_class`."""
        self._used = 0

    @property
    def population(self) -> int:
        return int(self.classes.sum())

    def degrees(self, vertices: Ids) -> Ids:
        return self.lists.stops[vertices] - self.lists.starts[vertices]

    @contextmanager
    def changing(self, vertices: Ids) -> Iterator[None]:
        """Encloses any change to the reviews of these distinct vertices."""
        before = np.bincount(size_class(self.degrees(vertices)), minlength=CLASSES)
        yield
        after = np.bincount(size_class(self.degrees(vertices)), minlength=CLASSES)
        self.classes[1:] += (after - before)[1:]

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
        room += room // 8
        limits, used = np.cumsum(room, dtype=np.int32), int(room.sum())
        starts = limits - room.astype(np.int32)
        edges = np.zeros(used + used // 4 + 16, np.int32)
        self.lists = Lists(starts, starts.copy(), limits, edges, ends)
        self._used = lists.link(self.lists, used, everything, times)
