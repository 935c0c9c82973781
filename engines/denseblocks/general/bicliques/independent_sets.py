"""The maximal independent sets of part of a graph, by the method of Tsukiyama et al."""

from collections.abc import Iterable, Iterator

from denseblocks.general.graph import neighbours_of
from denseblocks.kernels.base.adjacency import Adjacency
from denseblocks.planning.limits import Control

PYTHON_STEP = 100
"""The units of work that a step in Python is worth."""


def maximal_independent_sets(
    graph: Adjacency, vertices: Iterable[int], control: Control
) -> Iterator[list[int]]:
    """Each once, with polynomial delay. Vertices come in one at a time, and sets are bitsets."""
    inside = set(vertices)
    within = {}
    for vertex in sorted(inside):
        within[vertex] = inside.intersection(neighbours_of(graph, vertex))
        control.spend(PYTHON_STEP + len(within[vertex]))
    free = [vertex for vertex, others in within.items() if not others]
    order = [vertex for vertex, others in within.items() if others]
    place = {vertex: at for at, vertex in enumerate(order)}
    adjacent = [sum(1 << place[other] for other in within[vertex]) for vertex in order]
    stack = [(0, 0)]
    while stack:
        first, chosen = stack.pop()
        for at in range(first, len(order)):
            if not chosen & adjacent[at]:
                chosen |= 1 << at
                continue
            control.spend(10 * PYTHON_STEP)
            if _may_swap(adjacent, chosen, at):
                stack.append((at + 1, chosen & ~adjacent[at] | 1 << at))
        control.spend(PYTHON_STEP * (1 + len(order)))
        yield free + [order[at] for at in _members(chosen)]


def _may_swap(adjacent: list[int], chosen: int, new: int) -> bool:
    """Whether `new`, in place of its neighbours, gives a maximal set that no other parent gives.

    The one parent is the set that a greedy pass would make of what stays.
    """
    staying = greedy = chosen & ~adjacent[new]
    freed = chosen & adjacent[new]
    for evicted in _members(freed):
        freed |= adjacent[evicted]
    for vertex in _members(freed & (1 << new) - 1):
        if not adjacent[vertex] & (staying | 1 << new):
            return False
        if not adjacent[vertex] & greedy:
            greedy |= 1 << vertex
    return greedy == chosen


def _members(bits: int) -> Iterator[int]:
    while bits:
        yield (bits & -bits).bit_length() - 1
        bits &= bits - 1
