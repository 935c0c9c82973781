"""Whether a group rates as if told to, against what others give those products."""

import numpy as np

from ringwatch.detect.kernels.likelihood import Floats
from ringwatch.detect.signals.audience import Counts, Group, Signal
from ringwatch.detect.signals.baseline import LEVELS, UNRATED, Levels
from ringwatch.detect.signals.distributions import Numbers, sequence

_MOSTLY, _NEARLY_ALL = 0.7, 0.95
"""The share of a ring's ratings that is ordered. The rest are like anyone's."""
_PRIOR_WEIGHT = 4.0
_HABIT = 4.0
"""Honest users have habits: after this many ratings their own count as much as the product's."""


def ratings(group: Group) -> Signal:
    """The order is one rating for everything, or one for each product: praise ours, damn theirs."""
    audience, count = group.audience, len(group.audience.products)
    given = _given(group)
    if not given.any():
        return Signal(0, np.zeros(len(audience.users)))
    shares, common = audience.baseline.level_shares, int(given.sum(axis=0).argmax())
    # A ring is told when to write, or what, or both. The tighter its spans, the less it need agree.
    least = _MOSTLY * float(group.traffic.mean())
    nats, odds = _following(group, np.full(count, common), least, _MOSTLY, _NEARLY_ALL)
    if nats > 0:
        nats = max(nats + np.log(shares[common]), 0)
    own = np.where(given.max(axis=1) > given[:, common], given.argmax(axis=1), common)
    if (own != common).any():
        apart = _following(group, own, _NEARLY_ALL)
        if (gain := apart.nats + np.log(shares[own]).sum()) > nats:
            nats, odds = gain, apart.odds
    # Ratings that are like anyone's say nothing of who is in it.
    return Signal(float(nats), odds * (nats > 0))


def _given(group: Group) -> Counts:
    """For each product, the group's ratings at each level."""
    audience, count = group.audience, len(group.audience.products)
    cells = (audience.product_of * LEVELS + audience.levels)[group.inside]
    given = np.bincount(cells, minlength=count * LEVELS).reshape(count, LEVELS)
    given[:, UNRATED] = 0
    return given


def _following(group: Group, orders: Levels, *dictated: float) -> Signal:
    """The evidence of these orders, at the likeliest of these shares."""
    audience = group.audience
    rated, agrees = audience.levels != UNRATED, audience.levels == orders[audience.product_of]
    witnessed = group.witness[audience.user_of] * rated
    agreeing, all_told = audience.by_product(witnessed * agrees), audience.by_product(witnessed)
    pooled = _shrunk(
        np.bincount(orders, agreeing)[orders],
        np.bincount(orders, all_told)[orders],
        audience.baseline.level_shares[orders],
    )
    usual = _shrunk(agreeing, all_told, pooled)

    hits, count = audience.by_user(agrees), audience.by_user(rated)
    usual = (audience.by_user(usual[audience.product_of] * rated) + 1e-9) / (count + 2e-9)
    usual = np.minimum(usual, 1 - 1e-9)
    honest = np.log(np.where(hits > 0, usual, 1 - usual)) * count
    several = count > 1
    honest[several] = sequence(hits[several], (count - hits)[several], usual[several], _HABIT)
    options = []
    for share in dictated:
        missing = (1 - share) * (1 - usual)
        odds = hits * np.log(1 - missing) + (count - hits) * np.log(missing) - honest
        options.append(Signal(float(odds[group.members].sum()), odds))
    return max(options, key=lambda signal: signal.nats)


def _shrunk(hits: Numbers, count: Numbers, prior: Floats) -> Floats:
    share: Floats = (hits + _PRIOR_WEIGHT * prior) / (count + _PRIOR_WEIGHT)
    return share
