"""A score is the sum of its signals, in nats."""

from typing import NamedTuple

import numpy as np

from ringwatch.detect.memory.graph import PRODUCTS, USERS, Members
from ringwatch.detect.signals.account_age import account_age
from ringwatch.detect.signals.audience import Group
from ringwatch.detect.signals.overlap import Odds, odds_of, overlap
from ringwatch.detect.signals.ratings import ratings
from ringwatch.detect.signals.selection import selection
from ringwatch.detect.signals.timing import timing
from ringwatch.settings import RING


class Finding(NamedTuple):
    kind: str
    members: Members
    signals: dict[str, float]
    expected: float
    """The reviews that honest users would have given in place of the members'."""

    @property
    def score(self) -> float:
        """Rounded, because the last digits of a sum depend on the order of its terms."""
        return round(sum(self.signals.values()), 6)


class Weighing:
    """Every signal for one group."""

    def __init__(self, group: Group) -> None:
        self.group = group
        self.timing, self.ratings, self.age = timing(group), ratings(group), account_age(group)
        likeness = self.timing.odds + self.ratings.odds + self.age.odds
        self.odds = odds_of(group, likeness)

    def finding(self) -> Finding:
        audience, members = self.group.audience, self.group.members
        hits, elsewhere = audience.hits[members], self.group.elsewhere_meanwhile(members)
        market = self.odds.market
        unrelated = overlap(hits, elsewhere, Odds(market, market))
        signals = {
            "overlap": unrelated,
            "relatedness": overlap(hits, elsewhere, self.odds) - unrelated,
            "timing": self.timing.nats,
            "ratings": self.ratings.nats,
            "account_age": self.age.nats,
            "selection": selection(self.group),
        }
        expected = (hits + elsewhere).sum() * market / (1 + market)
        named = {USERS: np.sort(audience.users[members]), PRODUCTS: audience.products}
        return Finding(RING, (named[USERS], named[PRODUCTS]), signals, float(expected))
