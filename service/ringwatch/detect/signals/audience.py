"""Everyone who reviewed some products. A ring is judged against the rest of its own audience."""

from typing import NamedTuple

import numpy as np

from ringwatch.detect.kernels.likelihood import Floats
from ringwatch.detect.kernels.lists import Mask
from ringwatch.detect.kernels.texts import Ids
from ringwatch.detect.memory.events import NEVER
from ringwatch.detect.memory.graph import PRODUCTS, USERS, contains
from ringwatch.detect.signals.baseline import Baseline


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

    def __init__(self, audience: Audience, users: Ids) -> None:
        self.audience = audience
        self.members = contains(users, audience.users)
        self.inside: Mask = self.members[audience.user_of]
        self.size = int(np.count_nonzero(self.members))
        self.witness: Floats = np.ones(len(self.members))
        """How far each user shows what is usual.

        Members who came and went at different times are each other's baseline: a ring acts
        together, and a series is found by one reader after another.
        """
        first, last = audience.first[self.members], audience.last[self.members]
        month = audience.baseline.month
        apart = np.sort(last).searchsorted(first - month)
        apart += self.size - np.sort(first).searchsorted(last + month, "right")
        self.witness[self.members] = apart / max(self.size, 1)
