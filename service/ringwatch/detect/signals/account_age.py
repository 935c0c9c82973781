"""Whether a group's accounts are newer than those of the products' other reviewers."""

import numpy as np

from ringwatch.detect.signals.audience import Group, Signal
from ringwatch.detect.signals.distributions import sequence

_LEAST_BOUGHT = 0.5
"""The share of a ring's accounts that is made for it, at least. The rest are like anyone's."""
_MARKET_WEIGHT = 6.0


def account_age(group: Group) -> Signal:
    audience = group.audience
    arrivals = np.sort(audience.first[group.members])
    # A young market has only new accounts, so later reviewers are no fair comparison.
    witnesses = group.witness * (audience.first <= arrivals[-1])
    members = np.sort(audience.users[group.members])
    market = audience.baseline.share_of_new(int(arrivals[len(arrivals) // 2]), members)
    weight = witnesses.sum() + _MARKET_WEIGHT
    usual = (witnesses @ audience.is_new + _MARKET_WEIGHT * market) / weight

    new = int((audience.is_new & group.members).sum())
    as_ring = max(usual + _LEAST_BOUGHT * (1 - usual), (new + 0.5) / (group.size + 1))
    nats = new * np.log(as_ring) + (group.size - new) * np.log(1 - as_ring)
    nats -= sequence(new, group.size - new, usual, weight)[0]
    # Accounts that are older than usual speak against buying them, and against nothing else.
    nats = max(nats, (group.size - new) * np.log(1 - _LEAST_BOUGHT))
    odds = np.where(audience.is_new, as_ring / usual, (1 - as_ring) / (1 - usual))
    return Signal(float(nats), np.log(odds))
