"""Decides which events of one user and product are kept, and which post is their edge.

Events are ranked by their order, which is the time unless a table's change brought its own. Ties
go to the later time, then to a deletion, then to the higher rating. An event supersedes those of
lower rank that are dated no later and are of its variant. So a change of a row supersedes that
row's earlier states, and never a newer row. An event with no variant is of every variant.

Superseding is transitive, so the superseded can be dropped in any order of arrival. Two further
rules are not transitive. They only hide a post, which is kept for what it may still supersede:

- An event of one variant hides a post that names no variant, since that may be the same review.
- A change hides a post with no order that is dated just after it. Stored format 2 had no orders,
  and dated a change later than its row by two microseconds for each second of the row's age.

The edge is the newest post that is neither superseded nor hidden.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ringwatch.detect.kernels.lists import Mask, Times
from ringwatch.detect.memory.events import DELETED, NEVER, Events
from ringwatch.events.review import FIELDS
from ringwatch.units import SECOND

_VARIANTS, _ORDERS = FIELDS["variant"].key, FIELDS["order"].key
_FORMAT_2_DIVISOR = SECOND // 2
_FORMAT_2_SLACK = 1000  # microseconds: it added one more for each change within a second


class Resolution(NamedTuple):
    kept: Mask
    is_edge: Mask
    """True for at most one event of a pair."""


def resolve(events: Events) -> Resolution:
    """Of events that are equal in all, the first is kept."""
    kept, is_edge = np.ones(len(events.times), bool), events.ratings != DELETED
    indices = np.argsort(events.pairs, kind="stable")
    alone = _starts(events.pairs[indices])
    alone[:-1] &= alone[1:]
    if len(indices := indices[~alone]):
        indices = indices[_ranking(events.at(indices))]
        kept[indices], is_edge[indices] = _resolve_ranked(events.at(indices))
    return Resolution(kept, is_edge)


def _ranking(events: Events) -> NDArray[np.intp]:
    """By pair, and then from the highest rank down."""
    optional = events.optional
    # Any other optional field only breaks ties, so that the order of arrival never does.
    others = sorted(optional.keys() - {_VARIANTS, _ORDERS})
    keys: list[Any] = [-np.unique(optional[key], return_inverse=True)[1] for key in others]
    keys += (~optional[key] for key in (_VARIANTS, _ORDERS) if key in optional)
    keys += -events.ratings, -events.times
    if (orders := optional.get(_ORDERS)) is not None:
        keys.append(-np.where(orders, orders, events.times))
    return np.lexsort([*keys, events.pairs])


def _resolve_ranked(events: Events) -> Resolution:
    pairs, times, ratings = events.pairs, events.times, events.ratings
    variants, orders = events.optional.get(_VARIANTS), events.optional.get(_ORDERS)
    if variants is None and orders is None:
        first = _starts(pairs)
        return Resolution(first, first & (ratings != DELETED))
    if variants is None:
        variants = np.zeros(len(times), np.uint32)
    superseding, hiding = _newest_rivals(pairs, variants, times)
    if orders is not None:
        ages = np.maximum(orders - times, 0)
        shifts = np.where(orders, ages // _FORMAT_2_DIVISOR + _FORMAT_2_SLACK, 0)
        hiding = np.where(orders, hiding, _newest_rivals(pairs, variants, times + shifts)[1])
    live = np.flatnonzero((hiding < times) & (ratings != DELETED))
    live = live[np.lexsort((-ratings[live], -times[live], pairs[live]))]
    is_edge = np.zeros(len(times), bool)
    is_edge[live[_starts(pairs[live])]] = True
    return Resolution(superseding < times, is_edge)


def _newest_rivals(pairs: Times, variants: NDArray[Any], times: Times) -> tuple[Times, Times]:
    """The latest time among the events of higher rank that can supersede each, and can hide it."""
    by_variant, same = np.lexsort((variants, pairs)), np.empty_like(times)
    starts = _starts(pairs[by_variant]) | _starts(variants[by_variant])
    same[by_variant] = _maximum_before(times[by_variant], starts)
    starts, general = _starts(pairs), variants == 0
    superseding = np.maximum(same, _maximum_before(np.where(general, times, -NEVER), starts))
    return superseding, np.where(general, _maximum_before(times, starts), superseding)


def _maximum_before(values: Times, starts: Mask) -> Times:
    """For each value, the greatest before it in its run, or -NEVER."""
    distinct, ranks = np.unique(values, return_inverse=True)
    floors = np.cumsum(starts) * len(distinct)  # each run lies above all earlier ones
    running = distinct[np.maximum.accumulate(floors + ranks) - floors]
    return np.where(starts, -NEVER, np.roll(running, 1))


def _starts(values: NDArray[Any]) -> Mask:
    """Whether each value begins a run of equal ones."""
    starts = np.ones(len(values), bool)
    starts[1:] = values[1:] != values[:-1]
    return starts
