"""Sparse graphs, as sorted adjacency lists."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from denseblocks.kernels.base.context import Words
from denseblocks.kernels.base.intrinsics import Pointer, pointer_to
from denseblocks.kernels.base.jit import inlined, kernel, subkernel

Vertices = NDArray[np.int32]


class Adjacency(NamedTuple):
    """One side of a graph: vertex `v` has the neighbours `targets[starts[v]:starts[v + 1]]`."""

    starts: Words
    targets: Vertices
    ids: Vertices  # each vertex's index in the caller's graph


class RawAdjacency(NamedTuple):
    """An `Adjacency` as raw pointers, for use inside kernels."""

    size: int
    starts: Pointer
    targets: Pointer
    ids: Pointer


@inlined
def lists_of(side: Adjacency) -> RawAdjacency:
    return RawAdjacency(
        len(side.ids), pointer_to(side.starts), pointer_to(side.targets), pointer_to(side.ids)
    )


@inlined
def degree(side: RawAdjacency, vertex: int) -> int:
    return side.starts[vertex + 1] - side.starts[vertex]


@inlined
def is_adjacent(side: RawAdjacency, vertex: int, other: int) -> bool:
    first, end = side.starts[vertex], side.starts[vertex + 1]
    while first < end:
        middle = (first + end) >> 1
        if side.targets[middle] == other:
            return True
        if side.targets[middle] < other:
            first = middle + 1
        else:
            end = middle
    return False


@inlined
def add_to_neighbours(side: RawAdjacency, vertex: int, counts: Pointer, amount: int) -> int:
    """Add to the count of each of a vertex's neighbours. Returns their number."""
    for edge in range(side.starts[vertex], side.starts[vertex + 1]):
        counts[side.targets[edge]] += amount
    return degree(side, vertex)


@inlined
def append_if(vertices: Pointer, end: int, vertex: int, wanted: bool) -> int:
    """Append to a list that has a word to spare, and return its new end.

    It writes either way: with an `if` here and in `two_hop`, searches take about 6% longer.
    """
    vertices[end] = vertex
    return end + wanted


@subkernel
def starts_of(degrees: Vertices) -> Words:
    starts = np.zeros(len(degrees) + 1, np.int64)
    for vertex in range(len(degrees)):
        starts[vertex + 1] = starts[vertex] + degrees[vertex]
    return starts


@subkernel
def _indices(count: int) -> Vertices:
    indices = np.zeros(count, np.int32)
    for index in range(count):
        indices[index] = index
    return indices


@subkernel
def _transposed(side: Adjacency, ids: Vertices) -> Adjacency:
    """The other side of the same edges, with sorted lists and no edge twice."""
    degrees = np.zeros(len(ids), np.int32)
    latest = np.zeros(len(ids), np.int32)
    for vertex in range(len(side.ids)):
        for edge in range(side.starts[vertex], side.starts[vertex + 1]):
            target = side.targets[edge]
            degrees[target] += latest[target] != vertex + 1
            latest[target] = vertex + 1
    starts = starts_of(degrees)
    targets = np.zeros(starts[-1], np.int32)
    for vertex in range(len(side.ids) - 1, -1, -1):
        for edge in range(side.starts[vertex], side.starts[vertex + 1]):
            target = side.targets[edge]
            if latest[target] != -vertex - 1:
                latest[target] = -vertex - 1
                degrees[target] -= 1
                targets[starts[target] + degrees[target]] = vertex
    return Adjacency(starts, targets, ids)


@kernel
def adjacency_of(
    rows: Vertices, columns: Vertices, row_count: int, column_count: int
) -> tuple[Adjacency, Adjacency]:
    """Both sides of the graph with these edges."""
    degrees = np.zeros(row_count, np.int32)
    for row in rows:
        degrees[row] += 1
    starts = starts_of(degrees)
    targets = np.zeros(len(rows), np.int32)
    for edge in range(len(rows)):
        degrees[rows[edge]] -= 1
        targets[starts[rows[edge]] + degrees[rows[edge]]] = columns[edge]
    unsorted = Adjacency(starts, targets, _indices(row_count))
    by_column = _transposed(unsorted, _indices(column_count))
    return _transposed(by_column, unsorted.ids), by_column
