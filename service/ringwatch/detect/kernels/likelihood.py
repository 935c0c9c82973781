"""The distributions behind membership and the score, as natural logarithms."""

from math import lgamma, log

import numpy as np
from numpy.typing import NDArray

from denseblocks.kernels.base.jit import kernel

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


@kernel
def most_crowded(sizes: Counts, least_share: float) -> tuple[int, int, float]:
    """The run of slots that holds this share and beats an even spread most, and by how much."""
    total, best = 0, (0, 0, 0.0)
    for size in sizes:
        total += size
    for first in range(len(sizes)):
        held = 0
        for last in range(first, len(sizes)):
            held += sizes[last]
            share, length = (held + 0.25) / (total + 0.5), (last - first + 1) / (len(sizes) + 0.5)
            if held >= least_share * total and share > length:
                gain = share * log(share / length) + (1 - share) * log((1 - share) / (1 - length))
                if total * gain > best[2]:
                    best = first, last, total * gain
    return best
