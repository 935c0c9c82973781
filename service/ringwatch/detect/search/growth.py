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
_ODDS_TO_GROW, _ODDS_TO_NAME, _ODDS_TO_STAY = -0.5, 1.0, -1.0

_MOST_TURNS, _TURNS_TO_KEEP_UP = 10, 2
_PATIENCE = 0.5  # the share of its selection's price that a group may still owe after one turn
_SHARE_TO_SPREAD = 1 / 2  # of the average member's reviews

_NOBODY: Members = np.zeros(0, np.int32), np.zeros(0, np.int32)
_Key = tuple[bytes, bytes]
_Rule = Callable[[Members, int], Ids]


class Grower:
    """Good until the next claim, which changes every audience."""

    def __init__(self, baseline: Baseline, settings: Detection, known: Members = _NOBODY) -> None:
        self._baseline, self._graph, self._known = baseline, baseline.graph, known
        self._least = settings.min_users, settings.min_products
        self._seen: set[_Key] = set()
        self._weighed: tuple[_Key, Weighing] | None = None

    def grow(self, seed: Members, spread: bool) -> list[Finding]:
        """The rings around a seed that no earlier seed led to. They are rivals, and may overlap."""
        starts, rings = [seed], []
        # Judged by its own density, the densest corner of a loose ring would never grow.
        if spread and (wider := self._settle(seed, self._spreading)):
            starts.append(wider)
        while starts:
            if not (members := self._climb(starts.pop(), _MOST_TURNS)):
                continue
            if halves := halves_of(self._baseline.history, members):
                starts += halves
            else:
                rings += self._beyond_doubt(members)
        return rings

    def keep_up(self) -> list[Finding]:
        """The known ring with what a day or so has added, for much less work than `grow`."""
        members = self._climb(self._known, _TURNS_TO_KEEP_UP)
        return self._beyond_doubt(members) if members else []

    def scored(self, members: Members, in_doubt: Ids = _NOBODY[USERS]) -> Finding | None:
        """These very members, less those who have too few reviews among them."""
        tied = self._settle(members, self._tied)
        if not tied or not self._is_large_enough(tied):
            return None
        return Weighing(Group(self._audience(tied[PRODUCTS]), tied[USERS], in_doubt)).finding()

    def _is_large_enough(self, members: Members) -> bool:
        return all(len(members[side]) >= self._least[side] for side in SIDES)

    def _beyond_doubt(self, members: Members) -> list[Finding]:
        users, products = (self._likely(members, side, _ODDS_TO_NAME) for side in SIDES)
        ring = self.scored((users, products), in_doubt=members[USERS])
        return [ring] if ring else []

    def _climb(self, members: Members, turns: int) -> Members | None:
        """To the likeliest members, unless the way leads nowhere, or where another seed went."""
        path = []
        for turn in range(turns):
            if (key := _key(members)) in path:
                break
            if key in self._seen or (turn and self._is_hopeless(members, turn)):
                return None
            self._seen.add(key)
            path.append(key)
            if not (chosen := _turn(members, self._likely)):
                return None
            members = chosen
        return members if self._is_large_enough(members) else None

    def _is_hopeless(self, members: Members, turn: int) -> bool:
        if not self._is_large_enough(members) or not self._graph.inside(members).size:
            return turn > 1
        finding = self._weighing(members).finding()
        return finding.score < finding.signals["selection"] * _PATIENCE / turn

    @staticmethod
    def _settle(members: Members, rule: _Rule) -> Members | None:
        for _ in range(_MOST_TURNS):
            chosen = _turn(members, rule)
            if not chosen or _key(chosen) == _key(members):
                return chosen
            members = chosen
        return members

    def _likely(self, members: Members, side: int, to_join: float = _ODDS_TO_GROW) -> Ids:
        vertices, odds = self._odds(members, side)
        needed = np.where(contains(self._known[side], vertices), _ODDS_TO_STAY, to_join)
        return np.sort(vertices[odds > needed])

    def _odds(self, members: Members, side: int) -> tuple[Ids, Floats]:
        if not len(self._graph.inside(members)):
            return _NOBODY[side], np.zeros(0)
        if side == PRODUCTS:
            return product_odds(self._baseline, members)
        return user_odds(self._weighing(members))

    def _weighing(self, members: Members) -> Weighing:
        if not self._weighed or self._weighed[0] != _key(members):
            group = Group(self._audience(members[PRODUCTS]), members[USERS], _NOBODY[USERS])
            self._weighed = _key(members), Weighing(group)
        return self._weighed[1]

    def _audience(self, products: Ids) -> Audience:
        last = self._weighed and self._weighed[1].group.audience
        if not last or not np.array_equal(last.products, products):
            last = Audience(self._baseline, products)
        self._graph.visited += 10 * len(last.edges)
        return last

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


def _turn(members: Members, rule: _Rule) -> Members | None:
    """Choose the users, and then the products."""
    if min(map(len, members)) < FEWEST_REVIEWS:
        return None
    users = rule(members, USERS)
    if len(users) < FEWEST_REVIEWS:
        return None
    return users, rule((users, members[PRODUCTS]), PRODUCTS)


def _key(members: Members) -> _Key:
    return members[USERS].tobytes(), members[PRODUCTS].tobytes()
