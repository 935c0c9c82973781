"""A tree decomposition, as the order in which to join the edges into ever larger parts.

The *boundary* of a part is its vertices that have edges outside it too. Eliminating a vertex joins
the parts that hold it, within one bag. Each vertex has a *slot* that no other in its bags has.
"""

import heapq
import math
from collections import Counter, defaultdict
from itertools import count
from typing import NamedTuple

from denseblocks.general.paths.forests import Instance, neighbours_in
from denseblocks.planning.limits import Control

LARGEST_BAG = 10
MOST_COST = 2**29
"""Some seconds, and some hundreds of megabytes."""

_ROW_COST = 64  # of keeping a state, where trying a pair of them costs 1


class Join(NamedTuple):
    """One step of the decomposition, which merges two parts.

    Parts are numbered with the edges first, and then the joins. Slot s is bit 2s of a mask.
    """

    left: int
    right: int
    forgotten: int  # the slots of the vertices that leave the boundary
    single: int  # of those that have room for one edge only
    most_states: int


class Decomposition(NamedTuple):
    """The edges, the joins that merge them in order, and the estimated work of doing so."""

    edges: list[int]  # the slots of each edge's ends
    joins: list[Join]  # the last is the root
    cost: int


def decompose(core: Instance, control: Control) -> Decomposition | None:
    """The cheaper of two greedy decompositions, or None if both are too wide."""
    orders = (_bags(core, sweeping, control) for sweeping in (False, True))
    found = [tree for bags in orders if bags and (tree := _joins(core, bags, control))]
    return min(found, key=lambda tree: tree.cost, default=None)


def _bags(core: Instance, sweeping: bool, control: Control) -> dict[int, set[int]] | None:
    """Eliminate the least degree first. A sweep stays beside what has gone, and suits meshes."""
    neighbours, bags, touched = neighbours_in(core.edges), {}, set[int]()

    def rank(vertex: int) -> tuple[bool, int, int]:
        return sweeping and vertex not in touched, len(neighbours[vertex]), vertex

    heap = sorted(map(rank, neighbours))
    while heap:
        *_, vertex = entry = heapq.heappop(heap)
        if vertex not in neighbours or entry != rank(vertex):
            continue
        bag = bags[vertex] = neighbours.pop(vertex)
        if len(bag) >= LARGEST_BAG:
            return None
        control.spend(1000)
        touched |= bag
        for other in bag:
            neighbours[other] |= bag
            neighbours[other] -= {other, vertex}
            heapq.heappush(heap, rank(other))
    return bags


def _joins(core: Instance, bags: dict[int, set[int]], control: Control) -> Decomposition | None:
    slots: dict[int, int] = {}
    for vertex, later in reversed(bags.items()):
        used = {slots[other] for other in later}
        slots[vertex] = next(4**slot for slot in count() if 4**slot not in used)
    turn = {vertex: at for at, vertex in enumerate(bags)}
    degrees = Counter(vertex for edge in core.edges for vertex in edge)
    boundaries = [Counter(edge) for edge in core.edges]  # with each vertex's edges in the part
    states = [3] * len(boundaries)
    waiting, joins, cost = defaultdict[int, list[int]](list), [], 0

    def wait(part: int) -> None:
        waiting[min(map(turn.__getitem__, boundaries[part]), default=len(turn))].append(part)

    for part in range(len(boundaries)):
        wait(part)
    for now in range(len(turn) + 1):
        parts = sorted(waiting.pop(now, []), key=states.__getitem__, reverse=True)
        for other in parts[1:]:
            control.spend(2000)
            both = boundaries[parts[0]] + boundaries[other]
            boundary = Counter({at: edges for at, edges in both.items() if edges < degrees[at]})
            pairs = states[parts[0]] * states[other]
            most = math.prod(2 + min(edges, core.room[at]) for at, edges in boundary.items())
            states.append(min(pairs, most))
            boundaries.append(boundary)
            cost += pairs + _ROW_COST * states[-1]
            if cost > MOST_COST:
                return None
            forgotten = sum(slots[at] for at in both if at not in boundary)
            single = sum(slots[at] for at in both if core.room[at] == 1)
            joins.append(Join(parts[0], other, forgotten, single, states[-1]))
            parts[0] = len(boundaries) - 1
        if parts:
            wait(parts[0])
    return Decomposition([slots[one] + slots[other] for one, other in core.edges], joins, cost)
