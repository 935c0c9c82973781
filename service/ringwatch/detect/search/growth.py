"""From a seed to the whole ring."""

from collections.abc import Callable

import numpy as np

from ringwatch.detect.kernels.likelihood import Floats
from ringwatch.detect.kernels.texts import Ids
from ringwatch.detect.memory.graph import PRODUCTS, SIDES, USERS, Members, contains
from ringwatch.detect.search.membership import product_odds, user_odds
from ringwatch.detect.search.splitting import halves_of
from ringwatch.detect.signals.audience import Audience, Group
from ringwatch.detect.signals.baseline import Baseline
from ringwatch.detect.signals.overlap import FEWEST_REVIEWS
from ringwatch.detect.signals.score import Finding, Weighing
from ringwatch.settings import Detection

# Log odds. Growth is lenient, because whoever it drops counts as proof that outsiders do the same.
# Staying asks less than being named, so that a borderline member does not flap.
_ODDS_TO_GROW, _ODDS_TO_NAME, _ODDS_TO_STAY = 0.0, 2.5, -1.0

_MOST_TURNS = 10
_SHARE_TO_SPREAD = 1 / 2  # of the average member's reviews

_NOBODY: Members = np.zeros(0, np.int32), np.zeros(0, np.int32)
_Rule = Callable[[Members, int], Ids]


class Grower:
    """Good until the next claim, which changes every audience."""

    def __init__(self, baseline: Baseline, settings: Detection, known: Members = _NOBODY) -> None:
        self._baseline, self._graph, self._known = baseline, baseline.graph, known
        self._least = settings.min_users, settings.min_products
        self._seen: set[tuple[bytes, bytes]] = set()
        self._weighed: tuple[Members, Weighing] | None = None

    def grow(self, seed: Members, spread: bool) -> list[Finding]:
        """The rings around a seed that no earlier seed led to. They are rivals, and may overlap."""
        starts, rings = [seed], []
        # Judged by its own density, the densest corner of a loose ring would never grow.
        if spread and (wider := self._settle(seed, self._spreading, set())):
            starts.append(wider)
        while starts:
            members = self._settle(starts.pop(), self._likely, self._seen)
            if not members or not self._is_large_enough(members):
                continue
            if halves := halves_of(self._baseline.history, members):
                starts += halves
                continue
            users, products = (self._likely(members, side, _ODDS_TO_NAME) for side in SIDES)
            if ring := self.scored((users, products)):
                rings.append(ring)
        return rings

    def scored(self, members: Members) -> Finding | None:
        """These very members, less those who have too few reviews among them."""
        tied = self._settle(members, self._tied, set())
        return self._weighing(tied).finding() if tied and self._is_large_enough(tied) else None

    def _is_large_enough(self, members: Members) -> bool:
        return all(len(members[side]) >= self._least[side] for side in SIDES)

    def _settle(
        self, members: Members, rule: _Rule, seen: set[tuple[bytes, bytes]]
    ) -> Members | None:
        """Choose the users and the products in turns, until nothing changes."""
        path = []
        for _ in range(_MOST_TURNS):
            if (key := (members[USERS].tobytes(), members[PRODUCTS].tobytes())) in path:
                break
            if key in seen:
                return None
            seen.add(key)
            path.append(key)
            for side in SIDES:
                if min(map(len, members)) < FEWEST_REVIEWS:
                    return None
                chosen = rule(members, side)
                members = (chosen, members[PRODUCTS]) if side == USERS else (members[USERS], chosen)
        return members

    def _likely(self, members: Members, side: int, to_join: float = _ODDS_TO_GROW) -> Ids:
        vertices, odds = self._odds(members, side)
        needed = np.where(contains(self._known[side], vertices), _ODDS_TO_STAY, to_join)
        return np.sort(vertices[odds > needed])

    def _odds(self, members: Members, side: int) -> tuple[Ids, Floats]:
        if side == PRODUCTS:
            return product_odds(self._baseline, members)
        if not len(self._graph.inside(members)):
            return _NOBODY[USERS], np.zeros(0)
        return user_odds(self._weighing(members))

    def _weighing(self, members: Members) -> Weighing:
        last = self._weighed
        same = [last and np.array_equal(last[0][side], members[side]) for side in SIDES]
        if not (last and all(same)):
            audience = (
                last[1].group.audience
                if last and same[PRODUCTS]
                else Audience(self._baseline, members[PRODUCTS])
            )
            self._graph.visited += 10 * len(audience.edges)
            self._weighed = last = members, Weighing(Group(audience, members[USERS]))
        return last[1]

    def _spreading(self, members: Members, side: int) -> Ids:
        graph, own = self._graph, members[side]
        touching = graph.edges_at(1 - side, members[1 - side])
        usual = np.count_nonzero(contains(own, graph.ends(side, touching))) / len(own)
        vertices, counts = graph.tally(
            side, touching, max(FEWEST_REVIEWS, _SHARE_TO_SPREAD * usual)
        )
        # The keenest users and the greatest hits touch everything.
        share = len(touching) / max(self._baseline.reviews, 1)
        chance = min(3 * share, 1 / 2) * graph.degrees(side, vertices)
        return vertices[contains(own, vertices) | (counts > chance)]

    def _tied(self, members: Members, side: int) -> Ids:
        return self._graph.tally(side, self._graph.inside(members), FEWEST_REVIEWS)[0]
