"""Where to start looking: exact blocks for tight rings, and peeling for large, loose ones."""

import numpy as np

from ringwatch.detect.budget import Budget
from ringwatch.detect.kernels.lists import Mask
from ringwatch.detect.memory.graph import PRODUCTS, USERS, Members
from ringwatch.detect.search.blocks import BIPLEX, DEFECTIVE, MODELS, Model, Part
from ringwatch.detect.search.scopes import LEAST_DEGREES, Scope
from ringwatch.detect.signals.baseline import Baseline
from ringwatch.detect.signals.overlap import Odds, market_odds, overlap
from ringwatch.detect.signals.selection import picking
from ringwatch.settings import Detection

BLOCKS, PEELING = "blocks", "peeling"

_BLOCKS_PER_SEARCH = 6
_HOPE = {BLOCKS: 0.75, PEELING: 0.4}
_UNLIKELY = 0.002, 0.05
_WORK_PER_PEELED_EDGE = 10


class Seeder:
    def __init__(
        self, baseline: Baseline, scope: Scope, settings: Detection, budget: Budget
    ) -> None:
        self._baseline, self._scope = baseline, scope
        self._settings, self._budget = settings, budget
        self._part = Part(baseline.history, scope.edges, scope.episodes)
        self.core_size = len(self._part.edges)
        self._untried = {name: np.ones(self.core_size, bool) for name in (BLOCKS, PEELING)}
        self._barren: dict[Model, Mask] = {}  # a view that has no block left

    def views(self) -> list[Mask]:
        """The reviews that activity and popularity make least likely, then more, and then all.

        In the first, the large and innocent blocks of keen users and hit products hide nothing.
        """
        users, products = self._scope.degrees
        expected = users.astype(np.float32) * products
        views = [expected < chance * self._scope.reviews for chance in _UNLIKELY]
        return [view for view in views if not view.all()] + [np.ones(self.core_size, bool)]

    def peeled(self, view: Mask) -> list[Members]:
        alive = self._remaining(PEELING, view, *LEAST_DEGREES)
        if not self._could_hold_a_ring(alive):
            return []
        self._budget.spend(_WORK_PER_PEELED_EDGE * self.core_size)
        with self._budget.timer(PEELING):
            return [self._part.densest(alive, self._scope.degrees[PRODUCTS])]

    def blocks(self, view: Mask) -> list[Members]:
        if self._settings.seeding == "enumerate":
            return self._enumerated(view)
        return [seed for model in MODELS for seed in self._top(model, view)]

    def promise(self, source: str, seed: Members) -> float:
        """Above 0 if it beats chance in its own graph, which any good part of a ring does."""
        graph, scope = self._baseline.graph, self._scope
        within = self._part.edges_within(seed)
        users, first, hits = np.unique(
            graph.ends(USERS, scope.edges[within]), return_index=True, return_counts=True
        )
        activity = scope.degrees[USERS][within][first]
        popularity = self._part.at_products(within, scope.degrees[PRODUCTS])
        by_others = int(popularity.sum() - hits.sum())
        odds = market_odds(
            scope.reviews - int(activity.sum()), self._baseline.products, len(popularity), by_others
        )
        price = picking(len(users), len(users) + by_others)
        price += picking(len(popularity), self._baseline.products)
        return overlap(hits, activity - hits, Odds(odds, odds)) + _HOPE[source] * price

    def set_aside(self, source: str, members: Members) -> None:
        """Keep these edges from giving another seed of the same kind."""
        self._untried[source][self._part.edges_within(members)] = False

    def _top(self, model: Model, view: Mask) -> list[Members]:
        barren = self._barren.get(model)
        if barren is not None and not (view & ~barren).any():
            return []
        least, alive = self._space_for(model, view)
        if not self._could_hold_a_ring(alive):
            return []
        with self._budget.timer(model.name):
            result = self._part.top(model, alive, least, _BLOCKS_PER_SEARCH, self._budget)
        if not result.complete:
            self._budget.cut_short.add(model.name)
        elif not result.blocks:
            self._barren[model] = view
        return [self._part.members_of(block) for block in result.blocks]

    def _enumerated(self, view: Mask) -> list[Members]:
        least, alive = self._space_for(BIPLEX, view)
        with self._budget.timer(BIPLEX.name):
            blocks, complete = self._part.enumerated(alive, least, self._budget)
        if not complete:
            self._budget.cut_short.add(BIPLEX.name)
        return [self._part.members_of(block) for block in blocks]

    def _space_for(self, model: Model, view: Mask) -> tuple[tuple[int, int], Mask]:
        users, products = self._settings.min_users, self._settings.min_products
        # A biplex of three products asks only two reviews of a user, which is everywhere.
        least = users, products if model == DEFECTIVE else max(products, 4)
        degrees = (
            max(least[1 - side] - model.k, LEAST_DEGREES[side]) for side in (USERS, PRODUCTS)
        )
        return least, self._remaining(BLOCKS, view, *degrees)

    def _remaining(self, source: str, view: Mask, user_degree: int, product_degree: int) -> Mask:
        alive = view & self._untried[source] & ~self._baseline.graph.claimed[self._part.edges]
        self._budget.spend(5 * self.core_size)
        return self._part.core(alive, user_degree, product_degree)

    def _could_hold_a_ring(self, alive: Mask) -> bool:
        return int(np.count_nonzero(alive)) >= LEAST_DEGREES[USERS] * self._settings.min_users
