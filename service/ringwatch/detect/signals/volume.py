"""Whether accounts that are used once gave a product more of one rating than it should have had."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ringwatch.detect.kernels.likelihood import Floats
from ringwatch.detect.signals.distributions import excess

Counts = NDArray[np.int64]

import os
_STEADINESS = float(os.environ.get("ST", 20))
"""Honest rates wander, so that a few times the usual is little evidence, however many reviews."""
_UNSEEN = float(os.environ.get("UN", .5))
_C = float(os.environ.get("C", 1))
_UNSEEN_DAYS = 30
_LEAST_NEWCOMERS = 1 / 4
"""An innocent rush draws newcomers even to a market that has none: so many for each regular."""
_PRIOR_REVIEWS = 100


class Mix(NamedTuple):
    """Some reviews, in parts."""

    once: Counts  # with the rating, by accounts that are used once
    agreeing: Counts  # with the rating, by other accounts
    others: Counts  # all but the first part

    @property
    def per_agreeing(self) -> Floats:
        return np.maximum((self.once + 1) / (self.agreeing + 1), _LEAST_NEWCOMERS)

    @property
    def per_other(self) -> Floats:
        return self.per_agreeing * (self.agreeing + 1) / (self.others + 1)


class Stretches(NamedTuple):
    """Some stretches of one product's time."""

    product: Mix
    market: Mix  # the other products, in the same stretches
    earlier: Counts  # like `product.once`, in all the time before
    days: Floats
    past_days: Floats  # since the product's first review


def signals_of(stretches: Stretches, usual: Mix) -> tuple[int, dict[str, float], float]:
    """The place of the strongest stretch, its signals, and the reviews that it should hold."""
    product, market, days = stretches.product, stretches.market, stretches.days
    from_past = (stretches.earlier + _UNSEEN) * days / (stretches.past_days + _UNSEEN_DAYS)
    # A launch, a sale and fame bring every sort of reviewer, and move everyone's ratings. A sale
    # of the whole shop brings newcomers to the other products too.
    just_then = (market.once + _PRIOR_REVIEWS * usual.per_other) / (market.others + _PRIOR_REVIEWS)
    from_others = np.maximum(
        (product.others + _UNSEEN) * np.maximum(usual.per_other, just_then),
        product.agreeing * usual.per_agreeing,
    )
    expected = np.maximum(from_past, from_others)
    # The longer a stretch, the more others are nearly the same.
    nats, price = excess(product.once, expected, _STEADINESS), -_C * np.log(days)
    at = int((nats + price).argmax())
    volume = float(excess(product.once[at], from_past[at], _STEADINESS))
    signals = {
        "volume": volume,
        "popularity": float(nats[at]) - volume,
        "selection": float(price[at]),
    }
    return at, signals, float(expected[at])
