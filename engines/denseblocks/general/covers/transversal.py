"""A small odd cycle transversal: vertices whose removal leaves a bipartite graph."""

from typing import Any

import numpy as np

from denseblocks.general.graph import AnyGraph, Mask, as_graph
from denseblocks.kernels.base.adjacency import Adjacency, RawAdjacency, lists_of
from denseblocks.kernels.base.context import Words
from denseblocks.kernels.base.intrinsics import Pointer, pointer_to
from denseblocks.kernels.base.jit import inlined, kernel


def odd_cycle_transversal(graph: AnyGraph) -> set[Any]:
    """Find a small set of vertices whose removal leaves a bipartite graph.

    Args:
        graph: A `Graph`, or a NetworkX graph.

    Returns:
        Their ids. The set is minimal, so it is empty for a bipartite graph, but it may not be the
        smallest possible.
    """
    graph = as_graph(graph)
    left, right = bipartition(graph._adjacency)
    return set(graph._named(~(left | right)))


def bipartition(graph: Adjacency, within: Mask | None = None) -> tuple[Mask, Mask]:
    """The two sides that a transversal leaves of the graph, or of some of its vertices.

    Section 5.5.2 takes two greedy independent sets. Any other vertex then comes back if it closes
    no odd cycle.
    """
    rest = np.ones(len(graph.ids), bool) if within is None else within
    first = _independent_set(graph, rest)
    second = _independent_set(graph, rest & ~first)
    others = np.flatnonzero(rest & ~first & ~second)
    others = others[np.argsort(np.diff(graph.starts)[others], kind="stable")]
    order = np.concatenate([np.flatnonzero(first), np.flatnonzero(second), others])
    colours = np.zeros(len(rest), np.int64)
    _colour(graph, order, np.arange(2 * len(rest)), colours)
    return colours == 1, colours == 2


def _independent_set(graph: Adjacency, within: Mask) -> Mask:
    """A maximal one among these vertices, taking the least remaining degree first."""
    chosen = np.zeros(len(within), bool)
    rings = np.arange(2 * len(within))
    _take_thinnest(graph, within.copy(), rings, rings.copy(), chosen)
    return chosen


@inlined
def _enlist(after: Pointer, before: Pointer, head: int, vertex: int) -> None:
    after[vertex], before[vertex] = after[head], head
    before[after[head]] = vertex
    after[head] = vertex


@inlined
def _delist(after: Pointer, before: Pointer, vertex: int) -> None:
    after[before[vertex]], before[after[vertex]] = after[vertex], before[vertex]


@kernel
def _take_thinnest(
    adjacency: Adjacency, remaining: Mask, forward: Words, backward: Words, chosen: Mask
) -> None:
    graph = lists_of(adjacency)
    # The vertices of degree d are a ring, whose head is at size + d.
    size, heads = graph.size, np.zeros(graph.size, np.int64)
    after, before = pointer_to(forward), pointer_to(backward)
    for vertex in range(size):
        if remaining[vertex]:
            heads[vertex] = size
            for edge in range(graph.starts[vertex], graph.starts[vertex + 1]):
                heads[vertex] += remaining[graph.targets[edge]]
            _enlist(after, before, heads[vertex], vertex)
    lowest = size
    while lowest < 2 * size:
        vertex = after[lowest]
        if vertex == lowest:
            lowest += 1
            continue
        chosen[vertex], remaining[vertex] = True, False
        _delist(after, before, vertex)
        for edge in range(graph.starts[vertex], graph.starts[vertex + 1]):
            blocked = graph.targets[edge]
            if not remaining[blocked]:
                continue
            remaining[blocked] = False
            _delist(after, before, blocked)
            for onward in range(graph.starts[blocked], graph.starts[blocked + 1]):
                other = graph.targets[onward]
                if remaining[other]:
                    _delist(after, before, other)
                    heads[other] -= 1
                    _enlist(after, before, heads[other], other)
                    lowest = min(lowest, heads[other])


@inlined
def _class_of(parents: Pointer, vertex: int) -> int:
    """Twice the root of a vertex's component, plus 1 if their colours differ."""
    at = 2 * vertex
    while parents[at] != at:
        parents[at], parents[at ^ 1] = parents[parents[at]], parents[parents[at]] ^ 1
        at = parents[at]
    return at


@inlined
def _closes_odd_cycle(
    graph: RawAdjacency, vertex: int, colours: Words, parents: Pointer, met: Words
) -> bool:
    for edge in range(graph.starts[vertex], graph.starts[vertex + 1]):
        if colours[graph.targets[edge]]:
            colour_class = _class_of(parents, graph.targets[edge])
            if met[colour_class ^ 1] == vertex + 1:
                return True
            met[colour_class] = vertex + 1
    return False


@kernel
def _colour(adjacency: Adjacency, order: Words, classes: Words, colours: Words) -> None:
    """Give colour 1 or 2 to each vertex in turn that keeps the coloured ones bipartite."""
    graph, parents = lists_of(adjacency), pointer_to(classes)
    met = np.zeros(2 * graph.size, np.int64)
    for vertex in order:
        if _closes_odd_cycle(graph, vertex, colours, parents, met):
            continue
        colours[vertex] = 1
        for edge in range(graph.starts[vertex], graph.starts[vertex + 1]):
            if colours[graph.targets[edge]]:
                own, other = _class_of(parents, vertex), _class_of(parents, graph.targets[edge])
                parents[own], parents[own ^ 1] = other ^ 1, other
    for vertex in order:
        colours[vertex] *= 1 + (_class_of(parents, vertex) & 1)
