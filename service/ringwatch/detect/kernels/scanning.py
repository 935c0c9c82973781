"""Finds the run of days in which a product's reviews were most often of one kind."""

import numpy as np

from denseblocks.jit import kernel
from ringwatch.detect.kernels.likelihood import Floats
from ringwatch.detect.kernels.lists import Mask, Times
from ringwatch.detect.kernels.strings import Ids


@kernel
def has_run(
    products: Ids, days: Times, kinds: Times, nats: Floats, patterns: int, least: float, day: int
) -> Mask:
    """For each product in turn, whether some pattern's best run of days is strong and recent.

    `nats` has a row for each of the `patterns`, with the log-likelihood ratio of a review of each
    kind. The run must sum to `least`, and end on `day` or later. The reviews are sorted by product
    and day. This is Kadane's algorithm.
    """
    found = np.zeros(len(products), np.bool_)
    count, width = 0, len(nats) // patterns
    for row in range(patterns):
        count, run, best, is_recent = 0, 0.0, least + 0.0, False
        for review in range(len(products)):
            run += nats[row * width + kinds[review]]
            is_last = review + 1 == len(products) or products[review + 1] != products[review]
            if is_last or days[review + 1] != days[review]:
                if run > best:
                    best, is_recent = run, days[review] >= day
                run = max(run, 0.0)
            if is_last:
                found[count] |= is_recent
                count, run, best, is_recent = count + 1, 0.0, least + 0.0, False
    return found[:count]
