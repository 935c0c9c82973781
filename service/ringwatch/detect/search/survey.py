"""One search of one market: which campaigns to look at again, and where to look for new ones."""

import numpy as np

from ringwatch.detect.budget import Budget
from ringwatch.detect.kernels.texts import Ids
from ringwatch.detect.memory.graph import PRODUCTS, USERS, contains
from ringwatch.detect.memory.history import History
from ringwatch.detect.search import scopes
from ringwatch.detect.search.finder import Finder
from ringwatch.detect.search.known import Known
from ringwatch.detect.search.pacing import Reach, news_in
from ringwatch.detect.search.surges import SurgeFinder
from ringwatch.detect.signals.baseline import Baseline
from ringwatch.detect.signals.overlap import FEWEST_REVIEWS
from ringwatch.detect.signals.score import Finding
from ringwatch.settings import RING, SURGE, Detection


class Survey:
    def __init__(self, history: History, settings: Detection, budget: Budget, reach: Reach) -> None:
        self._history, self._graph = history, history.graph
        self._settings, self._reach = settings, reach
        self._baseline = Baseline(history)
        self._finder = Finder(self._baseline, settings, budget)
        self._users, self._products = (
            np.sort(self._graph.distinct(ends)[0])
            for ends in (history.changes.users, history.changes.products)
        )
        self.examined: set[str] = set()
        """The known campaigns that were looked at again."""
        self.found: list[Finding] = []
        self.core_size = 0

    @property
    def near_miss(self) -> Finding | None:
        return self._finder.near_miss

    def run(self, known: list[Known]) -> None:
        """Rings come first, since a ring's first reviews may look like surges."""
        try:
            for kind, search in ((RING, self._rings), (SURGE, self._surges)):
                if kind in self._settings.kinds:
                    search([it for it in known if it.stands and it.kind == kind])
        finally:
            self._baseline.release_claims()

    def _rings(self, known: list[Known]) -> None:
        for ring in self._to_examine(known, [self._is_touched(it) for it in known]):
            # A young ring may still be a corner of something larger.
            young = self._history.clock - ring.first_review < self._history.window // 2
            self._finder.regrow(ring, afresh=young or self._reach > Reach.CHANGES)
        fewest = self._settings.min_users
        for scope in (
            [scopes.around(self._baseline, news_in(self._history, self._settings.step), fewest)]
            if self._reach == Reach.CHANGES
            else scopes.everywhere(self._baseline, fewest, self._reach)
        ):
            self.core_size = max(self.core_size, len(scope.edges))
            # What changed comes up again with its next review, and a pass may be the last.
            self._finder.search(scope, patience=1 if self._reach == Reach.CHANGES else 2)
        self.found += self._finder.rings

    def _surges(self, known: list[Known]) -> None:
        finder, graph = SurgeFinder(self._baseline, self._settings), self._graph
        start = self._history.window_start
        in_rings = np.unique(
            np.concatenate([self._users[:0], *(it.members[USERS] for it in self.found)])
        )
        touched = [
            _meet(in_rings, it.members[USERS])
            or (it.is_open and _meet(self._products, it.members[PRODUCTS]))
            for it in known
        ]
        for surge in self._to_examine(known, touched):
            users, products = surge.members
            # Once most of its reviews are a ring's, the ring continues it.
            if 2 * len(graph.inside(surge.members)) > contains(in_rings, users).sum():
                self._accept(finder.best(products[0], start, users), 0)
        products = self._products
        if self._reach > Reach.CHANGES:
            products = graph.tally(PRODUCTS, graph.since(start), self._settings.min_users)[0]
        suspects = finder.suspects(products)
        for product in suspects[self._history.names[PRODUCTS].fingerprints(suspects).argsort()]:
            self._accept(finder.best(product, start), self._settings.threshold)

    def _accept(self, surge: Finding | None, least: float) -> None:
        if surge and surge.score >= least:
            self._baseline.claim(self._graph.inside(surge.members))
            self.found.append(surge)

    def _to_examine(self, known: list[Known], touched: list[bool]) -> list[Known]:
        """Those that may have changed. The rest keep their reviews."""
        for campaign, is_touched in zip(known, touched, strict=True):
            expiring = campaign.first_review < self._history.start
            if is_touched or (campaign.is_open and (expiring or self._reach > Reach.CHANGES)):
                self.examined.add(campaign.id)
            else:
                self._baseline.claim(self._graph.inside(campaign.members))
        return [campaign for campaign in known if campaign.id in self.examined]

    def _is_touched(self, ring: Known) -> bool:
        """Whether a member's reviews changed, or those of someone who could join."""
        (users, products), changes = ring.members, self._history.changes
        if _meet(self._users, users) or (ring.is_open and len(users) < ring.alert["user_count"]):
            return True
        if not ring.is_open or not _meet(self._products, products):
            return False
        visitors = np.unique(changes.users[contains(products, changes.products)])
        inside = self._graph.inside((visitors, products))
        return len(self._graph.tally(USERS, inside, FEWEST_REVIEWS)[0]) > 0


def _meet(these: Ids, those: Ids) -> bool:
    return bool(contains(these, those).any())
