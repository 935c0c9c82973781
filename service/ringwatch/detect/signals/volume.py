"""Whether accounts that are used once gave a product more of one rating than it should have had."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ringwatch.detect.kernels.likelihood import Floats
from ringwatch.detect.signals.distributions import excess

Counts = NDArray[np.int64]

# Honest rates wander, so that a few times the usual is little evidence, however many reviews.
# These are the shapes of a product's own rate, and of the mix of people in a rush.
_STEADY_RATE, _STEADY_MIX = 200.0, 12.0
RUSH_PRICE = 7.0
"""The surprise of an innocent rush, on this product and just then."""
_LEAST_NEWCOMERS = 1 / 4
"""An innocent rush draws newcomers even to a market that has none: so many for each regular."""
_PRIOR_REVIEWS = 100


class Mix(NamedTuple):
    """Some reviews, in parts."""

    once: Counts  # with the rating, by accounts that are used once
    agreeing: Floats  # with the rating, by other accounts
    others: Floats  # all but the first part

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
    past_days: Floats  # in which the product could have had those
    unknown_days: Floats  # of the month before, those that are before the market's first review


def signals_of(stretches: Stretches, usual: Mix) -> tuple[int, dict[str, float], float]:
    """The place of the strongest stretch, its signals, and the reviews that it should hold."""
    product, market, days = stretches.product, stretches.market, stretches.days
    # For all that a young market knows, the days before its first were like this stretch.
    earlier = stretches.earlier + 1 + product.once * stretches.unknown_days / days
    from_past = earlier * days / (stretches.past_days + stretches.unknown_days)
    # A launch, a sale and fame bring every sort of reviewer, and move everyone's ratings. A sale
    # of the whole shop brings newcomers to the other products too.
    just_then = (market.once + _PRIOR_REVIEWS * usual.per_other) / (market.others + _PRIOR_REVIEWS)
    from_others = np.maximum(
        (product.others + 1) * np.maximum(usual.per_other, just_then),
        product.agreeing * usual.per_agreeing,
    )
    volume = excess(product.once, from_past, _STEADY_RATE)
    nats = np.minimum(volume, excess(product.once, from_others, _STEADY_MIX) + RUSH_PRICE)
    at = int(nats.argmax())
    signals = {"volume": float(volume[at]), "popularity": float(nats[at] - volume[at])}
    return at, signals, float(max(from_past[at], from_others[at]))
