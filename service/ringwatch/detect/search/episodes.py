"""Finds episodes: intervals in which a product got more of one rating than it usually does.

With each episode as a vertex in place of its product, a crew that works through its customers is
a dense block, however popular they are and however long it takes. The idea is that of CopyCatch
(Beutel et al., 2013) and SynchroTrap (Cao et al., 2014).
"""

import numpy as np
from numpy.typing import NDArray

from ringwatch.detect.kernels.strings import Ids
from ringwatch.detect.memory.graph import PRODUCTS
from ringwatch.detect.model.baseline import LEVELS, Baseline

_DAYS = 14
_NATS = 3.0
_REVIEWS_AT_ONCE = 100_000  # which keeps the working arrays small, and in the cache

Episodes = tuple[Ids, NDArray[np.int64], Ids]


def episodes_of(baseline: Baseline, fewest: int) -> Episodes:
    """The reviews that are in an episode. For each, its episode's name and size."""
    everyone = baseline.graph.sides[PRODUCTS].lists
    degrees = everyone.stops - everyone.starts
    products = np.flatnonzero(degrees >= fewest).astype(np.int32)
    cuts = np.flatnonzero(np.diff(np.cumsum(degrees[products]) // _REVIEWS_AT_ONCE)) + 1
    parts = [_of_products(baseline, some, fewest) for some in np.split(products, cuts)]
    edges, names, sizes = map(np.concatenate, zip(*parts, strict=True))
    return edges, names, sizes


def _of_products(baseline: Baseline, products: Ids, fewest: int) -> Episodes:
    graph, length = baseline.graph, _DAYS * baseline.day
    edges = baseline.view.edges_at(PRODUCTS, products)
    series = graph.ends(PRODUCTS, edges).astype(np.int64) * LEVELS + baseline.levels(edges)
    order = series.argsort(kind="stable")
    edges, series = edges[order], series[order]
    days = (graph.times[edges] - baseline.view.history.start) // baseline.day
    span = int(days.max(initial=0)) + 2 * _DAYS
    keys = series * span + days

    starts, stops = keys.searchsorted(keys), keys.searchsorted(keys + _DAYS)
    busy = np.flatnonzero((stops - starts >= fewest) & (starts == np.arange(len(keys))))
    counts = stops[busy] - busy
    total = series.searchsorted(series[busy], "right") - series.searchsorted(series[busy])
    rest = max(baseline.view.history.clock - graph.time_at(0) - length, length)
    usual = (total - counts + 1) * (length / rest)
    busy = busy[(counts > usual) & (counts * np.log(counts / usual) - counts + usual > _NATS)]

    # Intervals that overlap are one episode.
    opens = np.ones(len(busy), bool)
    opens[1:] = busy[1:] >= stops[busy[:-1]]
    firsts = busy[opens]
    sizes = stops[busy[np.roll(opens, -1)]] - firsts
    places = np.repeat(firsts - (np.cumsum(sizes) - sizes), sizes) + np.arange(sizes.sum())
    names = days[firsts] * LEVELS + series[firsts] % LEVELS
    return edges[places], np.repeat(names, sizes), np.repeat(sizes, sizes).astype(np.int32)
