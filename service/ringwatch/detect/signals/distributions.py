"""The distributions behind the signals, as natural logarithms."""

from math import lgamma, log
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ringwatch.detect.kernels.likelihood import Floats, log_gammas

Numbers = NDArray[Any] | float


def _log_gamma(values: Numbers) -> Floats:
    return log_gammas(np.ascontiguousarray(values, np.float64))


def log_choose(total: int, picked: int) -> float:
    return lgamma(total + 1) - lgamma(picked + 1) - lgamma(total - picked + 1)


def n_log_n(count: float) -> float:
    return count * log(count) if count else 0.0


def sequence(hits: Numbers, misses: Numbers, mean: Numbers, concentration: Numbers) -> Floats:
    """The chance of one sequence of hits and misses, when the rate is only roughly known."""
    before = mean * concentration, (1 - mean) * concentration
    chance = _log_gamma(hits + before[0]) + _log_gamma(misses + before[1])
    chance -= _log_gamma(before[0]) + _log_gamma(before[1])
    return chance + _log_gamma(concentration) - _log_gamma(hits + misses + concentration)


def beta_binomial(hits: Numbers, trials: int, mean: float, concentration: float) -> Floats:
    orders = lgamma(trials + 1) - _log_gamma(hits + 1) - _log_gamma(trials - hits + 1)
    return orders + sequence(hits, trials - hits, mean, concentration)


def negative_binomial(counts: Numbers, mean: Numbers, shape: Numbers) -> Floats:
    """A Poisson count whose own rate is only roughly known. The lower the shape, the rougher."""
    orders = _log_gamma(counts + shape) - _log_gamma(shape) - _log_gamma(counts + 1)
    chance: Floats = counts * np.log(mean / (mean + shape)) + shape * np.log(shape / (mean + shape))
    return orders + chance


def excess(counts: Numbers, mean: Numbers, shape: Numbers) -> Floats:
    """How much likelier such counts are at their own rate than at this one. 0 unless above it."""
    seen = np.maximum(counts, mean)
    ratio: Floats = seen * np.log(seen / mean)
    return ratio - (seen + shape) * np.log((seen + shape) / (mean + shape))
