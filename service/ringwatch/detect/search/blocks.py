"""The exact engines, run on a part of a window."""

import contextlib
from itertools import islice
from typing import NamedTuple

import numpy as np

import denseblocks
from ringwatch.detect.budget import Budget
from ringwatch.detect.kernels.lists import Mask, Side
from ringwatch.detect.kernels.peeling import densest, trim_to_core
from ringwatch.detect.kernels.texts import Ids
from ringwatch.detect.memory.graph import (
    PRODUCTS,
    SIDES,
    USERS,
    Members,
    ReviewGraph,
    contains,
    side_of,
)

_MOST_ENUMERATED = 2000


class Model(NamedTuple):
    name: str
    k: int


BIPLEX, DEFECTIVE = MODELS = Model("biplex", 1), Model("defective_biclique", 2)


class Part:
    """Some edges, with their vertices numbered so that ties fall the same way in any row order."""

    def __init__(self, graph: ReviewGraph, edges: Ids) -> None:
        self._graph, self.edges = graph, edges
        (users, self._users), (products, self._products) = (self._side(side) for side in SIDES)
        self._sides = users, products

    def core(self, alive: Mask, user_degree: int, product_degree: int) -> Mask:
        core = alive.copy()
        trim_to_core(*self._sides, user_degree, product_degree, core)
        return core

    def edges_within(self, members: Members) -> Mask:
        users, products = self._sides
        within: Mask = contains(members[USERS], self._users)[users.ends]
        return within & contains(members[PRODUCTS], self._products)[products.ends]

    def densest(self, alive: Mask) -> Members:
        kept = densest(*self._sides, alive, self._graph.degrees[PRODUCTS][self._products])
        users, products = np.split(kept, [len(self._users)])
        return np.sort(self._users[users]), np.sort(self._products[products])

    def top(
        self, model: Model, alive: Mask, least: tuple[int, int], top: int, budget: Budget
    ) -> denseblocks.SearchResult:
        search = (
            denseblocks.top_biplexes if model == BIPLEX else denseblocks.top_defective_bicliques
        )
        graph = self._engine_graph(alive)
        limit = budget.for_a_call(graph.edge_count)
        result = search(graph, model.k, *least, top, work_limit=limit, cancel=budget.cancel)
        budget.spend(result.work)
        return result

    def enumerated(
        self, alive: Mask, least: tuple[int, int], budget: Budget
    ) -> tuple[list[denseblocks.Block], bool]:
        """The first maximal biplexes, most edges first, and whether the work sufficed for them."""
        blocks: list[denseblocks.Block] = []
        graph = self._engine_graph(alive)
        limit = budget.for_a_call(graph.edge_count)
        found = denseblocks.maximal_biplexes(
            graph, BIPLEX.k, *least, work_limit=limit, cancel=budget.cancel
        )
        complete = False
        with contextlib.suppress(denseblocks.IncompleteError):
            for block in islice(found, _MOST_ENUMERATED):
                blocks.append(block)
            complete = True
        budget.spend(limit * len(blocks) // _MOST_ENUMERATED if complete else limit)
        return sorted(blocks, key=lambda block: -block.edges), complete

    def members_of(self, block: denseblocks.Block) -> Members:
        return np.sort(self._users[list(block.left)]), np.sort(self._products[list(block.right)])

    def _engine_graph(self, alive: Mask) -> denseblocks.Graph:
        return denseblocks.Graph.from_edges(*(side.ends[alive] for side in self._sides))

    def _side(self, side: int) -> tuple[Side, Ids]:
        unordered, vertices = side_of(self._graph.sides[side].ends[self.edges])
        order = self._graph.fingerprints(side, vertices).argsort().astype(np.int32)
        ranks = np.empty_like(order)
        ranks[order] = np.arange(len(order))
        return side_of(ranks[unordered.ends])[0], vertices[order]
