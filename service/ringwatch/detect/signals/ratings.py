"""Whether a group gives one rating as if told to, against what others give those products."""

import numpy as np

from ringwatch.detect.kernels.likelihood import Floats
from ringwatch.detect.signals.audience import Group, Signal
from ringwatch.detect.signals.baseline import LEVELS, UNRATED
from ringwatch.detect.signals.distributions import sequence

_DICTATED = 0.7, 0.95
"""The share of a ring's ratings that is ordered. The rest are like anyone's."""
_PRIOR_WEIGHT = 4.0
_HABIT = 4.0
"""Honest users have habits: after this many ratings their own count as much as the product's."""


def ratings(group: Group) -> Signal:
    audience = group.audience
    rated = audience.levels != UNRATED
    given = np.bincount(audience.levels[group.inside & rated], minlength=LEVELS)
    if not given.any():
        return Signal(0, np.zeros(len(audience.users)))
    level = int(given.argmax())
    agrees = audience.levels == level
    witnessed = group.witness[audience.user_of] * rated
    agreeing, all_told = audience.by_product(witnessed * agrees), audience.by_product(witnessed)
    usual = _shrunk(agreeing.sum(), all_told.sum(), audience.baseline.level_shares[level])
    usual = _shrunk(agreeing, all_told, usual)[audience.product_of]

    hits, count = audience.by_user(agrees), audience.by_user(rated)
    usual = (audience.by_user(usual * rated) + 1e-9) / (count + 2e-9)
    honest = np.where(hits > 0, np.log(usual), np.log(1 - usual)) * (count > 0)
    several = count > 1
    honest[several] = sequence(hits[several], (count - hits)[several], usual[several], _HABIT)
    options = []
    for dictated in _DICTATED:
        missing = (1 - dictated) * (1 - usual)
        options.append(hits * np.log(1 - missing) + (count - hits) * np.log(missing) - honest)
    odds = max(options, key=lambda odds: odds[group.members].sum())
    nats = float(odds[group.members].sum())
    if nats <= 0:  # then ratings say nothing of who is in it
        return Signal(nats, np.zeros(len(odds)))
    return Signal(max(nats + np.log(audience.baseline.level_shares[level]), 0), odds)


def _shrunk(hits: Floats, count: Floats, prior: Floats) -> Floats:
    return (hits + _PRIOR_WEIGHT * prior) / (count + _PRIOR_WEIGHT)
