"""The distributions that need the gamma function, which NumPy lacks."""

from math import lgamma, log

import numpy as np
from numpy.typing import NDArray

from denseblocks.kernels.base.jit import kernel, step

Floats = NDArray[np.float64]


@step
def _nth(values: Floats, at: int) -> float:
    """A single value stands for all."""
    return float(values[min(at, len(values) - 1)])


@step
def _log_beta(first: float, second: float) -> float:
    return lgamma(first) + lgamma(second) - lgamma(first + second)


@kernel
def sequences(hits: Floats, misses: Floats, means: Floats, concentrations: Floats) -> Floats:
    chances = np.zeros(len(hits), np.float64)
    for at in range(len(hits)):
        mean, concentration = _nth(means, at), _nth(concentrations, at)
        before = mean * concentration, (1 - mean) * concentration
        chances[at] = _log_beta(hits[at] + before[0], misses[at] + before[1]) - _log_beta(*before)
    return chances


@kernel
def log_binomials(trials: int, hits: Floats) -> Floats:
    orders = np.zeros(len(hits), np.float64)
    for at in range(len(hits)):
        orders[at] = -log(trials + 1) - _log_beta(hits[at] + 1, trials - hits[at] + 1)
    return orders


@kernel
def negative_binomials(counts: Floats, means: Floats, shapes: Floats) -> Floats:
    chances = np.zeros(len(counts), np.float64)
    for at in range(len(counts)):
        count, mean, shape = counts[at], means[at], shapes[at]
        orders = lgamma(count + shape) - lgamma(shape) - lgamma(count + 1)
        chances[at] = (
            orders + count * log(mean / (mean + shape)) + shape * log(shape / (mean + shape))
        )
    return chances
