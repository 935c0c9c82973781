"""Whether a product is one of a ring's targets, or its members' camouflage or own taste."""

import numpy as np

from ringwatch.detect.kernels.likelihood import Floats, negative_binomials
from ringwatch.detect.kernels.lists import Counts, Mask
from ringwatch.detect.kernels.mixture import JEFFREYS
from ringwatch.detect.kernels.strings import Ids
from ringwatch.detect.memory.adjacency import CLASSES, size_class
from ringwatch.detect.memory.graph import PRODUCTS, USERS, Members, contains
from ringwatch.detect.model.baseline import Baseline


def target_odds(baseline: Baseline, ring: Members) -> tuple[Ids, Floats]:
    """The sorted products that could be targets of a ring's users, and the log odds of each.

    The members' number of reviews of a product is negative binomial. Its mean follows the
    product's popularity, and for a target it has the ring's average effort on top.
    """
    view, parameters, (users, own) = baseline.view, baseline.parameters, ring
    edges = view.edges_at(USERS, users)
    products, counts = view.tally(PRODUCTS, edges)
    is_own = contains(own, products)
    if not (inside := int(counts[is_own].sum())):
        return products[:0], np.zeros(0)
    others = view.degrees(PRODUCTS, products) - counts
    elsewhere = max(view.reviews - len(edges) - float(others[is_own].sum()), 0)
    elsewhere += JEFFREYS * (view.catalogue - len(own)) + 1
    # The second share is of accounts: what everyone reviews, the members review too.
    chance = (others + JEFFREYS) * np.maximum(
        _other_reviews(baseline, edges, products, is_own) / elsewhere,
        len(users) / (view.accounts + len(users)) * (others > 0),
    )
    effort = max(inside - chance[is_own].sum(), inside / 2) / len(own)

    kept = counts >= max(2, parameters.least_effort * inside / len(own))
    prior = _prior(baseline, products, others, is_own)[kept]
    seen, chance = counts[kept].astype(np.float64), chance[kept]
    shape = np.minimum(others[kept] + 1.0, parameters.camouflage_shape)
    total = chance + effort
    with_effort = total**2 / (chance**2 / shape + (parameters.effort_spread * effort) ** 2)
    # Getting more than the average target is no sign of innocence.
    odds = negative_binomials(np.minimum(seen, np.ceil(total)), total, with_effort)
    return products[kept], odds - negative_binomials(seen, chance, shape) + prior


def _other_reviews(baseline: Baseline, edges: Ids, products: Ids, is_own: Mask) -> Floats:
    """For each product, the members' other reviews in the ring's period, or up to its own."""
    graph = baseline.graph
    times, indices = graph.times[edges], products.searchsorted(graph.ends(PRODUCTS, edges))
    inside = is_own[indices]
    starts = np.full(len(products), times[inside].min())
    ends = np.full(len(products), times[inside].max())
    np.minimum.at(starts, indices, times)
    np.maximum.at(ends, indices, times)
    other = np.sort(times[~inside])
    before = other.searchsorted(starts - baseline.day)
    counts: Floats = 1.0 + other.searchsorted(ends + baseline.day, "right") - before
    return counts


def _prior(baseline: Baseline, products: Ids, others: Counts, is_own: Mask) -> Floats:
    """The log odds of being a target, among the other products that are about as popular."""
    graph, classes = baseline.graph, size_class(others)
    everyone = graph.sides[PRODUCTS].classes + np.bincount(classes, minlength=CLASSES)
    everyone -= np.bincount(size_class(graph.degrees(PRODUCTS, products)), minlength=CLASSES)
    everyone[0] += everyone[1]  # one that nobody else reviewed is like the many with one review
    targets = np.bincount(classes[is_own], minlength=CLASSES)
    odds: Floats = (targets[classes] - is_own + JEFFREYS) / (
        (everyone - targets)[classes] + is_own + JEFFREYS
    )
    return np.log(odds)
