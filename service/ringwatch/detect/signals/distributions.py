"""The distributions behind the signals, as natural logarithms."""

from math import lgamma, log
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ringwatch.detect.kernels import likelihood
from ringwatch.detect.kernels.likelihood import Floats

Numbers = NDArray[Any] | float


def _floats(*columns: Numbers) -> list[Floats]:
    return [np.ascontiguousarray(column, np.float64) for column in columns]


def log_choose(total: int, picked: int) -> float:
    return lgamma(total + 1) - lgamma(picked + 1) - lgamma(total - picked + 1)


def n_log_n(count: float) -> float:
    return count * log(count) if count else 0.0


def sequence(hits: Numbers, misses: Numbers, mean: Numbers, concentration: Numbers) -> Floats:
    """The chance of one sequence of hits and misses, when the rate is only roughly known."""
    return likelihood.sequences(*_floats(hits, misses, mean, concentration))


def beta_binomial(hits: Numbers, trials: int, mean: float, concentration: float) -> Floats:
    orders = likelihood.log_binomials(trials, *_floats(hits))
    return orders + sequence(hits, trials - hits, mean, concentration)


def negative_binomial(counts: NDArray[Any], mean: Floats, shape: Floats) -> Floats:
    """A Poisson count whose own rate is only roughly known. The lower the shape, the rougher."""
    return likelihood.negative_binomials(*_floats(counts, mean, shape))


def excess(counts: Numbers, mean: Numbers, shape: Numbers) -> Floats:
    """How much likelier such counts are at their own rate than at this one. 0 unless above it."""
    seen = np.maximum(counts, mean)
    ratio: Floats = seen * np.log(seen / mean)
    return ratio - (seen + shape) * np.log((seen + shape) / (mean + shape))
