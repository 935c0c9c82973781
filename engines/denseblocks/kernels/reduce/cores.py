"""Peels a graph to its (alpha, beta)-core, as all four papers do: Lemma 9 of Dai et al. 2023.

A vertex of a block misses at most k of the other side, so it has the rest as neighbours within the
block, and peeling never reaches it. The same goes for a vertex that extends the block.
"""

from typing import NamedTuple

import numpy as np

from denseblocks.kernels.base.adjacency import (
    Adjacency,
    Vertices,
    append_if,
    degree,
    lists_of,
    starts_of,
)
from denseblocks.kernels.base.context import Words, stopped
from denseblocks.kernels.base.intrinsics import Pointer, pointer_to
from denseblocks.kernels.base.jit import kernel, step, subkernel


class _Peeling(NamedTuple):
    """One side's state in peeling: its least allowed degree, its degrees, and its removal queue."""

    side: Adjacency
    least: int
    degrees: Vertices  # below `least` once a vertex is queued
    queue: Vertices


@subkernel
def _peeling(side: Adjacency, least: int) -> _Peeling:
    size = len(side.ids)
    return _Peeling(side, least, np.zeros(size, np.int32), np.zeros(size + 1, np.int32))


@step
def _drain(this: _Peeling, queued: int, other: _Peeling, shared: Pointer) -> int:
    """Remove one side's queued vertices, and queue those of the other side that fall short."""
    side, degrees, queue = lists_of(this.side), pointer_to(other.degrees), pointer_to(other.queue)
    fallen = 0
    for at in range(queued):
        if stopped(shared):
            return 0
        vertex = this.queue[at]
        for edge in range(side.starts[vertex], side.starts[vertex + 1]):
            target = side.targets[edge]
            fallen = append_if(queue, fallen, target, degrees[target] == other.least)
            degrees[target] -= 1
    return fallen


@step
def _peel(rows: _Peeling, columns: _Peeling, shared: Pointer) -> None:
    side, column_degrees = lists_of(rows.side), pointer_to(columns.degrees)
    # Counting up from the rows that survive skips the edges of the many that do not.
    for row in range(side.size):
        if degree(side, row) >= rows.least and not stopped(shared):
            rows.degrees[row] = degree(side, row)
            for edge in range(side.starts[row], side.starts[row + 1]):
                column_degrees[side.targets[edge]] += 1
    queued = 0
    for column in range(len(columns.degrees)):
        falls = (column_degrees[column] > 0) & (column_degrees[column] < columns.least)
        queued = append_if(pointer_to(columns.queue), queued, column, falls)
    while queued:
        queued = _drain(rows, _drain(columns, queued, rows, shared), columns, shared)


@subkernel
def _survivors(peeled: _Peeling) -> Vertices:
    """The vertices that remain, highest degree first."""
    most = 0
    for remaining in peeled.degrees:
        most = max(most, remaining)
    counts = np.zeros(most + 1, np.int32)
    for remaining in peeled.degrees:
        if remaining >= peeled.least:
            counts[most - remaining] += 1
    places = starts_of(counts)
    order = np.zeros(places[-1], np.int32)
    for vertex in range(len(peeled.degrees)):
        if peeled.degrees[vertex] >= peeled.least:
            order[places[most - peeled.degrees[vertex]]] = vertex
            places[most - peeled.degrees[vertex]] += 1
    return order


@subkernel
def _picked(values: Vertices, order: Vertices) -> Vertices:
    picked = np.zeros(len(order), np.int32)
    for at in range(len(order)):
        picked[at] = values[order[at]]
    return picked


@subkernel
def _renumbered(
    peeled: _Peeling, order: Vertices, other: Adjacency, other_order: Vertices, shared: Pointer
) -> Adjacency:
    """One side of the core. Filling its lists from the other side, in order, sorts them."""
    starts = starts_of(_picked(peeled.degrees, order))
    targets = np.zeros(starts[-1] + 1, np.int32)
    places = np.zeros(len(peeled.degrees), np.int64)  # one past; 0 for a vertex that is gone
    for at in range(len(order)):
        places[order[at]] = starts[at] + 1
    for at in range(len(other_order)):
        if stopped(shared):
            break
        for edge in range(other.starts[other_order[at]], other.starts[other_order[at] + 1]):
            place = places[other.targets[edge]]
            targets[place] = at  # as in `append_if`, word 0 takes what is not wanted
            places[other.targets[edge]] = place + (place > 0)
    return Adjacency(starts, targets[1:], _picked(peeled.side.ids, order))


@kernel
def core_of(
    rows: Adjacency, columns: Adjacency, row_degree: int, column_degree: int, shared: Words
) -> tuple[Adjacency, Adjacency]:
    """The largest subgraph with these least degrees, each side ordered by falling degree.

    After a stop the result means nothing.
    """
    flags = pointer_to(shared)
    peeled_rows, peeled_columns = _peeling(rows, row_degree), _peeling(columns, column_degree)
    _peel(peeled_rows, peeled_columns, flags)
    row_order, column_order = _survivors(peeled_rows), _survivors(peeled_columns)
    return (
        _renumbered(peeled_rows, row_order, columns, column_order, flags),
        _renumbered(peeled_columns, column_order, rows, row_order, flags),
    )
