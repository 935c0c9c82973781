"""Whether a group's users share more products than their activity and tastes explain."""

from typing import NamedTuple

import numpy as np

from ringwatch.detect.kernels.likelihood import Floats
from ringwatch.detect.signals.audience import Group
from ringwatch.detect.signals.distributions import Numbers, excess

FEWEST_REVIEWS = 2

_TASTE = 3.0
"""However active a user is, their liking for some products is known no better than this shape."""
_LOYALTY = 0.4
"""The same for related products, whose audience is regulars and passers-by together."""
UNSEEN_PER_PRODUCT, _UNSEEN = 0.5, 30
_PRIOR_WITNESSES, _HEARSAY = 2.0, 0.3
"""Less than so much of one witness is no sign that products are related."""


class Odds(NamedTuple):
    """That an honest review is of some products."""

    market: float
    related: float
    """For someone who has reviewed one of them already. It is never less."""


def expectation(elsewhere: Numbers, odds: Odds) -> tuple[Floats, Floats]:
    """The mean and shape of an honest user's reviews of these products, after the first."""
    chances = np.asarray(elsewhere) + 1.0
    spread = odds.market**2 / np.minimum(chances, _TASTE)
    spread += (odds.related - odds.market) ** 2 / _LOYALTY
    return chances * odds.related, np.minimum(odds.related**2 / spread, np.minimum(chances, _TASTE))


def overlap(hits: Numbers, elsewhere: Numbers, odds: Odds) -> float:
    return float(excess(hits - 1, *expectation(elsewhere, odds)).sum())


def market_odds(reviews: int, catalogue: int, products: int, by_others: int) -> float:
    """The odds that a review is of these products. Outsiders wrote `reviews` in all."""
    unseen = UNSEEN_PER_PRODUCT * max(catalogue - products, 0) + _UNSEEN
    off = max(reviews - by_others, 0)
    return (by_others + UNSEEN_PER_PRODUCT * products) / (off + unseen)


def odds_of(group: Group, likeness: Floats) -> Odds:
    """`likeness` is the other signals' evidence that each user is a member.

    Who looks like one shows little of what is usual. Otherwise a member with two reviews counts,
    or a group that took in every repeat reviewer would prove that nobody else repeats.
    """
    audience, members = group.audience, group.members
    degrees = audience.hits + audience.elsewhere
    by_others = len(audience.edges) - int(audience.hits[members].sum())
    reviews = audience.baseline.reviews - int(degrees[members].sum())
    market = market_odds(reviews, audience.baseline.products, len(audience.products), by_others)
    unlike = 1 / (1 + np.exp(np.minimum(likeness - 2, 50)))
    # The products may have been in fashion just then.
    start, end = group.period
    just_then = int((~group.inside & (start <= audience.times) & (audience.times < end)).sum())
    traffic = int(group.others_between(np.array([start]), np.array([end]))[0])
    market = max(market, (just_then + 1) / (max(traffic - just_then, 0) + 1 / market))
    keen = audience.hits > FEWEST_REVIEWS
    weights = np.where(keen, group.witness, 1) * np.where(keen & members, 1, unlike)
    weights *= degrees > 1
    # Each user counts once, so that a few busy ones cannot drown a series' many light readers.
    shares = (audience.hits - 1) / np.maximum(degrees - 1, 1)
    share = max(float(weights @ shares) - _HEARSAY, 0) / (weights.sum() + _PRIOR_WITNESSES)
    return Odds(market, max(market, float(share / (1 - share))))
