"""The exact engines, run on some of a market's reviews."""

import contextlib
from itertools import islice
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

import denseblocks
from ringwatch.detect.budget import Budget
from ringwatch.detect.kernels.lists import Mask, gathered
from ringwatch.detect.kernels.peeling import CsrSide, densest, trim_to_core
from ringwatch.detect.kernels.strings import Ids
from ringwatch.detect.memory.graph import PRODUCTS, USERS, Members, contains
from ringwatch.detect.view import View

_MOST_ENUMERATED = 2000
# The short side alone ends nearly every small search as soon, so a small market is spared compiling
# the search over both sides, which is a quarter of a first run.
_SMALL_GRAPH, _SHORT_TRY = 20_000, 4_000_000


class Model(NamedTuple):
    name: str
    k: int


BIPLEX, DEFECTIVE = MODELS = Model("biplex", 1), Model("defective_biclique", 2)


def side_of(ends: Ids) -> tuple[CsrSide, Ids]:
    """Number the distinct ends from 0, in order. Also returns what each number stands for."""
    keys = ends.astype(np.int64)
    keys <<= 32
    keys |= np.arange(len(ends), dtype=np.int32)
    keys.sort()
    edges = keys.astype(np.int32)
    del keys
    in_order = ends[edges]
    opens = np.ones(len(ends) + 1, bool)
    opens[1:-1] = in_order[1:] != in_order[:-1]
    numbered = np.empty(len(ends), np.int32)
    numbered[edges] = np.cumsum(opens[:-1], dtype=np.int32) - 1
    return CsrSide(np.flatnonzero(opens).astype(np.int32), edges, numbered), in_order[opens[:-1]]


class EngineGraph:
    """Some reviews as the engines take them, numbered so that ties fall alike in any row order."""

    def __init__(self, view: View, edges: Ids, episodes: NDArray[np.int64] | None = None) -> None:
        """Reviews of one product with different `episodes` end at different vertices."""
        self._view, self.edges = view, edges
        users, self._users = self._side(USERS, 0)
        products, self._products = self._side(PRODUCTS, 0 if episodes is None else episodes)
        self._sides = users, products
        self._user_order = self._users.argsort()
        self._users_in_order = self._users[self._user_order]
        self._none = np.zeros(len(edges), bool)

    def core(self, alive: Mask, user_degree: int, product_degree: int) -> Mask:
        core = alive.copy()
        trim_to_core(*self._sides, user_degree, product_degree, core)
        return core

    def edges_within(self, members: Members) -> Ids:
        """The indices in `edges` of the reviews between these users and products."""
        (users, products), order = self._sides, self._user_order
        in_order = self._users_in_order
        found = np.minimum(in_order.searchsorted(members[USERS]), len(order) - 1)
        own = order[found[in_order[found] == members[USERS]]]
        indices = gathered(users.edges, users.starts[own], users.starts[own + 1], self._none)
        return indices[contains(members[PRODUCTS], self._products[products.ends[indices]])]

    def with_fringe(self, members: Members) -> Members:
        """The members, and the users who have half as many reviews of their products, or more."""
        (users, products), within = self._sides, self.edges_within(members)
        own = np.unique(products.ends[within])
        indices = gathered(
            products.edges, products.starts[own], products.starts[own + 1], self._none
        )
        reviewers, counts = np.unique(users.ends[indices], return_counts=True)
        fringe = reviewers[counts >= max(2, len(within) / len(members[USERS]) / 2)]
        return np.union1d(members[USERS], self._users[fringe]), members[PRODUCTS]

    def at_products(self, within: Ids, values: Ids) -> Ids:
        """For each product of these edges, the value that its edges have."""
        first = np.unique(self._sides[PRODUCTS].ends[within], return_index=True)[1]
        return values[within][first]

    def densest(self, alive: Mask, popularity: Ids) -> Members:
        """`popularity` is that of each edge's product."""
        by_product = np.zeros(len(self._products), np.int64)
        by_product[self._sides[PRODUCTS].ends] = popularity
        users, products = np.split(densest(*self._sides, alive, by_product), [len(self._users)])
        return np.sort(self._users[users]), np.unique(self._products[products])

    def top(
        self, model: Model, alive: Mask, least: tuple[int, int], top: int, budget: Budget
    ) -> denseblocks.SearchResult:
        search = (
            denseblocks.top_biplexes if model == BIPLEX else denseblocks.top_defective_bicliques
        )
        graph = self._engine_graph(alive)
        limit = budget.limit_for_call(graph.edge_count)
        attempts: list[tuple[Literal["short_side", "auto"], int]] = [("auto", limit)]
        if graph.edge_count <= _SMALL_GRAPH:
            attempts.insert(0, ("short_side", min(limit, _SHORT_TRY)))
        for method, work in attempts:
            result = search(
                graph, model.k, *least, top, method=method, work_limit=work, cancel=budget.cancel
            )
            budget.spend(result.work)
            if result.complete:
                break
        return result

    def enumerated(
        self, alive: Mask, least: tuple[int, int], budget: Budget
    ) -> tuple[list[denseblocks.Block], bool]:
        """The first maximal biplexes, most edges first, and whether the work sufficed for them."""
        blocks: list[denseblocks.Block] = []
        graph = self._engine_graph(alive)
        limit = budget.limit_for_call(graph.edge_count)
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
        return np.sort(self._users[list(block.left)]), np.unique(self._products[list(block.right)])

    def _engine_graph(self, alive: Mask) -> denseblocks.Graph:
        return denseblocks.Graph.from_edges(*(side.ends[alive] for side in self._sides))

    def _side(self, side: int, salt: NDArray[np.int64] | int) -> tuple[CsrSide, Ids]:
        ends = self._view.graph.ends(side, self.edges)
        vertices, indices = self._view.distinct(ends)
        hashes = self._view.history.names[side].fingerprints(vertices)
        if isinstance(salt, int):
            ranks = np.argsort(hashes.argsort())[indices]
        else:
            ranks = np.unique(hashes[indices] + salt, return_inverse=True)[1]
        ordered = side_of(ranks.astype(np.int32))[0]
        return ordered, ends[ordered.edges[ordered.starts[:-1]]]
