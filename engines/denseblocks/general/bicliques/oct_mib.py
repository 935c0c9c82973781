"""OCT-MIB (Algorithm 3) and its subroutine MCB (section 4.3.3), on Python's sets.

Both grow *blueprints*: bicliques whose near side is some vertices of an independent set, together
with *extra* vertices from a pool. The dissertation takes extras from both sides of the bipartite
part at once. Here each side is the pool in turn, which finds as much: if a biclique's near side
meets both, its far side lies in the transversal, and it is found the other way round.
"""

import copy
from collections.abc import Callable, Iterable, Iterator
from functools import cache
from itertools import product, tee

import numpy as np

from denseblocks.general.bicliques.doubled_graph import Pair, bicliques
from denseblocks.general.bicliques.independent_sets import PYTHON_STEP, maximal_independent_sets
from denseblocks.general.covers.transversal import bipartition
from denseblocks.general.graph import induced_by, neighbours_of
from denseblocks.kernels.base.adjacency import Adjacency
from denseblocks.planning.limits import Control

PackedSide = frozenset[int]
Sides = tuple[PackedSide, PackedSide]

_NOTHING: PackedSide = frozenset()


def oct_mib(graph: Adjacency, control: Control) -> Iterator[Pair]:
    left, right = bipartition(graph)
    search, transversal = _BlueprintSearch(graph, control), ~(left | right)
    for near, far in bicliques(induced_by(graph, ~transversal), 1, 1, control):
        sides = frozenset(near), frozenset(far)
        if not search.joinable(*sides) and not search.joinable(*sides[::-1]):
            yield near, far

    pools = [frozenset(np.flatnonzero(side).tolist()) for side in (left, right)]
    # Seeds do not depend on the independent set. Copies of a tee share what has been made so far.
    seeds = cache(lambda vertex, pool: tee(search.seeds(vertex, pool), 1)[0])
    known: set[frozenset[PackedSide]] = set()
    for found in maximal_independent_sets(graph, np.flatnonzero(transversal).tolist(), control):
        independent = frozenset(found)
        for vertex, pool in product(found, pools):
            start = copy.copy(seeds(vertex, pool))
            reach = search.neighbours(vertex)
            for sides, joinable in search.grown(vertex, start, independent, pool, reach):
                # A biclique is met once for each independent set that holds its part of a side.
                if not joinable and frozenset(sides) not in known:
                    known.add(frozenset(sides))
                    yield list(sides[0]), list(sides[1])


class _BlueprintSearch:
    """Seeds and grows the blueprints of one independent set and one pool."""

    def __init__(self, graph: Adjacency, control: Control) -> None:
        self._graph, self._control = graph, control
        self.neighbours: Callable[[int], PackedSide] = cache(
            lambda vertex: frozenset(neighbours_of(graph, vertex))
        )

    def joinable(self, side: PackedSide, other: PackedSide) -> PackedSide:
        """The vertices that could join `side`."""
        self._control.spend(PYTHON_STEP * (10 + len(side) + len(other)))
        common = frozenset.intersection(*map(self.neighbours, other)) - side
        return frozenset(vertex for vertex in common if side.isdisjoint(self.neighbours(vertex)))

    def seeds(self, vertex: int, pool: PackedSide) -> Iterator[Sides]:
        """The extras and far sides that go with one vertex: the initialisation phase."""
        reach = self.neighbours(vertex)
        yield from self._stars(reach)
        two_hops = _NOTHING.union(*map(self.neighbours, reach))
        crossing = (two_hops & pool) - reach
        for first in sorted(crossing):
            within = self.neighbours(first) & reach
            for sides, joinable in self.grown(
                first, self._stars(within), crossing, _NOTHING, within
            ):
                if joinable.isdisjoint(crossing):
                    yield sides

    def _stars(self, reach: PackedSide) -> Iterator[Sides]:
        for far in maximal_independent_sets(self._graph, reach, self._control):
            yield _NOTHING, frozenset(far)

    def grown(
        self,
        first: int,
        seeds: Iterable[Sides],
        independent: PackedSide,
        pool: PackedSide,
        reach: PackedSide,
    ) -> Iterator[tuple[Sides, PackedSide]]:
        """The expansion phase: each future-maximal blueprint, and what could join its near side.

        Vertices of `independent` join in rising order from `first`. Far sides stay within `reach`.
        """
        seen: set[Sides] = set()
        for extras, seed in seeds:
            stack = [(first, extras | {first}, seed)]
            while stack:
                last, near, far = stack.pop()
                if not far or (near, far) in seen:
                    continue
                seen.add((near, far))
                joinable = self.joinable(near, far)
                following = min(joinable & independent, default=len(self._graph.ids))
                if following < last or joinable & pool or self.joinable(far, near) & reach:
                    continue
                yield (near, far), joinable
                # To pass over a vertex that could join is never to become maximal.
                for vertex in _NOTHING.union(*(self.neighbours(at) & independent for at in far)):
                    if last < vertex <= following:
                        adjacent = self.neighbours(vertex)
                        stack.append((vertex, near - adjacent | {vertex}, far & adjacent))
