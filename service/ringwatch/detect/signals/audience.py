"""Everyone who reviewed some products. A ring is judged against the rest of its own audience."""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ringwatch.detect.kernels.likelihood import Floats
from ringwatch.detect.kernels.lists import Mask, Times
from ringwatch.detect.kernels.texts import Ids
from ringwatch.detect.memory.events import NEVER
from ringwatch.detect.memory.graph import PRODUCTS, USERS, contains
from ringwatch.detect.signals.baseline import Baseline

Counts = NDArray[np.int64]


class Signal(NamedTuple):
    nats: float
    """The evidence that the group is a ring."""
    odds: Floats
    """If it is one: for each user of the audience, the evidence of being a member."""


class Audience:
    def __init__(self, baseline: Baseline, products: Ids) -> None:
        graph = baseline.graph
        self.baseline, self.products = baseline, products
        # For each review, product by product and oldest first:
        self.edges = graph.edges_at(PRODUCTS, products)
        self.users, self.user_of = graph.distinct(graph.ends(USERS, self.edges))
        self.product_of = products.searchsorted(graph.ends(PRODUCTS, self.edges))
        self.times, self.levels = graph.times[self.edges], baseline.levels(self.edges)
        # For each user:
        self.hits = np.bincount(self.user_of)
        self.elsewhere = graph.degrees(USERS, self.users) - self.hits
        self.first, self.last = np.full(len(self.users), NEVER), np.zeros(len(self.users), np.int64)
        np.minimum.at(self.first, self.user_of, self.times)
        np.maximum.at(self.last, self.user_of, self.times)
        self.is_new: Mask = self.first - graph.first_seen(self.users) <= baseline.month

    def by_user(self, values: Floats | Mask) -> Floats:
        return np.bincount(self.user_of, values, len(self.users))  # type: ignore[return-value]

    def by_product(self, values: Floats | Mask) -> Floats:
        return np.bincount(self.product_of, values, len(self.products))  # type: ignore[return-value]


class Group:
    """Some of an audience, under suspicion."""

    def __init__(self, audience: Audience, users: Ids, in_doubt: Ids) -> None:
        """Those `in_doubt` are no members, and no fair baseline either."""
        self.audience = audience
        self.members = contains(users, audience.users)
        self.inside: Mask = self.members[audience.user_of]
        self.size = int(np.count_nonzero(self.members))
        self.witness: Floats = np.where(contains(in_doubt, audience.users), 0.0, 1.0)
        """How far each user shows what is usual.

        Members who came and went at different times are each other's baseline: a ring acts
        together, and a series is found by one reader after another.
        """
        first, last = audience.first[self.members], audience.last[self.members]
        month = audience.baseline.month
        apart = np.sort(last).searchsorted(first - month)
        apart += self.size - np.sort(first).searchsorted(last + month, "right")
        self.witness[self.members] = apart / max(self.size, 1)

    @cached_property
    def spans(self) -> tuple[Times, Times]:
        """When the group reviewed each product: the middle three quarters, and a margin."""
        audience = self.audience
        times = np.append(audience.times[self.inside], 0)
        counts = audience.by_product(self.inside).astype(np.int64)
        stops = np.cumsum(counts)
        early, late = times[stops - counts + counts // 8], times[stops - 1 - counts // 8]
        late = np.where(counts > 0, late, early)
        margin = ((late - early) * (1 / 6 + 2 / (counts + 1))).astype(np.int64)
        return early - margin - audience.baseline.day, late + margin + audience.baseline.day

    @cached_property
    def traffic(self) -> Floats:
        """For each span, the share of everyone else's reviews that fell in it."""
        everyone_else = len(self.audience.baseline.graph) - len(self._own_times)
        return (self.others_between(*self.spans) + 0.5) / (everyone_else + 1)

    def others_between(self, starts: Times, ends: Times) -> Counts:
        """How many reviews of anything everyone else wrote."""
        graph, own = self.audience.baseline.graph, self._own_times
        during = graph.count_before(ends) - graph.count_before(starts)
        counts: Counts = during - (own.searchsorted(ends) - own.searchsorted(starts))
        return counts

    @cached_property
    def _own_times(self) -> Times:
        graph = self.audience.baseline.graph
        return np.sort(graph.times[graph.edges_at(USERS, self.audience.users[self.members])])

    @property
    def period(self) -> tuple[int, int]:
        return int(self.spans[0].min()), int(self.spans[1].max())

    def elsewhere_meanwhile(self, places: Mask | Counts) -> Counts:
        """These users' other reviews in the group's period, or in their own where that is longer.

        A busy year excuses no review of a week in which the account did nothing else.
        """
        audience, (start, end) = self.audience, self.period
        starts = np.minimum(audience.first[places], start)
        ends = np.maximum(audience.last[places] + 1, end)
        during = audience.baseline.graph.degrees_during(USERS, audience.users[places], starts, ends)
        counts: Counts = during - audience.hits[places]
        return counts
