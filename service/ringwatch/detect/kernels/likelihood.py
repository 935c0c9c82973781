"""The distributions behind membership and the score, as natural logarithms."""

from math import lgamma, log

import numpy as np
from numpy.typing import NDArray

from denseblocks.kernels.jit import kernel

Counts = NDArray[np.int64]
Floats = NDArray[np.float64]


@kernel
def beta_binomial(counts: Counts, trials: float, mean: float, concentration: float) -> Floats:
    hits, misses = mean * concentration, (1 - mean) * concentration
    shared = lgamma(trials + 1) + lgamma(concentration) - lgamma(trials + concentration)
    shared -= lgamma(hits) + lgamma(misses)
    result = np.zeros(len(counts), np.float64)
    for at in range(len(counts)):
        hit, missed = float(counts[at]), trials - counts[at]
        result[at] = shared + lgamma(hit + hits) - lgamma(hit + 1)
        result[at] += lgamma(missed + misses) - lgamma(missed + 1)
    return result


@kernel
def negative_binomial(counts: Counts, shapes: Floats, rate: float) -> Floats:
    """With mean `shape * rate`: a Poisson count whose own rate is only roughly known."""
    result = np.zeros(len(counts), np.float64)
    for at in range(len(counts)):
        count, shape = float(counts[at]), shapes[at]
        result[at] = lgamma(count + shape) - lgamma(shape) - lgamma(count + 1)
        result[at] += count * log(rate) - (count + shape) * log(1 + rate)
    return result


@kernel
def own_rates(hits: Counts, trials: Counts) -> float:
    """The chance of these hits if each row has a rate of its own, under Jeffreys' prior."""
    total = 0.0
    for at in range(len(hits)):
        total += lgamma(hits[at] + 0.5) + lgamma(trials[at] - hits[at] + 0.5)
        total -= lgamma(trials[at] + 1.0) + 2 * lgamma(0.5)
    return total
