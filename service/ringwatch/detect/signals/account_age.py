"""Whether a group's accounts are newer than those of the products' other reviewers."""

import numpy as np

from ringwatch.detect.signals.audience import Group, Signal

_LEAST_BOUGHT = 0.5
"""The share of a ring's accounts that is made for it, at least. The rest are like anyone's."""


def account_age(group: Group) -> Signal:
    audience = group.audience
    # A young market has only new accounts, so later reviewers are no fair comparison.
    witnesses = group.witness * (audience.first <= audience.last[group.members].max())
    new = np.count_nonzero(audience.is_new & group.members)
    # The group counts too: with few others to compare with, it may be what is usual.
    usual = ((witnesses * audience.is_new).sum() + new + 0.5) / (witnesses.sum() + group.size + 1)
    as_ring = max(usual + _LEAST_BOUGHT * (1 - usual), (new + 0.5) / (group.size + 1))
    odds = np.log(np.where(audience.is_new, as_ring / usual, (1 - as_ring) / (1 - usual)))
    return Signal(float(odds[group.members].sum()), odds)
