"""Maximum matchings by Hopcroft and Karp, and least covers from them by König's theorem."""

from typing import NamedTuple

import numpy as np

from denseblocks.general.graph import Mask
from denseblocks.kernels.base.adjacency import Adjacency, RawAdjacency, lists_of
from denseblocks.kernels.base.context import Words
from denseblocks.kernels.base.intrinsics import Pointer, pointer_to
from denseblocks.kernels.base.jit import kernel, step

_NONE = -1


class Matching(NamedTuple):
    """A maximum matching of a bipartite graph, and a minimum vertex cover of the same size."""

    mates: Words  # for each left vertex: a right one, or -1
    left_cover: Mask
    right_cover: Mask


def maximum_matching(graph: Adjacency, left: Mask, right: Mask) -> Matching:
    """Of the edges from `left` to `right`. A vertex that is in both has a copy on each side."""
    mates, owners, levels, queue, cursors = np.full((5, len(left)), _NONE, np.int64)
    _match(graph, np.flatnonzero(left), right, mates, owners, levels, queue, cursors)
    # The last search reached all that an alternating path from a free left vertex can.
    reached = levels != _NONE
    return Matching(mates, left & ~reached, (owners != _NONE) & reached[owners])


def least_cover(graph: Adjacency, left: Mask, right: Mask) -> Mask:
    """Of the edges between two disjoint sets."""
    matching = maximum_matching(graph, left, right)
    return matching.left_cover | matching.right_cover


class _Phase(NamedTuple):
    """The arrays of a Hopcroft-Karp phase: a breadth-first layering, then augmenting paths."""

    graph: RawAdjacency
    right: Mask
    mates: Pointer
    owners: Pointer  # for each right vertex: a left one
    levels: Pointer
    queue: Pointer  # and then the path being tried
    cursors: Pointer  # for each left vertex: its next edge to try


@step
def _lay_levels(phase: _Phase, left: Words) -> bool:
    """Search breadth first from the free left vertices. Says whether a free right one is met."""
    graph, head, end, augmentable = phase.graph, 0, 0, False
    for at in range(len(left)):
        vertex = left[at]
        phase.cursors[vertex], phase.levels[vertex] = graph.starts[vertex], _NONE
        if phase.mates[vertex] == _NONE:
            phase.levels[vertex], phase.queue[end] = 0, vertex
            end += 1
    while head < end:
        vertex = phase.queue[head]
        head += 1
        for edge in range(graph.starts[vertex], graph.starts[vertex + 1]):
            owner = phase.owners[graph.targets[edge]]
            if owner == _NONE:
                augmentable |= phase.right[graph.targets[edge]]
            elif phase.levels[owner] == _NONE:
                phase.levels[owner], phase.queue[end] = phase.levels[vertex] + 1, owner
                end += 1
    return augmentable


@step
def _augment(phase: _Phase, start: int) -> None:
    graph, path, depth = phase.graph, phase.queue, 0
    path[0] = start
    while depth >= 0:
        vertex = path[depth]
        if phase.cursors[vertex] == graph.starts[vertex + 1]:
            depth -= 1
            continue
        target = graph.targets[phase.cursors[vertex]]
        phase.cursors[vertex] += 1
        owner = phase.owners[target]
        if owner == _NONE and phase.right[target]:
            for at in range(depth + 1):
                mate = graph.targets[phase.cursors[path[at]] - 1]
                phase.mates[path[at]], phase.owners[mate] = mate, path[at]
            return
        if owner != _NONE and phase.levels[owner] == depth + 1:
            depth += 1
            path[depth] = owner


@kernel
def _match(
    graph: Adjacency,
    left: Words,
    right: Mask,
    mates: Words,
    owners: Words,
    levels: Words,
    queue: Words,
    cursors: Words,
) -> None:
    phase = _Phase(
        lists_of(graph), right, pointer_to(mates), pointer_to(owners), pointer_to(levels),
        pointer_to(queue), pointer_to(cursors),
    )  # fmt: skip
    while _lay_levels(phase, left):
        for vertex in left:
            if mates[vertex] == _NONE:
                _augment(phase, vertex)
