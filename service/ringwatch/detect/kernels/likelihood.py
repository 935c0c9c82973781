"""Log probabilities that need the gamma function or Newton's method, which NumPy lacks."""

from math import exp, lgamma, log, log1p

import numpy as np
from numpy.typing import NDArray

from denseblocks.jit import kernel, step

Floats = NDArray[np.float64]

_MOST_NEWTON_STEPS, _LONGEST_STEP, _PRECISION = 40, 1.5, 1e-4


@step
def log_beta(first: float, second: float) -> float:
    return lgamma(first) + lgamma(second) - lgamma(first + second)


@step
def softplus(value: float) -> float:
    """log(1 + exp(value)), without overflow."""
    return max(value, 0.0) + log1p(exp(-abs(value)))


@step
def log_add(first: float, second: float) -> float:
    """log(exp(first) + exp(second)), without overflow."""
    return max(first, second) + log1p(exp(-abs(first - second)))


@step
def logistic(log_odds: float) -> float:
    return 1 / (1 + exp(-log_odds))


@step
def shifted_binomial(
    counts: Floats, log_odds: Floats, offset: float, concentration: float, weight: float
) -> tuple[float, float, float]:
    """The log probability of some answers whose odds are known only up to a common factor.

    `counts` holds the noes and then the yeses of each stratum, and `log_odds + offset` is each
    stratum's expected log odds of a yes. The logarithm of the factor, the shift, is the logit of
    a Beta(concentration, concentration) variable, and is integrated out by Laplace's method.
    The prior counts `weight` times. Also returns the shift's posterior mode and variance.
    """
    shift, strength, curvature = 0.0, concentration * weight, 1.0
    for _ in range(_MOST_NEWTON_STEPS):
        chance = logistic(shift)
        slope, curvature = strength * (1 - 2 * chance), 2 * strength * chance * (1 - chance)
        for stratum in range(len(log_odds)):
            total = counts[2 * stratum] + counts[2 * stratum + 1]
            if total > 0:
                chance = logistic(log_odds[stratum] + offset + shift)
                slope += counts[2 * stratum + 1] - total * chance
                curvature += total * chance * (1 - chance)
        # Newton's step, shortened smoothly where the curvature misleads.
        shift += slope / (curvature + abs(slope) / _LONGEST_STEP)
        if abs(slope) < _PRECISION * curvature:
            break
    nats = strength * (shift - 2 * softplus(shift) + log(4.0))
    for stratum in range(len(log_odds)):
        total = counts[2 * stratum] + counts[2 * stratum + 1]
        if total > 0:
            shifted = log_odds[stratum] + offset + shift
            nats += counts[2 * stratum + 1] * shifted - total * softplus(shifted)
    return nats - weight * log(2 * curvature / strength) / 2, shift, weight / curvature


@kernel
def negative_binomials(counts: Floats, means: Floats, shapes: Floats) -> Floats:
    """The log probability of each count, which is Poisson with a gamma-distributed rate."""
    chances = np.zeros(len(counts), np.float64)
    for at in range(len(counts)):
        count, mean, shape = counts[at], means[at], shapes[at]
        orders = lgamma(count + shape) - lgamma(shape) - lgamma(count + 1)
        chances[at] = (
            orders + count * log(mean / (mean + shape)) + shape * log(shape / (mean + shape))
        )
    return chances
