"""Vertex cover by structural rounding (chapter 5): edit to a bipartite graph, solve, and lift."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from denseblocks.general.covers.matching import least_cover, maximum_matching
from denseblocks.general.covers.transversal import bipartition
from denseblocks.general.graph import AnyGraph, Mask, as_graph, induced_by
from denseblocks.kernels.base.adjacency import Adjacency
from denseblocks.kernels.base.context import Words
from denseblocks.kernels.base.jit import kernel

_MORE_ROUNDS = 16


@dataclass(frozen=True, slots=True)
class VertexCover:
    """The result of `vertex_cover`."""

    vertices: frozenset[Any]
    """Every edge has an end here."""
    lower_bound: int
    """No cover has fewer vertices than this."""


def vertex_cover(graph: AnyGraph) -> VertexCover:
    """Find a small set of vertices that touches every edge.

    Args:
        graph: A `Graph`, or a NetworkX graph.

    Returns:
        The cover, and a lower bound on any cover. It exceeds the minimum by no more than the size
        of `odd_cycle_transversal(graph)`.
    """
    graph = as_graph(graph)
    whole, everything = graph._adjacency, np.ones(graph.vertex_count, bool)
    # The double cover solves the linear relaxation. By Nemhauser and Trotter, some least cover
    # agrees with it wherever it is whole, so only the halves are left to round.
    mates, first_copy, second_copy = maximum_matching(whole, everything, everything)
    certain, halves = first_copy & second_copy, first_copy ^ second_copy
    lower_bound = _bound(mates)
    rest = induced_by(whole, halves)
    left, right = (side & halves for side in bipartition(whole))
    partial = least_cover(rest, left, right)
    covers = (
        partial | lift for lift in _lifts(rest, halves & ~(left | right), (left | right) & ~partial)
    )
    best = min((_spared(rest, cover, np.flatnonzero(cover)) for cover in covers), key=np.sum)
    best = _rounded_again(rest, halves, best, lower_bound - int(certain.sum()))
    return VertexCover(frozenset(graph._named(certain | best)), lower_bound)


def _lifts(graph: Adjacency, transversal: Mask, outside: Mask) -> Iterator[Mask]:
    """Section 5.3: ways to cover the edges among the transversal and what the exact solve left out.

    The naive lift becomes the greedy one when its needless vertices are spared.
    """
    yield transversal
    crossing = least_cover(graph, transversal, outside)
    for approximate in (_matched, _rounded):
        yield approximate(graph, transversal | outside)  # apx; recursive
        inner = approximate(graph, transversal)
        yield inner | least_cover(graph, transversal & ~inner, outside)  # oct-first; recursive-oct
        yield crossing | approximate(graph, transversal & ~crossing)  # bip-first; recursive-bip


def _rounded(graph: Adjacency, within: Mask) -> Mask:
    left, right = bipartition(graph, within)
    return least_cover(graph, left, right) | (within & ~left & ~right)


def _rounded_again(graph: Adjacency, within: Mask, cover: Mask, lower_bound: int) -> Mask:
    """Solve exactly between what a cover leaves out and a random independent set inside it.

    That set is itself a solution, so a cover never grows. Ties go to the other solution.
    """
    random = np.random.default_rng(0)
    for _ in range(_MORE_ROUNDS):
        if cover.sum() == lower_bound:
            break
        outside = within & ~cover
        inside = within & ~_spared(graph, within, random.permutation(np.flatnonzero(cover)))
        cover = (cover & ~inside) | least_cover(graph, outside, inside)
        cover = _spared(graph, cover, np.flatnonzero(cover))
    return cover


@kernel
def _spared(graph: Adjacency, cover: Mask, order: Words) -> Mask:
    """The cover without each vertex, in turn, whose neighbours are all still in it."""
    kept = cover.copy()
    for vertex in order:
        edge, end = graph.starts[vertex], graph.starts[vertex + 1]
        while edge < end and kept[graph.targets[edge]]:
            edge += 1
        kept[vertex] = edge < end
    return kept


@kernel
def _matched(graph: Adjacency, within: Mask) -> Mask:
    """The standard 2-approximation: both ends of a maximal matching."""
    ends = np.zeros(len(within), np.bool_)
    for vertex in range(len(within)):
        for edge in range(graph.starts[vertex], graph.starts[vertex + 1]):
            if ends[vertex] or not within[vertex]:
                break
            if within[graph.targets[edge]] and not ends[graph.targets[edge]]:
                ends[vertex] = ends[graph.targets[edge]] = True
    return ends


@kernel
def _bound(mates: Words) -> int:
    """A matching of the double cover is disjoint paths and cycles. Each needs half its edges.

    A maximum one has no path of odd length, so only cycles round up.
    """
    bound, visited = 0, np.zeros(len(mates), np.bool_)
    for start in range(len(mates)):
        vertex, length = start, 0
        while mates[vertex] >= 0 and not visited[vertex]:
            visited[vertex] = True
            vertex, length = mates[vertex], length + 1
        bound += length + (length & 1 if vertex == start else 0)
    return bound // 2
