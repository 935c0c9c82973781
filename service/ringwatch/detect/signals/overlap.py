"""Whether a group's users share more products than their activity and tastes explain."""

from typing import NamedTuple

import numpy as np

from ringwatch.detect.kernels.likelihood import Floats
from ringwatch.detect.signals.distributions import Numbers, excess

FEWEST_REVIEWS = 2

_TASTE = 3.0
"""However active a user is, their liking for some products is known no better than this shape."""
_LOYALTY = 0.4
"""The same for related products, whose audience is regulars and passers-by together."""
UNSEEN_PER_PRODUCT, _UNSEEN = 0.5, 30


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
