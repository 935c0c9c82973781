"""One search of one market, from what changed to all that it holds of rings and surges."""

from enum import IntEnum

import numpy as np

from ringwatch.detect.alerts.tracker import Known
from ringwatch.detect.budget import Budget
from ringwatch.detect.memory.graph import PRODUCTS, USERS, contains
from ringwatch.detect.memory.history import History
from ringwatch.detect.search import scopes
from ringwatch.detect.search.finder import Finder
from ringwatch.detect.search.surges import SurgeFinder
from ringwatch.detect.signals.baseline import Baseline
from ringwatch.detect.signals.overlap import FEWEST_REVIEWS
from ringwatch.detect.signals.score import Finding
from ringwatch.settings import RING, SURGE, Detection


class Reach(IntEnum):
    CHANGES = 0
    WINDOW = 1
    HISTORY = 2


class Survey:
    def __init__(self, history: History, settings: Detection, budget: Budget) -> None:
        self._history, self._graph, self._settings = history, history.graph, settings
        self._baseline = Baseline(history)
        self._finder = Finder(self._baseline, settings, budget)
        self._users, self._products = (
            np.unique(ends) for ends in (history.changes.users, history.changes.products)
        )
        self.examined: set[str] = set()
        """The known campaigns that were looked at again."""
        self.found: list[Finding] = []
        self.core_size = 0

    def run(self, known: list[Known], reach: Reach) -> None:
        standing = [it for it in known if it.stands]
        try:
            if RING in self._settings.kinds:
                self._rings([it for it in standing if it.kind == RING], reach)
            if SURGE in self._settings.kinds:
                self._surges([it for it in standing if it.kind == SURGE], reach)
        finally:
            self._baseline.release_claims()

    def _rings(self, known: list[Known], reach: Reach) -> None:
        for ring in self._to_examine(known, reach):
            self._finder.regrow(ring)
        fewest = self._settings.min_users
        for scope in (
            [scopes.around(self._baseline, self._users, fewest)]
            if reach == Reach.CHANGES
            else scopes.everywhere(self._baseline, fewest, reach == Reach.HISTORY)
        ):
            self.core_size = max(self.core_size, len(scope.edges))
            self._finder.search(scope)
        self.found += self._finder.rings

    def _surges(self, known: list[Known], reach: Reach) -> None:
        finder, graph, start = (
            SurgeFinder(self._baseline, self._settings),
            self._graph,
            self._history.window_start,
        )
        in_rings = np.unique(
            np.concatenate([self._users[:0], *(it.members[USERS] for it in self.found)])
        )
        for surge in self._to_examine(known, reach, in_rings):
            users, products = surge.members
            # Once most of its accounts are in a ring, the ring continues it.
            if (
                len(products)
                and 2 * len(graph.inside(surge.members)) > contains(in_rings, users).sum()
            ):
                self._accept(finder.best(products[0], max(start, surge.first_review - self._baseline.month), users), 0)
        products = (
            self._products
            if reach == Reach.CHANGES
            else graph.tally(PRODUCTS, graph.since(start), self._settings.min_users)[0]
        )
        suspects = finder.suspects(products)
        for product in suspects[self._history.names[PRODUCTS].fingerprints(suspects).argsort()]:
            self._accept(finder.best(product, start), self._settings.threshold)

    def _accept(self, surge: Finding | None, least: float) -> None:
        if surge and surge.score > 0 and surge.score >= least:
            self._baseline.claim(self._graph.inside(surge.members))
            self.found.append(surge)

    def _to_examine(
        self, known: list[Known], reach: Reach, moved: np.ndarray | None = None
    ) -> list[Known]:
        """Those that may have changed. The rest keep their reviews."""
        due = [
            self._is_touched(it)
            or (it.is_open and (reach > Reach.CHANGES or it.first_review < self._history.start))
            or (moved is not None and contains(moved, it.members[USERS]).any())
            for it in known
        ]
        for campaign, examined in zip(known, due, strict=True):
            if examined:
                self.examined.add(campaign.alert["ring_id"])
            else:
                self._baseline.claim(self._graph.inside(campaign.members))
        return [campaign for campaign, examined in zip(known, due, strict=True) if examined]

    def _is_touched(self, campaign: Known) -> bool:
        """Whether a member's reviews changed, or those of someone who could join."""
        (users, products), changes = campaign.members, self._history.changes
        if campaign.kind == SURGE:
            return campaign.is_open and bool(contains(self._products, products).any())
        if contains(self._users, users).any():
            return True
        if not campaign.is_open or not contains(self._products, products).any():
            return False
        visitors = np.unique(changes.users[contains(products, changes.products)])
        inside = self._graph.inside((visitors, products))
        return len(self._graph.tally(USERS, inside, FEWEST_REVIEWS)[0]) > 0
