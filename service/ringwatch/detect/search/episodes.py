"""Stretches in which a product got more of one rating than it usually does.

With each episode as a vertex in place of its product, a crew that works through its customers is
a dense block, however popular they are and however long it takes. The idea is that of CopyCatch
(Beutel et al., 2013) and SynchroTrap (Cao et al., 2014).
"""

import numpy as np
from numpy.typing import NDArray

from ringwatch.detect.kernels.texts import Ids
from ringwatch.detect.memory.graph import PRODUCTS
from ringwatch.detect.signals.baseline import LEVELS, Baseline

_DAYS = 14
_NATS = 3.0


def episodes_of(baseline: Baseline, fewest: int) -> tuple[Ids, NDArray[np.int64], Ids]:
    """The reviews that are in an episode. For each, its episode's name and size."""
    graph, length = baseline.graph, _DAYS * baseline.day
    everyone = graph.sides[PRODUCTS].lists
    products = np.flatnonzero(everyone.stops - everyone.starts >= fewest).astype(np.int32)
    edges = graph.edges_at(PRODUCTS, products)
    series = graph.ends(PRODUCTS, edges).astype(np.int64) * LEVELS + baseline.levels(edges)
    order = series.argsort(kind="stable")
    edges, series = edges[order], series[order]
    days = (graph.times[edges] - baseline.history.start) // baseline.day
    span = int(days.max(initial=0)) + 2 * _DAYS
    keys = series * span + days

    starts, stops = keys.searchsorted(keys), keys.searchsorted(keys + _DAYS)
    busy = np.flatnonzero((stops - starts >= fewest) & (starts == np.arange(len(keys))))
    counts = stops[busy] - busy
    total = series.searchsorted(series[busy], "right") - series.searchsorted(series[busy])
    rest = max(baseline.history.clock - graph.time_at(0) - length, length)
    usual = (total - counts + 1) * (length / rest)
    busy = busy[(counts > usual) & (counts * np.log(counts / usual) - counts + usual > _NATS)]

    # Stretches that overlap are one episode.
    opens = np.ones(len(busy), bool)
    opens[1:] = busy[1:] >= stops[busy[:-1]]
    firsts = busy[opens]
    sizes = stops[busy[np.roll(opens, -1)]] - firsts
    places = np.repeat(firsts - (np.cumsum(sizes) - sizes), sizes) + np.arange(sizes.sum())
    names = days[firsts] * LEVELS + series[firsts] % LEVELS
    return edges[places], np.repeat(names, sizes), np.repeat(sizes, sizes).astype(np.int32)
