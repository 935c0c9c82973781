"""Whether a user or a product belongs to a ring, or only passed by. Each gets its log odds."""

import numpy as np
from numpy.typing import NDArray

from ringwatch.detect.kernels.likelihood import Floats
from ringwatch.detect.kernels.texts import Ids
from ringwatch.detect.memory.graph import PRODUCTS, USERS, Members, contains
from ringwatch.detect.signals.baseline import Baseline
from ringwatch.detect.signals.distributions import Numbers, beta_binomial, negative_binomial
from ringwatch.detect.signals.overlap import FEWEST_REVIEWS, expectation
from ringwatch.detect.signals.score import Weighing

_SHARE_TO_BELONG = 1 / 4  # of the average member's reviews
_SPREAD_OF_EFFORT = 0.2  # how much members differ in how much of the ring they review
_CLASSES = 64


def user_odds(weighing: Weighing) -> tuple[Ids, Floats]:
    group, audience = weighing.group, weighing.group.audience
    usual = float(audience.hits[group.members].mean())
    places = np.flatnonzero(audience.hits >= max(FEWEST_REVIEWS, _SHARE_TO_BELONG * usual))
    hits = audience.hits[places]
    mean, shape = expectation(audience.elsewhere[places], weighing.related_odds)
    odds = _as_members(hits, usual, group.size, len(audience.products))
    # Doing less than expected is no sign of guilt.
    odds -= negative_binomial(hits - 1, np.minimum(mean, hits - 1), shape)
    odds += (weighing.timing.odds + weighing.ratings.odds)[places]
    # How many members and how many outsiders are about as active, and as new.
    classes = 2 * _size_class(audience.elsewhere) + audience.is_new
    members = np.bincount(classes[group.members], minlength=_CLASSES)
    everyone = np.bincount(classes, minlength=_CLASSES)
    classes, own = classes[places], group.members[places]
    odds += np.log((members[classes] - own + 0.5) / ((everyone - members)[classes] + own + 0.5))
    return audience.users[places], odds


def product_odds(baseline: Baseline, ring: Members) -> tuple[Ids, Floats]:
    """Against being the members' cover or their own taste, both of which follow popularity."""
    graph, (users, own) = baseline.graph, ring
    edges = graph.edges_at(USERS, users)
    inside = contains(own, graph.ends(PRODUCTS, edges))
    usual = np.count_nonzero(inside) / len(own)
    products, counts = graph.tally(PRODUCTS, edges, max(FEWEST_REVIEWS, _SHARE_TO_BELONG * usual))
    is_own = contains(own, products)
    others = graph.degrees(PRODUCTS, products) - counts
    cover = len(edges) - np.count_nonzero(inside) + 1.0
    outside = max(baseline.reviews - len(edges), 0) + baseline.products
    mean = cover * (others + 1) / outside
    odds = _as_members(counts, usual, len(own), len(users))
    odds -= negative_binomial(counts, np.minimum(mean, counts), np.minimum(others + 1.0, 3))
    return products, odds + np.log((len(own) - is_own + 1) / (baseline.products - len(own) + 1))


def _as_members(counts: Numbers, usual: float, members: int, opposite: int) -> Floats:
    density = (usual * members + 1) / (members * opposite + 2)
    concentration = max(12, (1 - density) / (density * _SPREAD_OF_EFFORT**2))
    # Doing more than the usual member is no sign of innocence.
    capped = np.minimum(counts, min(int(density * opposite) + 1, opposite))
    return beta_binomial(capped, opposite, density, concentration)


def _size_class(counts: NDArray[np.int64]) -> Ids:
    """0 for 0, then 1 for 1, 2 for 2 and 3, 3 for 4 to 7, and so on."""
    classes: Ids = np.frexp(counts.astype(np.float32))[1]
    return classes
