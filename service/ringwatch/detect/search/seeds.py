"""The seeds of rings: exact blocks for tight rings, and peeling for large, loose ones."""

from math import log

import numpy as np

from ringwatch.detect.kernels.lists import Mask
from ringwatch.detect.memory.graph import PRODUCTS, USERS, Members
from ringwatch.detect.model.overlap import excess, log_choose, market_odds
from ringwatch.detect.search.blocks import BIPLEX, DEFECTIVE, MODELS, EngineGraph, Model
from ringwatch.detect.search.context import Search
from ringwatch.detect.search.regions import LEAST_DEGREES, Region

BLOCKS, PEELING = "blocks", "peeling"

_BLOCKS_PER_SEARCH = 6
_SHARE_OF_PENALTY = {BLOCKS: 0.75, PEELING: 0.4}
"""What a seed must pay of the penalty for picking it. Growth can earn the rest."""
_UNLIKELY = 0.002, 0.05  # a review's chance, given its user's and its product's degree
_WORK_PER_PEELED_EDGE = 10


class Seeder:
    """Draws seeds from one region, and remembers which of its reviews have given one."""

    def __init__(self, search: Search, region: Region) -> None:
        self._view, self._region = search.view, region
        self._settings, self._budget = search.settings, search.budget
        self._taste_shape = search.parameters.taste_shape
        self._graph = EngineGraph(search.view, region.edges, region.episodes)
        self.core_size = len(self._graph.edges)
        self._untried = {name: np.ones(self.core_size, bool) for name in (BLOCKS, PEELING)}
        self._barren: dict[Model, Mask] = {}  # a layer that has no block left

    def layers(self) -> list[Mask]:
        """The reviews that activity and popularity make least likely, then more, and then all.

        In the first, the large and innocent blocks of keen users and hit products hide nothing.
        """
        users, products = self._region.degrees
        expected = users.astype(np.float32) * products
        layers = [expected < chance * self._region.reviews for chance in _UNLIKELY]
        return [layer for layer in layers if not layer.all()] + [np.ones(self.core_size, bool)]

    def peeled(self, layer: Mask) -> list[Members]:
        """The densest block that greedy peeling finds in the rest of a layer, if any."""
        alive = self._remaining(PEELING, layer, *LEAST_DEGREES)
        if not self._could_hold_a_ring(alive):
            return []
        self._budget.spend(_WORK_PER_PEELED_EDGE * self.core_size)
        with self._budget.timer(PEELING):
            return [self._graph.densest(alive, self._region.degrees[PRODUCTS])]

    def blocks(self, layer: Mask) -> list[Members]:
        """The exact engines' blocks in the rest of a layer."""
        if self._settings.seeding == "enumerate":
            return self._enumerated(layer)
        return [seed for model in MODELS for seed in self._top(model, layer)]

    def best_form(self, source: str, seed: Members) -> tuple[float, Members]:
        """A seed and its pre-score. Peeling drops a ring's lazier members, who would then pass for
        the products' honest public, so a peeled seed that fails is tried again with them."""
        if (pre_score := self._pre_score(source, seed)) <= 0 and source == PEELING:
            wider = self._graph.with_fringe(seed)
            if len(wider[USERS]) > len(seed[USERS]):
                return self._pre_score(source, wider), wider
        return pre_score, seed

    def _pre_score(self, source: str, seed: Members) -> float:
        """Above 0 if a seed beats chance in its region, as any good part of a ring does."""
        graph, region = self._view.graph, self._region
        within = self._graph.edges_within(seed)
        users, first, hits = np.unique(
            graph.ends(USERS, region.edges[within]), return_index=True, return_counts=True
        )
        activity = region.degrees[USERS][within][first]
        popularity = self._graph.at_products(within, region.degrees[PRODUCTS])
        by_others = int(popularity.sum() - hits.sum())
        odds = market_odds(
            region.reviews - int(activity.sum()), self._view.catalogue, len(popularity), by_others
        )
        penalty = _penalty(len(users), len(users) + by_others)
        penalty += _penalty(len(popularity), self._view.catalogue)
        chances = activity - hits + 1.0
        evidence = excess(hits - 1, chances * odds, np.minimum(chances, self._taste_shape)).sum()
        return round(float(evidence) - _SHARE_OF_PENALTY[source] * penalty, 6)

    def exclude(self, source: str, members: Members) -> None:
        """Keep these edges from giving another seed of the same kind."""
        self._untried[source][self._graph.edges_within(members)] = False

    def _top(self, model: Model, layer: Mask) -> list[Members]:
        barren = self._barren.get(model)
        if barren is not None and not (layer & ~barren).any():
            return []
        least, alive = self._space_for(model, layer)
        if not self._could_hold_a_ring(alive):
            return []
        with self._budget.timer(model.name):
            result = self._graph.top(model, alive, least, _BLOCKS_PER_SEARCH, self._budget)
        if not result.complete:
            self._budget.cut_short.add(model.name)
        elif not result.blocks:
            self._barren[model] = layer
        return [self._graph.members_of(block) for block in result.blocks]

    def _enumerated(self, layer: Mask) -> list[Members]:
        least, alive = self._space_for(BIPLEX, layer)
        with self._budget.timer(BIPLEX.name):
            blocks, complete = self._graph.enumerated(alive, least, self._budget)
        if not complete:
            self._budget.cut_short.add(BIPLEX.name)
        return [self._graph.members_of(block) for block in blocks]

    def _space_for(self, model: Model, layer: Mask) -> tuple[tuple[int, int], Mask]:
        users, products = self._settings.min_users, self._settings.min_products
        # A biplex of three products asks only two reviews of a user, which is everywhere.
        least = users, products if model == DEFECTIVE else max(products, 4)
        degrees = (
            max(least[1 - side] - model.k, LEAST_DEGREES[side]) for side in (USERS, PRODUCTS)
        )
        return least, self._remaining(BLOCKS, layer, *degrees)

    def _remaining(self, source: str, layer: Mask, user_degree: int, product_degree: int) -> Mask:
        alive = layer & self._untried[source] & ~self._view.claimed[self._graph.edges]
        self._budget.spend(5 * self.core_size)
        return self._graph.core(alive, user_degree, product_degree)

    def _could_hold_a_ring(self, alive: Mask) -> bool:
        return int(np.count_nonzero(alive)) >= LEAST_DEGREES[USERS] * self._settings.min_users


def _penalty(picked: int, among: int) -> float:
    """The -log prior of one subset: of its size, and of its members given the size."""
    return log_choose(max(among, picked), picked) + 2 * log(picked + 1)
