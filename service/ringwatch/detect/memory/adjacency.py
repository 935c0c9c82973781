"""One side of the review graph, users or products: its adjacency lists and its degree histogram."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from ringwatch.detect.kernels import lists
from ringwatch.detect.kernels.lists import EdgeLists, Times
from ringwatch.detect.kernels.strings import Ids

Array = TypeVar("Array", bound=NDArray[Any])

CLASSES = 64


def size_class(counts: NDArray[Any]) -> Ids:
    """Return each count's bit length: 0 for 0, 1 for 1, 2 for 2 and 3, 3 for 4 to 7, and so on."""
    classes: Ids = np.frexp(counts.astype(np.float32))[1]
    return classes


def grown(array: Array, length: int, fill: int = 0) -> Array:
    """Return the array with at least `length` entries.

    It over-allocates, to amortise the copying.
    """
    if length <= len(array):
        return array
    larger: Any = np.zeros(length + length // 8, array.dtype)
    larger[: len(array)] = array
    if fill:
        larger[len(array) :] = fill
    return larger  # type: ignore[no-any-return]


class GraphSide:
    """Owns one side's `EdgeLists`, and rebuilds them when they run out of spare capacity."""

    def __init__(self) -> None:
        self.lists = EdgeLists(*(np.zeros(0, np.int32) for _ in EdgeLists._fields))
        self.classes = np.zeros(CLASSES, np.int64)
        """How many vertices that have a review are in each `size_class`."""
        self._used = 0

    @property
    def population(self) -> int:
        """The number of vertices that have a review."""
        return int(self.classes.sum())

    def degrees(self, vertices: Ids) -> Ids:
        """Return the number of reviews of each of these vertices."""
        return self.lists.stops[vertices] - self.lists.starts[vertices]

    @contextmanager
    def changing(self, vertices: Ids) -> Iterator[None]:
        """Wrap any change to these distinct vertices' reviews, to keep `classes` up to date."""
        before = np.bincount(size_class(self.degrees(vertices)), minlength=CLASSES)
        yield
        after = np.bincount(size_class(self.degrees(vertices)), minlength=CLASSES)
        self.classes[1:] += (after - before)[1:]

    def make_room(self, vertices: int, edges: int) -> None:
        """Grow the arrays to hold this many vertices and edges in all."""
        starts, stops, limits = (grown(column, vertices) for column in self.lists[:3])
        self.lists = EdgeLists(
            starts, stops, limits, self.lists.edges, grown(self.lists.ends, edges)
        )

    def link(self, edges: Ids, everything: Ids, times: Times) -> None:
        """Add `edges` to their vertices' lists.

        `everything` is all the edges, these included, in time order. It is used if the lists must
        be rebuilt.
        """
        self._used = lists.link(self.lists, self._used, edges, times)
        if self._used < 0:
            self.build(self.lists.ends, len(self.lists.starts), everything, times)

    def build(self, ends: Ids, vertices: int, everything: Ids, times: Times) -> None:
        """Rebuild the lists from `everything`, with an eighth of each to spare.

        `ends` gives each edge's vertex on this side, and `vertices` is how many there are.
        """
        room = np.bincount(ends[everything], minlength=vertices)
        room += room // 8
        limits, used = np.cumsum(room, dtype=np.int32), int(room.sum())
        starts = limits - room.astype(np.int32)
        edges = np.zeros(used + used // 4 + 16, np.int32)
        self.lists = EdgeLists(starts, starts.copy(), limits, edges, ends)
        self._used = lists.link(self.lists, used, everything, times)
