"""Whether a user or a product belongs to a ring, or only passed by."""

from math import sqrt

import numpy as np

from ringwatch.detect.kernels.likelihood import Counts, Floats, beta_binomial, negative_binomial
from ringwatch.detect.kernels.texts import Ids
from ringwatch.detect.memory.graph import (
    ALWAYS,
    PRODUCTS,
    USERS,
    Members,
    ReviewGraph,
    Span,
    contains,
    degree_class,
)
from ringwatch.detect.signals.score import burst_of

FEWEST_REVIEWS = 2

# Log odds. Growth is lenient, because whoever it drops counts as proof that outsiders do the same.
# Staying asks less than being named, so that a borderline member does not flap.
ODDS_TO_GROW, ODDS_TO_NAME, _ODDS_TO_STAY = 0.5, 3.0, -1.0

_SHARE_TO_BELONG = 1 / 3  # of the average member's reviews
_SPREAD_OF_EFFORT = 0.2  # how much members differ in how much of the ring they review


def belonging(graph: ReviewGraph, known: Members, to_join: float, ring: Members, side: int) -> Ids:
    """Those whose reviews are likelier at the ring's density than from their own activity."""
    own, opposite = ring[side], ring[1 - side]
    reviews = graph.inside(ring)
    span = burst_of(graph, reviews)
    touching = graph.during(span, graph.edges_at(1 - side, opposite))
    inside = len(graph.during(span, reviews))
    strays = len(touching) - inside

    least = max(FEWEST_REVIEWS, _SHARE_TO_BELONG * inside / len(own))
    vertices, counts = graph.tally(side, touching, max(FEWEST_REVIEWS, least / 2))
    is_known = contains(known[side], vertices)
    plausible = is_known | (counts >= least)
    vertices, counts, is_known = vertices[plausible], counts[plausible], is_known[plausible]

    by_chance = _by_chance(graph, ring, side, ALWAYS, strays, vertices, counts)
    if span != ALWAYS:
        just_then = _by_chance(graph, ring, side, span, strays, vertices, counts)
        by_chance = np.logaddexp(by_chance, just_then) - np.log(2)
    if side == USERS and strays > inside and (taste := _taste(graph, opposite)):
        elsewhere = graph.degrees[USERS][vertices] - counts
        by_chance = np.maximum(by_chance, negative_binomial(counts, elsewhere + 1.0, taste))
    odds = _as_members(counts, inside, len(own), len(opposite)) - by_chance
    odds += _prior(graph, side, own, vertices, counts)
    return vertices[odds > np.where(is_known, _ODDS_TO_STAY, to_join)]


def _as_members(counts: Counts, inside: int, members: int, opposite: int) -> Floats:
    density = (inside + 1) / (members * opposite + 2)
    concentration = max(12, (1 - density) / (density * _SPREAD_OF_EFFORT**2))
    # Doing more than the usual member is no sign of innocence.
    capped = np.minimum(counts, int(density * opposite) + 1)
    return beta_binomial(capped, float(opposite), density, float(concentration))


def _by_chance(
    graph: ReviewGraph,
    ring: Members,
    side: int,
    span: Span,
    strays: int,
    vertices: Ids,
    counts: Counts,
) -> Floats:
    """The chance of these counts for outsiders, given their other reviews in a span.

    `strays` is the number of reviews that all outsiders have with the ring.
    """
    traffic = graph.reviews_in(span)
    # Everyone is credited with one unseen review a window.
    unseen = max(traffic, 1) / max(graph.reviews_in(ALWAYS), 1)
    elsewhere = traffic - int(graph.degrees_during(span, side, ring[side]).sum()) - strays
    exposure = elsewhere + unseen * max(graph.population(side) - len(ring[side]), 0)
    # One imagined review, aimed at random, stands in where there are no outsiders.
    rate = (strays + 1) / (exposure + graph.population(1 - side) / len(ring[1 - side]) + 1)
    shapes = graph.degrees_during(span, side, vertices) - counts + unseen
    return negative_binomial(counts, shapes, rate)


def _taste(graph: ReviewGraph, products: Ids) -> float:
    """The odds that a review by a fan of these products is of one of them.

    The busiest fans of a category fill a block, and yet favour it no more than its other fans.
    Those with just two reviews show how much that is, and are unlikely to be missed members.
    """
    edges = graph.edges_at(PRODUCTS, products)
    edges = edges[graph.degrees[USERS][graph.sides[USERS].ends[edges]] == 2]
    both = len(graph.tally(USERS, edges, 2)[0])
    # Two standard errors lower, so that a small audience excuses nobody.
    return max(2 * (both - 2 * sqrt(both)), 0) / (len(edges) - 2 * both + 1)


def _prior(graph: ReviewGraph, side: int, own: Ids, vertices: Ids, counts: Counts) -> Floats:
    """The log odds of membership among those with about as many reviews outside the ring."""
    degrees, sizes, is_member = (
        graph.degrees[side],
        graph.class_sizes[side],
        contains(own, vertices),
    )
    classes = degree_class(degrees[vertices] - counts)
    members = np.bincount(classes[is_member], minlength=len(sizes))
    outsiders = sizes - np.bincount(degree_class(degrees[own]), minlength=len(sizes))
    # Whoever has no other review looks like the many who have just one.
    outsiders[0] = outsiders[1]
    prior: Floats = np.log((members[classes] - is_member + 1.0) / (outsiders[classes] + 1))
    return prior
