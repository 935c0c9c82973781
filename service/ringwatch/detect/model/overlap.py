"""The overlap term: having reviewed so many of the products, did an account review more?

The questions weigh a ring against products that are related, as in a series. If they are not
related, the search may still have found a coincidence among very many sets of products.
"""

from itertools import pairwise
from math import lgamma

import numpy as np

from ringwatch.detect.kernels.counting import concurrency
from ringwatch.detect.kernels.likelihood import Floats
from ringwatch.detect.kernels.lists import Counts
from ringwatch.detect.kernels.mixture import JEFFREYS, STRATA
from ringwatch.detect.memory.adjacency import size_class
from ringwatch.detect.memory.graph import USERS
from ringwatch.detect.model.audience import Audience
from ringwatch.detect.model.question import Question, Values, slots

OVERLAP = "overlap"

_RUNGS = np.unique(np.ceil(1.45 ** np.arange(50))).astype(np.int64)
"""The numbers of products that the questions ask about: 1, 2, 3, 4, 5, 7, 10, 14, ..."""
_UNSEEN_REVIEWS = 30
"""A pseudo-count of other products' reviews, so that a ring may be all of its market."""
_CHANCES = np.append(1, 0.5 + 1.5 * 2.0 ** np.arange(STRATA - 1))
"""For each `size_class` of an account's other reviews, their mean number plus one."""


class Overlap:
    """How many of a candidate's products each account should have reviewed by chance."""

    def __init__(self, audience: Audience) -> None:
        self._audience, self._parameters = audience, audience.baseline.parameters
        view, others = audience.baseline.view, ~audience.by_seed
        start, end = audience.starts.min(keepdims=True), audience.ends.max(keepdims=True)
        always = market_odds(
            audience.traffic, view.catalogue, len(audience.products), int(others.sum())
        )
        # The products may have been in fashion just then.
        just_then = int((others & (start <= audience.times) & (audience.times < end)).sum())
        elsewhere = max(int(audience.traffic_between(start, end)[0]) - just_then, 0)
        self.odds = max(always, (just_then + 1) / (elsewhere + 1 / always))
        """That an honest review is of one of the products."""
        # A busy year excuses no review of a week in which the account did nothing else.
        starts, ends = np.minimum(audience.first, start), np.maximum(audience.last + 1, end)
        during = view.degrees_during(USERS, audience.users, starts, ends)
        self.meanwhile: Counts = during - audience.reach
        """Each account's other reviews in the ring's period, or in its own if that is longer."""
        firsts, lasts = (np.sort(it[audience.in_seed]) for it in (audience.first, audience.last))
        self.together = concurrency(firsts, lasts, audience.baseline.month)
        """From 0 to 1: how much the seed's users act at one time. Related products are found by
        one reader after another, so the priors against relatedness are scaled by this."""

    def questions(self) -> list[Question]:
        """One for each rung, in order. An honest account's further products are geometric."""
        audience, parameters = self._audience, self._parameters
        products = len(audience.products)
        strata = np.minimum(size_class(self.meanwhile), STRATA - 1)
        most = min(int(audience.reach[audience.eligible].max()), products - 1)
        rungs = _RUNGS[: _RUNGS.searchsorted(most, "right") + 1].clip(max=products).tolist()
        # Two products are often related, and a reader of one out of many seldom knows the others.
        liking = parameters.second_review / (products - 1) ** 2
        asked, questions = np.arange(len(audience.users)), []
        for rung, following in pairwise(rungs):
            mean = _CHANCES * self.odds + liking
            chance = (mean / (1 + mean)) ** (following - rung)
            went_on = audience.reach[asked] >= following
            questions.append(
                Question(
                    OVERLAP,
                    asked,
                    slots(0, audience.came_then[asked], strata[asked], went_on),
                    None,
                    np.log(chance / (1 - chance))[None],
                    parameters.concentration * self.together,
                    parameters.concentration * self.together,
                    parameters.exception_penalty * self.together,
                    parameters.ordinary if rung > 1 else 0.0,
                )
            )
            asked, liking = asked[went_on], parameters.fan_share * products
        return questions

    def against_coincidence(self, membership: Floats) -> float:
        """The evidence if the products are unrelated, less the penalty for having chosen them."""
        audience, parameters = self._audience, self._parameters
        further, chances = audience.reach - 1, self.meanwhile + 1.0
        controls, prior = 1 - membership, parameters.concentration
        # Only whether a control went on counts, so that no one heavy reviewer makes a niche.
        mean = chances * self.odds
        niche = (controls @ (further > 0) + prior) / (controls @ (mean / (1 + mean)) + prior)
        shapes = np.minimum(chances, parameters.taste_shape)
        nats = membership @ excess(further, mean * max(niche, 1), shapes)
        return float(nats) - log_choose(audience.baseline.view.catalogue, len(audience.products))

    def expected(self, members: Counts) -> float:
        """The reviews of the products that honest users as active as these would have written."""
        reviews = self._audience.reach[members].sum() + self.meanwhile[members].sum()
        return float(reviews * self.odds / (1 + self.odds))


def market_odds(reviews: int, catalogue: int, products: int, of_them: int) -> float:
    """The odds that a review is of some `products`, if `of_them` out of `reviews` were."""
    unseen = JEFFREYS * max(catalogue - products, 0) + _UNSEEN_REVIEWS
    return (of_them + JEFFREYS * products) / (max(reviews - of_them, 0) + unseen)


def excess(counts: Values, mean: Values, shape: Values) -> Floats:
    """The log-likelihood ratio of negative binomial counts at their own mean, if that is higher."""
    seen = np.maximum(counts, mean)
    ratio: Floats = seen * np.log(seen / mean)
    return ratio - (seen + shape) * np.log((seen + shape) / (mean + shape))


def log_choose(total: float, picked: float) -> float:
    """The logarithm of the number of ways to pick so many."""
    return lgamma(total + 1) - lgamma(picked + 1) - lgamma(total - picked + 1)
