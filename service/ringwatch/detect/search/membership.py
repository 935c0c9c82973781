"""Whether a user or a product belongs to a ring, or only passed by. Each gets its log odds."""

import numpy as np
from numpy.typing import NDArray

from ringwatch.detect.kernels.likelihood import Floats
from ringwatch.detect.kernels.lists import Mask
from ringwatch.detect.kernels.texts import Ids
from ringwatch.detect.memory.adjacency import CLASSES, size_class
from ringwatch.detect.memory.graph import PRODUCTS, USERS, Members, contains
from ringwatch.detect.signals.audience import Counts
from ringwatch.detect.signals.baseline import Baseline
from ringwatch.detect.signals.distributions import beta_binomial, negative_binomial
from ringwatch.detect.signals.overlap import FEWEST_REVIEWS, UNSEEN_PER_PRODUCT, expectation
from ringwatch.detect.signals.score import Weighing

_SHARE_TO_BELONG = 1 / 3  # of the average product's reviews
_SPREAD_OF_EFFORT = 0.2  # how much members differ in how much of the ring they review
_EVENNESS = 1 / 12  # the correlation between one member's reviews, at least, in a tight ring
_POPULARITY = 8.0  # the shape, at most, of how well a product's reviews foretell its cover


def user_odds(weighing: Weighing) -> tuple[Ids, Floats]:
    group, audience = weighing.group, weighing.group.audience
    places = np.flatnonzero(audience.hits >= FEWEST_REVIEWS)
    hits = audience.hits[places]
    mean, shape = expectation(group.elsewhere_meanwhile(places), weighing.odds)
    odds = _as_members(hits, audience.hits[group.members], len(audience.products))
    # Doing less than expected is no sign of guilt.
    odds -= negative_binomial(hits - 1, np.minimum(mean, hits - 1), shape)
    odds += (weighing.timing.odds + weighing.ratings.odds)[places]
    classes = 2 * size_class(audience.elsewhere) + audience.is_new
    odds += _prior(classes, group.members, np.bincount(classes, minlength=CLASSES))[places]
    return audience.users[places], odds


def product_odds(baseline: Baseline, ring: Members) -> tuple[Ids, Floats]:
    """Against being the members' cover or their own taste, both of which follow popularity."""
    graph, (users, own) = baseline.graph, ring
    edges = graph.edges_at(USERS, users)
    products, counts = graph.tally(PRODUCTS, edges)
    is_own, degrees = contains(own, products), graph.degrees(PRODUCTS, products)
    others, inside = degrees - counts, int(counts[is_own].sum())
    elsewhere = max(baseline.reviews - len(edges) - float(others[is_own].sum()), 0)
    elsewhere += UNSEEN_PER_PRODUCT * (baseline.products - len(own)) + 1
    cover = (others + UNSEEN_PER_PRODUCT) * (_cover(baseline, edges, products, is_own) / elsewhere)
    effort = max(inside - cover[is_own].sum(), inside / 2) / len(own)

    classes = size_class(others)
    everyone = graph.sides[PRODUCTS].classes + np.bincount(classes, minlength=CLASSES)
    everyone -= np.bincount(size_class(degrees), minlength=CLASSES)
    everyone[0] += everyone[1]  # one that nobody else reviewed is like the many with one review
    prior = _prior(classes, is_own, everyone)

    kept = counts >= max(FEWEST_REVIEWS, _SHARE_TO_BELONG * inside / len(own))
    counts, cover, shape = counts[kept], cover[kept], np.minimum(others[kept] + 1.0, _POPULARITY)
    total = cover + effort
    with_effort = total**2 / (cover**2 / shape + (_SPREAD_OF_EFFORT * effort) ** 2)
    odds = negative_binomial(np.minimum(counts, np.ceil(total)), total, with_effort)
    odds -= negative_binomial(counts, cover, shape)
    return products[kept], odds + prior[kept]


def _cover(baseline: Baseline, edges: Ids, products: Ids, is_own: Mask) -> Floats:
    """For each product, the members' other reviews in the ring's period, or up to its own."""
    graph = baseline.graph
    times, places = graph.times[edges], products.searchsorted(graph.ends(PRODUCTS, edges))
    inside = is_own[places]
    first, last = np.sort(times[inside])[[0, -1]]
    starts, ends = np.full(len(products), first), np.full(len(products), last)
    np.minimum.at(starts, places, times)
    np.maximum.at(ends, places, times)
    other = np.sort(times[~inside])
    before = other.searchsorted(starts - baseline.day)
    counts: Floats = 1.0 + other.searchsorted(ends + baseline.day, "right") - before
    return counts


def _prior(classes: Ids, is_member: Mask, everyone: NDArray[np.int64]) -> Floats:
    """The log odds of membership among the others of one's class."""
    members = np.bincount(classes[is_member], minlength=CLASSES)
    odds: Floats = (members[classes] - is_member + 0.5) / (
        (everyone - members)[classes] + is_member + 0.5
    )
    return np.log(odds)


def _as_members(hits: Counts, members: Counts, products: int) -> Floats:
    """The chance of so many of the ring's products, if its members are as uneven as they seem."""
    density = (members.sum() + 1) / (len(members) * products + 2)
    unevenness = (members.var() / (products * density * (1 - density)) - 1) / (products - 1)
    usual = min(_EVENNESS, density * _SPREAD_OF_EFFORT**2 / (1 - density))
    concentration = 1 / np.clip(unevenness, usual, 1 / 2)
    # Doing more than the usual member is no sign of innocence.
    capped = np.minimum(hits, min(int(density * products) + 1, products))
    return beta_binomial(capped, products, density, concentration)
