"""Tells a ring from the keenest readers of a series.

Related products share far more reviewers than chance gives, so they score highly. But those
reviewers thin out steadily from two products to all, and keep the same hours as the rest of the
audience. A ring is a lump.
"""

from math import log

import numpy as np

from ringwatch.detect.kernels.likelihood import Counts
from ringwatch.detect.memory.graph import ALWAYS, PRODUCTS, USERS, ReviewGraph, contains
from ringwatch.detect.signals.score import SPAN_COST, Ring, Table, log_choose, n_log_n

_INTERESTED = 2  # reviews, after which a user has shown a taste for these products
_MOST_LOYALTY = 0.5  # the chance, at most, that an honest reader goes on to review one more


def stands_out(graph: ReviewGraph, ring: Ring, threshold: float) -> bool:
    """True if the ring wrote most of its products' reviews, or is unlike the other reviewers."""
    edges = graph.edges_at(PRODUCTS, ring.members[PRODUCTS])
    users, counts = graph.tally(USERS, edges)
    keen = contains(ring.members[USERS], users) & (counts > _INTERESTED)
    if 2 * counts[keen].sum() >= len(edges):
        return True
    products, interested = len(ring.members[PRODUCTS]), counts >= _INTERESTED
    lump = n_log_n(int(keen.sum())) - sum(map(n_log_n, np.bincount(counts[keen]).tolist()))
    lump += log_choose(int(interested.sum()), int(keen.sum()))
    evidence = _thinning_cost(counts[interested], products)
    evidence -= lump + _thinning_cost(counts[interested & ~keen], products)
    if ring.span != ALWAYS:
        active = contains(graph.tally(USERS, graph.during(ring.span, edges))[0], users)
        timing = Table(*np.bincount(2 * ~keen + ~active, minlength=4).tolist())
        evidence += max(timing.evidence() - SPAN_COST, 0)
    return evidence > threshold / 2


def _thinning_cost(counts: Counts, products: int) -> float:
    """The surprise of these counts if, after each review, a user goes on with a fixed chance."""
    went_on, stopped = int((counts - _INTERESTED).sum()), int((counts < products).sum())
    if not went_on:
        return 0
    loyalty = min(went_on / (went_on + stopped), _MOST_LOYALTY)
    return -went_on * log(loyalty) - stopped * log(1 - loyalty)
