"""A score is the sum of its signals, in nats."""

from typing import NamedTuple

import numpy as np

from ringwatch.detect.memory.graph import Members
from ringwatch.detect.signals import selection
from ringwatch.detect.signals.account_age import account_age
from ringwatch.detect.signals.audience import Group
from ringwatch.detect.signals.overlap import Odds, overlap
from ringwatch.detect.signals.ratings import ratings
from ringwatch.detect.signals.relatedness import (
    SHORT_SERIES,
    against_a_circle,
    against_a_series,
    odds_of,
)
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
        self._by_outsiders, self.odds = odds_of(group, likeness)

    def finding(self) -> Finding:
        group, audience, market = self.group, self.group.audience, self.odds.market
        hits, elsewhere = audience.hits[group.members], group.elsewhere_meanwhile(group.members)
        unrelated = overlap(hits, elsewhere, Odds(market, market))
        users, products = selection.of_users(group), selection.of_products(group)
        of_a_series = products * min(SHORT_SERIES / len(audience.products), 1)
        # An explanation that outsiders do not show must name its members too, so that is free.
        related = min(
            overlap(hits, elsewhere, self._by_outsiders),
            overlap(hits, elsewhere, self.odds) - of_a_series,
            against_a_series(group) - products,
            against_a_circle(group) - products - users,
        )
        signals = {
            "overlap": unrelated,
            "relatedness": related - unrelated,
            "timing": self.timing.nats,
            "ratings": self.ratings.nats,
            "account_age": self.age.nats,
            "selection": users + products,
        }
        members = np.sort(audience.users[group.members]), audience.products
        return Finding(
            RING, members, signals, float((hits + elsewhere).sum() * market / (1 + market))
        )
