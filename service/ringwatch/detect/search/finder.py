"""One search of one window: regrow the known rings, then seed and grow until nothing is left."""

from collections.abc import Iterable

import numpy as np

from ringwatch.detect.alerts.tracker import Known
from ringwatch.detect.budget import Budget
from ringwatch.detect.kernels.lists import Mask
from ringwatch.detect.memory.graph import (
    PRODUCTS,
    SIDES,
    USERS,
    Members,
    ReviewGraph,
    contains,
    likeness,
)
from ringwatch.detect.search.growth import Grower
from ringwatch.detect.search.seeds import BLOCKS, PEELING, Seeder
from ringwatch.detect.signals.audience import stands_out
from ringwatch.detect.signals.score import Ring, scored
from ringwatch.settings import Detection

_FRUITLESS_ROUNDS = 2
_MOST_SEEDS_PER_SOURCE = 12
_WORK_PER_VISIT = 15
_SHARED_USER = 3 / 4


class Finder:
    def __init__(self, graph: ReviewGraph, settings: Detection, budget: Budget) -> None:
        self._graph, self._settings, self._budget = graph, settings, budget
        self._grower = Grower(graph, settings)
        self._rings: list[Ring] = []
        self.core_size = 0

    def find(self, known: Iterable[Known]) -> list[Ring]:
        """Every ring. A known one needs only to beat chance, so that a borderline one stays."""
        for last in known:
            if (ring := self._regrown(last)) and ring.score > 0:
                self._accept(ring)
            self._budget.spend(0)
        self._graph.visited = 0
        seeder = Seeder(self._graph, self._settings, self._budget)
        self.core_size = seeder.core_size
        for view in seeder.views() if seeder.core_size else []:
            self._exhaust(seeder, view)
        return self._with_shared_users() if len(self._rings) > 1 else self._rings

    def _regrown(self, last: Known) -> Ring | None:
        graph, grown = self._graph, self._grower.grow(last.members, known=True)
        ring = next((ring for ring in grown if likeness(last.members, ring.members)), None)
        if not ring or last.first_review >= graph.start:
            return ring
        # As a ring expires it asks less and less of a member. Only a new review may bring one in.
        inside = graph.inside(ring.members)
        fresh = inside[graph.times[inside] > last.last_review]
        users, products = (
            np.intersect1d(ring.members[s], np.append(last.members[s], graph.tally(s, fresh)[0]))
            for s in SIDES
        )
        large_enough = self._grower.is_large_enough((users, products))
        return scored(graph, (users, products)) if large_enough else None

    def _exhaust(self, seeder: Seeder, view: Mask) -> None:
        """Every view gets one round, whatever the others have spent."""
        fruitless = 0
        while True:
            seeds = {BLOCKS: seeder.blocks(view), PEELING: seeder.peeled(view)}
            if not any(seeds.values()):
                return
            promising = []
            for source, some in seeds.items():
                for seed in _distinct(some):
                    # Any good part of a tight ring beats chance. Loose ones are left to peeling.
                    hopeless = source == BLOCKS and scored(self._graph, seed).score < 0
                    found = [] if hopeless else self._significant_around(seed, source == PEELING)
                    promising += found
                    if not found or fruitless:
                        seeder.set_aside(source, seed)
            fruitless = 0 if self._accept_best(promising) else fruitless + 1
            if fruitless == _FRUITLESS_ROUNDS:
                return
            if self._budget.exhausted:
                self._budget.cut_short.add(PEELING)
                return

    def _significant_around(self, seed: Members, wide: bool = False) -> list[Ring]:
        graph, rings = self._graph, self._grower.grow(seed, wide=wide)
        self._budget.spend(_WORK_PER_VISIT * graph.visited)
        graph.visited = 0
        threshold = self._settings.threshold
        return [
            ring for ring in rings if ring.score >= threshold and stands_out(graph, ring, threshold)
        ]

    def _accept_best(self, candidates: list[Ring]) -> bool:
        for place, ring in enumerate(sorted(candidates, key=lambda ring: -ring.score)):
            # What an earlier ring explained no longer counts for or against this one.
            for current in self._significant_around(ring.members)[:1] if place else [ring]:
                self._accept(current)
        return bool(candidates)

    def _accept(self, ring: Ring) -> None:
        """The users' other reviews of the time are likely camouflage, and no fair baseline."""
        graph = self._graph
        graph.explain(graph.inside(ring.members))
        graph.explain(graph.during(ring.span, graph.edges_at(USERS, ring.members[USERS])))
        self._rings.append(ring)

    def _with_shared_users(self) -> list[Ring]:
        """Add the users who work in several rings, and whom the first of those hid."""
        graph, hidden = self._graph, ~self._graph.unexplained
        sizes = []
        for ring in self._rings:
            inside = graph.inside(ring.members, graph.everything)
            hidden[inside] = False
            sizes.append(len(inside) / len(ring.members[USERS]))
        rings = []
        for ring, usual in zip(self._rings, sizes, strict=True):
            users, counts = graph.tally(
                USERS, graph.edges_at(PRODUCTS, ring.members[PRODUCTS], hidden)
            )
            shared = users[counts >= max(_SHARED_USER * usual, 3)]
            members = np.union1d(ring.members[USERS], shared), ring.members[PRODUCTS]
            rings.append(ring._replace(members=members))
        return rings


def _distinct(seeds: list[Members]) -> list[Members]:
    """The first few seeds that are not mostly a repeat of an earlier one."""
    kept: list[Members] = []
    for seed in seeds:
        if len(kept) < _MOST_SEEDS_PER_SOURCE and not any(_within(seed, other) for other in kept):
            kept.append(seed)
    return kept


def _within(part: Members, whole: Members) -> bool:
    return all(2 * contains(whole[side], part[side]).sum() > len(part[side]) for side in SIDES)
