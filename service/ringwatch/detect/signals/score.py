"""How much better a ring explains its reviews than chance does, in nats.

docs/detection.md gives the reasoning.
"""

from math import lgamma, log
from typing import NamedTuple

import numpy as np

from ringwatch.detect.kernels.likelihood import most_crowded, own_rates
from ringwatch.detect.kernels.texts import Ids
from ringwatch.detect.memory.graph import (
    ALWAYS,
    PRODUCTS,
    SIDES,
    SLOTS,
    USERS,
    Members,
    ReviewGraph,
    Span,
    contains,
    degree_class,
)

SPAN_COST = log((SLOTS + 1) * (SLOTS + 2) / 2)
"""The price of having picked one span from among all."""
_LEAST_SHARE_IN_SPAN = 0.8
_LEAST_BACKGROUND = 30
_LAUNCH_COST = 3.0
"""The surprise of one product having a rush of its own, as at a launch, just when a ring acts."""


class Ring(NamedTuple):
    members: Members
    span: Span
    score: float
    expected: float
    """The reviews that these users would have given these products at everyone else's rate."""


class Table(NamedTuple):
    """Reviews by the ring's users or by others, on its products or elsewhere."""

    ring_on: int
    ring_off: int
    others_on: int
    others_off: int

    def evidence(self) -> float:
        """The G statistic, in nats. It is negative if the users avoid the products."""
        a, b, c, d = self
        cells = sum(map(n_log_n, self)) + n_log_n(a + b + c + d)
        margins = sum(map(n_log_n, (a + b, c + d, a + c, b + d)))
        return cells - margins if a * d > b * c else margins - cells

    def expected(self) -> float:
        a, b, c, d = self
        return (a + b) * (c + 1) / (c + d + 2)


def burst_of(graph: ReviewGraph, inside: Ids) -> Span:
    """The span in which these reviews crowd, if they do."""
    sizes = np.bincount(graph.slots[inside], minlength=SLOTS + 1)
    first, last, gain = most_crowded(sizes, _LEAST_SHARE_IN_SPAN)
    return Span(first, last) if gain > SPAN_COST else ALWAYS


def scored(graph: ReviewGraph, members: Members) -> Ring:
    inside = graph.inside(members)
    span = burst_of(graph, inside)
    table = _table(graph, members, inside, ALWAYS, ALWAYS)
    if 3 * table.ring_on > 2 * sum(table):
        # A block with next to nothing beside it is judged as if a few others had reviewed.
        table = table._replace(
            others_off=max(table.others_off, _LEAST_BACKGROUND - table.others_on)
        )
    evidence = table.evidence() + _unevenness(graph, members, inside)
    if span != ALWAYS:
        if 2 * table.ring_on > graph.reviews_in(ALWAYS) - table.ring_off:
            evidence += max(_rush(graph, members[USERS], span) - SPAN_COST, 0)
        # Products may have been in fashion then. Those who reviewed at the same time show whether.
        against_window = _table(graph, members, inside, span, ALWAYS)
        against_moment = _table(graph, members, inside, span, span).evidence()
        launches = _LAUNCH_COST * len(members[PRODUCTS])
        timed = min(against_window.evidence(), against_moment + launches) - SPAN_COST
        if timed > evidence:
            evidence, table = timed, against_window
    naming = sum(_naming_cost(graph, side, members[side]) for side in SIDES)
    return Ring(members, span, evidence - naming, table.expected())


def _table(graph: ReviewGraph, members: Members, inside: Ids, acting: Span, among: Span) -> Table:
    """What the users did while `acting`, beside every other review `among` a wider span."""
    ring_on = len(graph.during(acting, inside))
    by_ring = int(graph.degrees_during(acting, USERS, members[USERS]).sum())
    others_on = int(graph.degrees_during(among, PRODUCTS, members[PRODUCTS]).sum()) - ring_on
    others = graph.reviews_in(among) - by_ring
    return Table(ring_on, by_ring - ring_on, others_on, others - others_on)


def _unevenness(graph: ReviewGraph, members: Members, inside: Ids) -> float:
    """What pooling the users hides: a busy account's other reviews excuse only its own."""
    users, on = graph.tally(USERS, inside)
    degrees = graph.degrees[USERS][users]
    hits, total = int(on.sum()), int(degrees.sum())
    pooled = n_log_n(hits) + n_log_n(total - hits) - n_log_n(total)
    return max(own_rates(on, degrees) - pooled, 0)


def _rush(graph: ReviewGraph, users: Ids, span: Span) -> float:
    """Evidence that the users kept to a span when others did not.

    A ring that is most of a market sets the products' popularity itself, which leaves only this.
    A user's reviews in one slot count once, because honest users also write in sittings.
    """
    edges = graph.unexplained.nonzero()[0]
    authors = graph.sides[USERS].ends[edges].astype(np.int64)
    authors, slots = np.divmod(np.unique(authors * (SLOTS + 1) + graph.slots[edges]), SLOTS + 1)
    cells = 2 * ~contains(users, authors) + ((slots < span.first) | (slots > span.last))
    graph.visited += len(edges)
    return Table(*np.bincount(cells, minlength=4).tolist()).evidence()


def _naming_cost(graph: ReviewGraph, side: int, vertices: Ids) -> float:
    """The price of having picked these vertices from among all that are about as active."""
    picked = np.bincount(degree_class(graph.degrees[side][vertices])).tolist()
    sizes = graph.class_sizes[side].tolist()
    return sum(
        log_choose(size, count) + 2 * log(count + 1)
        for size, count in zip(sizes, picked, strict=False)
    )


def log_choose(total: int, picked: int) -> float:
    return lgamma(total + 1) - lgamma(picked + 1) - lgamma(total - picked + 1)


def n_log_n(count: int) -> float:
    return count * log(count) if count else 0.0
