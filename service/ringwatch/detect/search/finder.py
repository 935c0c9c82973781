"""The rings of one search: regrow those that changed, then seed and grow until nothing is left."""

import numpy as np

from ringwatch.detect.budget import Budget
from ringwatch.detect.kernels.lists import Mask
from ringwatch.detect.memory.graph import SIDES, USERS, Members, contains
from ringwatch.detect.search.growth import Grower
from ringwatch.detect.search.known import Known, likeness
from ringwatch.detect.search.scopes import LEAST_DEGREES, Scope
from ringwatch.detect.search.seeds import BLOCKS, PEELING, Seeder
from ringwatch.detect.search.splitting import parts_of
from ringwatch.detect.signals.baseline import Baseline
from ringwatch.detect.signals.score import Finding
from ringwatch.settings import Detection

_MOST_SEEDS_PER_SOURCE = 12
_MOST_PARTS = 6
_WORK_PER_VISIT = 5


class Finder:
    def __init__(self, baseline: Baseline, settings: Detection, budget: Budget) -> None:
        self._baseline, self._graph = baseline, baseline.graph
        self._settings, self._budget = settings, budget
        self._grower = Grower(baseline, settings)
        self.rings: list[Finding] = []
        self.near_miss: Finding | None = None

    def regrow(self, last: Known, afresh: bool) -> None:
        """A known ring needs only to beat chance, so that a borderline one stays."""
        grower = Grower(self._baseline, self._settings, last.members)
        grown = [
            self._without_latecomers(grower, last, ring)
            for ring in (grower.grow(last.members, spread=True) if afresh else grower.keep_up())
            if likeness(last.members, ring.members)
        ]
        # To accuse anyone new, it must be as sure as a new ring.
        options = [ring for ring in grown if ring and ring.score >= self._settings.threshold]
        ring = max(options, key=lambda ring: ring.score) if options else grower.scored(last.members)
        if ring and ring.score > 0:
            self._accept(ring)
        self._graph.visited = 0
        self._budget.spend(0)

    def search(self, scope: Scope, patience: int) -> None:
        """Each view of it is left after `patience` rounds in a row that find nothing."""
        if len(scope.edges) >= LEAST_DEGREES[USERS] * self._settings.min_users:
            seeder = Seeder(self._baseline, scope, self._settings, self._budget)
            for view in seeder.views():
                self._exhaust(seeder, view, patience)

    def _without_latecomers(self, grower: Grower, last: Known, ring: Finding) -> Finding | None:
        """An expiring ring asks ever less of a member, so only a new review may bring one in."""
        graph = self._graph
        if last.first_review >= self._baseline.history.start:
            return ring
        inside = graph.inside(ring.members)
        fresh = inside[graph.times[inside] > last.last_review]
        users, products = (
            np.intersect1d(ring.members[s], np.append(last.members[s], graph.ends(s, fresh)))
            for s in SIDES
        )
        return grower.scored((users, products))

    def _exhaust(self, seeder: Seeder, view: Mask, patience: int) -> None:
        """Every view gets one round, whatever the others have spent."""
        fruitless = 0
        while True:
            seeds = {BLOCKS: seeder.blocks(view), PEELING: seeder.peeled(view)}
            if not any(seeds.values()):
                return
            promising = []
            for source, some in seeds.items():
                for seed in _distinct(some):
                    found = [
                        ring
                        for part in self._worth_growing(seeder, source, seed)
                        for ring in self._significant(part, source == BLOCKS)
                    ]
                    promising += found
                    if not found or fruitless:
                        seeder.set_aside(source, seed)
            fruitless = 0 if self._accept_best(promising) else fruitless + 1
            if fruitless == patience:
                return
            if self._budget.exhausted:
                self._budget.cut_short.add(PEELING)
                return

    def _worth_growing(self, seeder: Seeder, source: str, seed: Members) -> list[Members]:
        """Peeling runs loose rings together, and in a large market very many honest groups too."""
        parts = parts_of(self._baseline.history, seed) if source == PEELING else [seed]
        promise = [round(seeder.promise(source, part), 6) for part in parts]
        best = sorted(range(len(parts)), key=promise.__getitem__, reverse=True)
        return [parts[at] for at in best[:_MOST_PARTS] if promise[at] > 0]

    def _significant(self, seed: Members, spread: bool) -> list[Finding]:
        rings, threshold = self._grower.grow(seed, spread), self._settings.threshold
        self._budget.spend(_WORK_PER_VISIT * self._graph.visited)
        self._graph.visited = 0
        weak = [ring for ring in (self.near_miss, *rings) if ring and ring.score < threshold]
        self.near_miss = max(weak, key=lambda ring: ring.score, default=None)
        return [ring for ring in rings if ring.score >= threshold]

    def _accept_best(self, candidates: list[Finding]) -> bool:
        for place, ring in enumerate(sorted(candidates, key=lambda ring: -ring.score)):
            # What an earlier ring explained no longer counts for or against this one.
            self._grower = Grower(self._baseline, self._settings)
            for current in self._significant(ring.members, False)[:1] if place else [ring]:
                self._accept(current)
        return bool(candidates)

    def _accept(self, ring: Finding) -> None:
        self._baseline.claim(self._graph.inside(ring.members))
        self._grower = Grower(self._baseline, self._settings)
        self.rings.append(ring)


def _distinct(seeds: list[Members]) -> list[Members]:
    """The first few seeds that are not mostly a repeat of an earlier one."""
    kept: list[Members] = []
    for seed in seeds:
        if len(kept) < _MOST_SEEDS_PER_SOURCE and not any(_within(seed, other) for other in kept):
            kept.append(seed)
    return kept


def _within(part: Members, whole: Members) -> bool:
    return all(2 * contains(whole[side], part[side]).sum() > len(part[side]) for side in SIDES)
