"""Pivot enumeration for any hereditary property: one that every subgraph of a block also has.

This is Algorithm 2 of Dai et al. 2023. `skippable` gives the skipping sets of their Theorem 3.1,
which are safe to skip because the pivot extends any block that is made of them alone.

The property is the caller's Python code, so this runs at Python's speed and suits small graphs.
"""

from collections.abc import Iterator
from typing import NamedTuple, Protocol

import numpy as np

from denseblocks.graph import Graph
from denseblocks.kernels.base.context import RANK_BITS
from denseblocks.planning.query import whole_number
from denseblocks.planning.records import Record
from denseblocks.results import Block


class Vertex(NamedTuple):
    """A vertex of the graph, by its side and its index."""

    side: int
    """0 for left, 1 for right."""
    number: int
    """Its position within that side."""


class Subgraph(NamedTuple):
    """A set of vertices, with the neighbours of every vertex of the whole graph."""

    vertices: frozenset[Vertex]
    neighbours: dict[Vertex, frozenset[Vertex]]

    def missed_by(self, vertex: Vertex) -> set[Vertex]:
        """The vertices here that are opposite `vertex` and not adjacent to it."""
        return {
            other for other in self.vertices - self.neighbours[vertex] if other.side != vertex.side
        }


class HereditaryProperty(Protocol):
    """The interface that `maximal_subgraphs` needs from a caller's own kind of block."""

    def admits(self, block: Subgraph, vertex: Vertex) -> bool:
        """Whether `block`, which has the property, keeps it with `vertex` added."""

    def skippable(
        self, block: Subgraph, pivot: Vertex, candidates: frozenset[Vertex]
    ) -> set[Vertex]:
        """Candidates such that `pivot` extends any block made of `block` and only them.

        The empty set is always right, and turns pivoting off.
        """


class DefectiveBiclique:
    """An example of a `HereditaryProperty`: at most `k` edges are missing in all."""

    def __init__(self, k: int) -> None:
        self.k = whole_number("k", k, 0)

    def admits(self, block: Subgraph, vertex: Vertex) -> bool:
        missing = sum(len(block.missed_by(member)) for member in block.vertices if member.side == 0)
        return missing + len(block.missed_by(vertex)) <= self.k

    def skippable(
        self, block: Subgraph, pivot: Vertex, candidates: frozenset[Vertex]
    ) -> set[Vertex]:
        if block.missed_by(pivot):
            return set()  # others may use up the misses that the pivot needs
        adjacent = block.neighbours[pivot]
        return {other for other in candidates if other.side == pivot.side or other in adjacent}


def maximal_subgraphs(
    graph: Graph, rule: HereditaryProperty, min_left: int = 1, min_right: int = 1
) -> Iterator[Block]:
    """Enumerate the maximal subgraphs that have a hereditary property.

    Args:
        graph: The graph to search.
        rule: The property.
        min_left: The fewest left vertices in a block, inclusive.
        min_right: The fewest right vertices, likewise.

    Returns:
        A lazy iterator that gives each block once.
    """
    least = whole_number("min_left", min_left, 1), whole_number("min_right", min_right, 1)
    neighbours = {
        Vertex(side, number): frozenset(
            Vertex(1 - side, other)
            for other in lists.targets[lists.starts[number] : lists.starts[number + 1]].tolist()
        )
        for side, lists in enumerate(graph._sides)
        for number in range(len(lists.ids))
    }
    return (_block(graph, found) for found in _maximal(neighbours, rule, least))


class _Branch(NamedTuple):
    """A node of the search tree: a block, the vertices that may join, and those already tried."""

    block: Subgraph
    candidates: frozenset[Vertex]
    excluded: frozenset[Vertex]


def _maximal(
    neighbours: dict[Vertex, frozenset[Vertex]], rule: HereditaryProperty, least: tuple[int, int]
) -> Iterator[Subgraph]:
    empty = Subgraph(frozenset(), neighbours)
    singles = frozenset(vertex for vertex in neighbours if rule.admits(empty, vertex))
    stack = [iter([_Branch(empty, singles, frozenset())])]
    while stack:
        node = next(stack[-1], None)
        if node is None:
            stack.pop()
            continue
        reachable = node.block.vertices | node.candidates
        if any(sum(vertex.side == side for vertex in reachable) < least[side] for side in (0, 1)):
            continue
        if node.candidates:
            stack.append(_children(node, rule))
        elif not node.excluded:
            yield node.block


def _children(node: _Branch, rule: HereditaryProperty) -> Iterator[_Branch]:
    block, candidates, excluded = node
    pivots = sorted(candidates | excluded)
    skipped = max((rule.skippable(block, pivot, candidates) - {pivot} for pivot in pivots), key=len)
    for vertex in sorted(candidates - skipped):
        candidates -= {vertex}
        larger = block._replace(vertices=block.vertices | {vertex})
        fitting = frozenset(other for other in candidates | excluded if rule.admits(larger, other))
        yield _Branch(larger, candidates & fitting, excluded & fitting)
        excluded |= {vertex}


def _block(graph: Graph, found: Subgraph) -> Block:
    left, right = (
        np.array([vertex.number for vertex in found.vertices if vertex.side == side])
        for side in (0, 1)
    )
    edges = sum(len(found.neighbours[vertex] & found.vertices) for vertex in found.vertices) // 2
    return Record(edges << RANK_BITS, left, right).block(graph)
