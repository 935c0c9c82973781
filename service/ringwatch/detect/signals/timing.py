"""Whether a group's reviews of each product crowd together, against that product's others."""

import numpy as np

from ringwatch.detect.kernels.likelihood import Floats
from ringwatch.detect.kernels.lists import Mask, Times
from ringwatch.detect.signals.audience import Group, Signal
from ringwatch.detect.signals.distributions import sequence

_STRAGGLERS = 0.05
_MARKET_WEIGHT = 1.0
"""The market's traffic counts as this many reviews of a product, which may have a rush of its own."""


def timing(group: Group) -> Signal:
    audience, (starts, ends), traffic = group.audience, group.spans, group.traffic
    during = (starts[audience.product_of] <= audience.times) & (
        audience.times < ends[audience.product_of]
    )
    others = audience.by_product(~group.inside) + _MARKET_WEIGHT
    usual = (audience.by_product(~group.inside & during) + _MARKET_WEIGHT * traffic) / others

    weights = _sittings(group, starts, ends)
    hits = audience.by_product(weights * (group.inside & during))
    misses = audience.by_product(weights * (group.inside & ~during))
    as_ring = hits * np.log(1 - _STRAGGLERS) + misses * np.log(_STRAGGLERS)
    # Products with one span pay for picking it once between them.
    price = -np.log(traffic) * (hits + misses) / np.maximum(audience.by_product(group.inside), 1)
    nats = np.maximum(as_ring - sequence(hits, misses, usual, others) - price, 0).sum()

    usual = np.minimum(usual, 1 - _STRAGGLERS)[audience.product_of]
    odds = np.where(during, (1 - _STRAGGLERS) / usual, _STRAGGLERS / (1 - usual))
    return Signal(float(nats), audience.by_user(weights * np.log(odds)))


def _sittings(group: Group, starts: Times, ends: Times) -> Floats:
    """Honest users also write several reviews at once, so those within one span count as one."""
    audience = group.audience
    weights = np.ones(len(audience.times))
    several: Mask = (audience.hits > 1)[audience.user_of]
    bounds = np.unique(np.append(starts, ends))
    base = audience.user_of[several].astype(np.int64) * (len(bounds) + 2)
    keys = np.sort(base + bounds.searchsorted(audience.times[several], "right"))
    first, last = (
        keys.searchsorted(
            base + bounds.searchsorted(moments, "right")[audience.product_of[several]]
        )
        for moments in (starts, ends)
    )
    weights[several] = 1 / np.maximum(last - first, 1)
    return weights
