"""Innocent explanations of overlap: products that the same people review anyway."""

from math import inf, log

import numpy as np

from ringwatch.detect.kernels.likelihood import Floats
from ringwatch.detect.signals.audience import Group
from ringwatch.detect.signals.overlap import FEWEST_REVIEWS, Odds, market_odds

_PRIOR_WITNESSES, _HEARSAY = 2.0, 0.3
"""Less than so much of one witness is no sign that products are related."""
_READS_ON, _SERIES_PRICE = 0.5, 6.0
"""The chance that a series' reader takes its next part, and the surprise of a series unseen."""
SHORT_SERIES = 8  # parts. A longer one would hardly have no reader who stopped
_CIRCLE_PRICE, _TIGHTNESS = 20.0, 0.6
"""The surprise of a circle of regulars, and of each of its reviews if it is complete."""
_LONG = 3  # months


def odds_of(group: Group, likeness: Floats) -> tuple[Odds, Odds]:
    """As outsiders show them, and with the members who have just two reviews counted in.

    Without those, a group that took in every repeat reviewer would prove that nobody else repeats.
    `likeness` is the other signals' evidence that each user is a member: who looks like one shows
    little of what is usual.
    """
    audience, members = group.audience, group.members
    degrees = audience.hits + audience.elsewhere
    by_others = len(audience.edges) - int(audience.hits[members].sum())
    reviews = audience.baseline.reviews - int(degrees[members].sum())
    market = market_odds(reviews, audience.baseline.products, len(audience.products), by_others)
    # The products may have been in fashion just then.
    start, end = group.period
    just_then = int((~group.inside & (start <= audience.times) & (audience.times < end)).sum())
    traffic = int(group.others_between(np.array([start]), np.array([end]))[0])
    market = max(market, (just_then + 1) / (max(traffic - just_then, 0) + 1 / market))
    keen = audience.hits > FEWEST_REVIEWS
    unlike = 1 / (1 + np.exp(np.minimum(likeness - 2, 50)))
    outsiders = group.witness * np.where(members, 1, unlike)
    # Each user counts once, so that a few busy ones cannot drown a series' many light readers.
    shares = (audience.hits - 1) / np.maximum(degrees - 1, 1)

    def witnessed_by(weights: Floats) -> Odds:
        weights = weights * (degrees > 1)
        share = max(float(weights @ shares) - _HEARSAY, 0) / (weights.sum() + _PRIOR_WITNESSES)
        return Odds(market, max(market, float(share / (1 - share))))

    return witnessed_by(outsiders), witnessed_by(np.where(keen, outsiders, unlike))


def against_a_series(group: Group) -> float:
    """The evidence of the overlap if the products are a series that has shown no sign of it yet.

    Among thousands of series, some will by chance have no reader who stopped half way.
    """
    audience = group.audience
    # Its parts are in order of readers, and whoever has a late one has gone past the others.
    readers = np.bincount(audience.product_of, minlength=len(audience.products))
    parts = len(readers) - np.sort(readers).searchsorted(readers, "right")
    reached = audience.hits - 1
    np.maximum.at(reached, audience.user_of, parts[audience.product_of])
    went_on, stopped = int(reached[group.members].sum()), len(reached) - group.size
    reads_on = _READS_ON * min(SHORT_SERIES / len(readers), 1)
    return _SERIES_PRICE - went_on * log(reads_on) - stopped * log(1 - reads_on)


def against_a_circle(group: Group) -> float:
    """The most that overlap shows, net of selection, over a long time or an unknown one.

    Given months, the regulars of a town or a hobby come to share many products, though loosely.
    It is then left to the other signals to show more.
    """
    baseline, (start, end) = group.audience.baseline, group.period
    one_date = baseline.graph.time_at(0) == baseline.graph.time_at(len(baseline.graph) - 1)
    if end - start < _LONG * baseline.month and not one_date:
        return inf
    reviews = int(group.inside.sum())
    density = reviews / (group.size * len(group.audience.products))
    return _CIRCLE_PRICE + _TIGHTNESS * density * reviews
