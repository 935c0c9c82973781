"""The audience of a candidate: everyone who reviewed one of its products, and when."""

import numpy as np

from ringwatch.detect.kernels.lists import Counts, Mask, Times
from ringwatch.detect.memory.events import NEVER
from ringwatch.detect.memory.graph import PRODUCTS, USERS, Members, contains
from ringwatch.detect.model.baseline import Baseline


class Audience:
    """The reviews of a seed's products, in time order, and their authors.

    The seed's users fix each product's interval, and are the first guess at the members.
    """

    def __init__(self, baseline: Baseline, seed: Members) -> None:
        view, graph = baseline.view, baseline.graph
        self.baseline, (self.seed_users, self.products) = baseline, seed
        edges = view.edges_at(PRODUCTS, self.products)
        edges = edges[graph.times[edges].argsort(kind="stable")]
        # For each review, with its author and its product as indices:
        self.users, self.user_of = view.distinct(graph.ends(USERS, edges))
        self.product_of = self.products.searchsorted(graph.ends(PRODUCTS, edges))
        self.times, self.levels = graph.times[edges], baseline.levels(edges)
        # For each user:
        self.in_seed = contains(self.seed_users, self.users)
        self.reach: Counts = np.bincount(self.user_of)
        """How many of the products each user reviewed."""
        self.elsewhere: Counts = view.degrees(USERS, self.users) - self.reach
        self.first, self.last = np.full(len(self.users), NEVER), np.zeros(len(self.users), np.int64)
        np.minimum.at(self.first, self.user_of, self.times)
        np.maximum.at(self.last, self.user_of, self.times)
        self.is_new = baseline.is_new(self.users, self.first)
        self.activity = baseline.activity(self.elsewhere)

        self.by_seed: Mask = self.in_seed[self.user_of]
        """Whether a user of the seed wrote each review."""
        self.starts, self.ends = self._intervals()
        self.in_interval: Mask = (self.starts[self.product_of] <= self.times) & (
            self.times < self.ends[self.product_of]
        )
        self.came_then: Mask = np.bincount(self.user_of, self.in_interval) > 0
        """Whether each user has a review in its product's interval."""
        self.eligible: Mask = self.reach > 1 if len(self.products) > 1 else self.came_then
        """Who could be a member. Among several products, one review is no sign of anything."""

        self._seed_times = np.sort(graph.times[view.edges_at(USERS, self.seed_users)])
        self.traffic = view.reviews - len(self._seed_times)
        """The market's reviews, less those of the seed's users."""
        seed_times = self.times[self.by_seed]
        self.census = baseline.census(int(seed_times[len(seed_times) // 2]), self.seed_users)

    def traffic_between(self, starts: Times, ends: Times) -> Counts:
        """The part of `traffic` in each of these intervals."""
        moments = np.concatenate([starts, ends])
        before = self.baseline.view.count_before(moments) - self._seed_times.searchsorted(moments)
        counts: Counts = before[len(starts) :] - before[: len(starts)]
        return counts

    def _intervals(self) -> tuple[Times, Times]:
        """When the seed's users reviewed each product. All of them, for one that they did not."""
        day, times = self.baseline.day, self.times[self.by_seed]
        if len(self.products) == 1:
            # A flood's members are told by their time, so a margin would only take in bystanders.
            return times[:1] // day * day, (times[-1:] // day + 1) * day
        products = self.product_of[self.by_seed]
        counts = np.bincount(products, minlength=len(self.products))
        stops, by_product = counts.cumsum(), times[products.argsort(kind="stable")]
        early = np.where(
            counts, by_product.take(stops - counts + counts // 8, mode="clip"), times[0]
        )
        late = np.where(counts, by_product.take(stops - 1 - counts // 8, mode="clip"), times[-1])
        # The middle three quarters ignore strays. Of an even spread they lack a sixth on each
        # side, and a sample falls short of its range by about a gap between reviews.
        margin = ((late - early) * (1 / 6 + 2 / (np.where(counts, counts, len(times)) + 1))).astype(
            np.int64
        ) + day
        return early - margin, late + margin
