"""From a seed to the whole ring."""

from collections.abc import Callable
from functools import partial

import numpy as np

from ringwatch.detect.kernels.texts import Ids
from ringwatch.detect.memory.graph import ALWAYS, PRODUCTS, SIDES, USERS, Members, ReviewGraph
from ringwatch.detect.search.membership import FEWEST_REVIEWS, ODDS_TO_GROW, ODDS_TO_NAME, belonging
from ringwatch.detect.search.splitting import halves_of
from ringwatch.detect.signals.score import Ring, scored
from ringwatch.settings import Detection

_MOST_TURNS = 12
_SOLID = 0.75
_SHARE_TO_SPREAD = 1 / 2  # of the average member's reviews

_NOBODY: Members = np.zeros(0, np.int32), np.zeros(0, np.int32)
_Rule = Callable[[Members, int], Ids]


class Grower:
    def __init__(self, graph: ReviewGraph, settings: Detection) -> None:
        self._graph, self._least = graph, (settings.min_users, settings.min_products)
        self._threshold = settings.threshold

    def grow(self, seed: Members, known: bool = False, wide: bool = False) -> list[Ring]:
        """The rings around a seed, best first. They are rivals, and may overlap.

        The members of a `known` ring have the benefit of the doubt. A `wide` seed is too large
        rather than too small.
        """
        incumbents = seed if known else _NOBODY
        lenient = partial(belonging, self._graph, incumbents, ODDS_TO_GROW)
        starts = [seed]
        # Judged by its own density, the densest corner of a loose ring would never grow.
        if wider := seed if wide else self._settle(seed, self._spreading):
            starts += [wider, *self._without_favourites(wider)]
        rings, seen = [], set()
        while starts:
            start = starts.pop()
            if _key(start) in seen:
                continue
            members = self._settle(start, lenient)
            is_new = members is not None and _key(members) not in seen
            seen.add(_key(start))
            if members and is_new and self.is_large_enough(members):
                seen.add(_key(members))
                if halves := halves_of(self._graph, members):
                    starts += halves
                elif self.is_large_enough(named := self._beyond_doubt(incumbents, members)):
                    rings.append(scored(self._graph, named))
        weak = all(ring.score < self._threshold for ring in rings)
        if weak and wider and self.is_large_enough(wider) and self._is_solid(wider):
            # In a tiny market no one member may be convincing, though all together are.
            rings.append(scored(self._graph, wider))
        return sorted(rings, key=lambda ring: -ring.score)

    def is_large_enough(self, members: Members) -> bool:
        return all(len(members[side]) >= self._least[side] for side in SIDES)

    def _beyond_doubt(self, known: Members, members: Members) -> Members:
        users, products = (belonging(self._graph, known, ODDS_TO_NAME, members, s) for s in SIDES)
        return users, products

    def _is_solid(self, members: Members) -> bool:
        cells = len(members[USERS]) * len(members[PRODUCTS])
        return len(self._graph.inside(members)) >= _SOLID * cells

    def _without_favourites(self, members: Members) -> list[Members]:
        """The half of the products that others review least, if the users are most of the market.

        Their camouflage then covers every popular product, and leaves no outsider to compare with.
        """
        graph = self._graph
        if 2 * graph.degrees[USERS][members[USERS]].sum() < graph.reviews_in(ALWAYS):
            return []
        products, counts = graph.tally(PRODUCTS, graph.inside(members))
        ownership = counts / (graph.degrees[PRODUCTS][products] - counts + 1)
        return [(members[USERS], products[ownership > np.median(ownership)])] if len(counts) else []

    def _settle(self, members: Members, rule: _Rule) -> Members | None:
        """Choose the users and the products in turns, until nothing changes."""
        for _ in range(_MOST_TURNS):
            before = members
            for side in SIDES:
                if min(map(len, members)) < FEWEST_REVIEWS:
                    return None
                chosen = rule(members, side)
                members = (chosen, members[PRODUCTS]) if side == USERS else (members[USERS], chosen)
            if _key(before) == _key(members):
                break
        return members

    def _spreading(self, members: Members, side: int) -> Ids:
        graph, own = self._graph, members[side]
        touching = graph.edges_at(1 - side, members[1 - side])
        usual = len(graph.ending_in(side, touching, own)) / len(own)
        return graph.tally(side, touching, max(FEWEST_REVIEWS, _SHARE_TO_SPREAD * usual))[0]


def _key(members: Members) -> tuple[bytes, bytes]:
    return members[USERS].tobytes(), members[PRODUCTS].tobytes()
