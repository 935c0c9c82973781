"""Whether a group's reviews of each product crowd together, against that product's others."""

import numpy as np

from ringwatch.detect.kernels.likelihood import Floats
from ringwatch.detect.kernels.lists import Mask
from ringwatch.detect.signals.audience import Group, Signal
from ringwatch.detect.signals.distributions import sequence

# The shares of a ring's reviews that are beyond a span's fringe, in it, and in the span itself.
_AS_RING = np.array([0.02, 0.18, 0.8])
_STRAYS = 0.05  # of those who are members already
_MARKET_WEIGHT = 1.0
"""The market's traffic counts as so few of a product's reviews, since it may have its own rush."""


def timing(group: Group) -> Signal:
    audience, (starts, ends), traffic = group.audience, group.spans, group.traffic
    places, times, width = audience.product_of, audience.times, ends - starts
    during = (starts[places] <= times) & (times < ends[places])
    # The fringe is the rest of the group's period, and at least the span's length on each side.
    early, late = np.minimum(starts - width, starts.min()), np.maximum(ends + width, ends.max())
    near = (early[places] <= times) & (times < late[places])
    cells = 3 * places + near + during
    others = np.bincount(cells[~group.inside], minlength=3 * len(starts)).reshape(-1, 3)
    fringe = np.minimum(traffic * ((late - early) / width - 1), (1 - traffic) * 0.9)
    usual = others + _MARKET_WEIGHT * np.stack([1 - traffic - fringe, fringe, traffic], axis=1)
    weight = usual.sum(axis=1)
    usual /= weight[:, None]

    weights = _sittings(group)
    hits = audience.by_product(weights * (group.inside & during))
    misses = audience.by_product(weights * (group.inside & ~during))
    as_ring = hits * np.log(1 - _STRAYS) + misses * np.log(_STRAYS)
    # Products with one span pay for picking it once between them.
    price = -np.log(traffic) * (hits + misses) / np.maximum(audience.by_product(group.inside), 1)
    nats = np.maximum(as_ring - sequence(hits, misses, usual[:, -1], weight) - price, 0).sum()

    # A span that holds nearly everyone's reviews says nothing of who is a member.
    odds = np.log(_AS_RING / usual) * (usual[:, -1:] < _AS_RING[-1])
    return Signal(float(nats), audience.by_user(weights * odds.ravel()[cells]))


def _sittings(group: Group) -> Floats:
    """Honest users also write several reviews at once, so those within one span count as one."""
    audience, (starts, ends) = group.audience, group.spans
    weights = np.ones(len(audience.times))
    several: Mask = (audience.hits > 1)[audience.user_of]
    bounds = np.sort(np.append(starts, ends))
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
