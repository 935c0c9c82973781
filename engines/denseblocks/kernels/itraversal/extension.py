"""The steps of a reverse search that touch the whole graph."""

import numpy as np

from denseblocks.kernels.base.adjacency import Adjacency, Vertices
from denseblocks.kernels.base.context import Words
from denseblocks.kernels.base.jit import kernel, subkernel


@kernel
def neighbour_counts(side: Adjacency, members: Words, other_size: int) -> Vertices:
    """How many of `members` each vertex of the other side is adjacent to."""
    counts = np.zeros(other_size, np.int32)
    for member in members:
        for edge in range(side.starts[member], side.starts[member + 1]):
            counts[side.targets[edge]] += 1
    return counts


@subkernel
def _count_in(side: Adjacency, vertex: int, counts: Vertices) -> None:
    for edge in range(side.starts[vertex], side.starts[vertex + 1]):
        counts[side.targets[edge]] += 1


@kernel
def additions(
    this: Adjacency, other: Adjacency, members: Words, others: Words, k: int, most: int
) -> Words:
    """Up to `most` vertices of this side that together keep a k-biplex one, lowest first."""
    size, other_size = len(this.ids), len(other.ids)
    hits = neighbour_counts(other, others, size)
    other_hits = neighbour_counts(this, members, other_size)
    # A vertex fits if it misses at most k, and none that has no slack left.
    saturated_hits = np.zeros(size, np.int32)
    is_saturated = np.zeros(other_size, np.int32)
    for member in members:
        hits[member] = -k - 1
    added = np.zeros(min(most, size), np.int64)
    count, saturated, stale = 0, 0, True
    for vertex in range(size):
        if hits[vertex] < len(others) - k or count == most:
            continue
        for opposite in others[: len(others) if stale else 0]:
            if len(members) + count - other_hits[opposite] == k and not is_saturated[opposite]:
                is_saturated[opposite] = 1
                saturated += 1
                _count_in(other, opposite, saturated_hits)
        stale = False
        if saturated_hits[vertex] == saturated:
            added[count] = vertex
            count += 1
            _count_in(this, vertex, other_hits)
            stale = hits[vertex] < len(others)
    return added[:count]
