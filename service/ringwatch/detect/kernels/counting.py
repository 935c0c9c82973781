"""Counts over lists of reviews that NumPy cannot take in one pass."""

from math import exp

import numpy as np

from denseblocks.jit import kernel
from ringwatch.detect.kernels.likelihood import Floats
from ringwatch.detect.kernels.lists import Mask, Times
from ringwatch.detect.kernels.strings import Ids


@kernel
def counted(edges: Ids, starts: Ids, stops: Ids, chosen: Mask) -> Ids:
    """The number of `chosen` edges in each range of `edges`."""
    counts = np.zeros(len(starts), np.int32)
    for nth in range(len(starts)):
        for at in range(starts[nth], stops[nth]):
            counts[nth] += chosen[edges[at]]
    return counts


@kernel
def session_weights(accounts: Ids, count: int, times: Times, length: int) -> Floats:
    """For each review, 1 over the number of reviews in its session.

    A session is one account's reviews within `length` of the first. The reviews are in time order,
    and `accounts` numbers their authors below `count`.
    """
    opener, session = np.zeros(count, np.int32), np.zeros(len(times), np.int32)
    sizes, weights = np.zeros(len(times), np.int32), np.zeros(len(times), np.float64)
    for review in range(len(times)):
        account = accounts[review]
        if not opener[account] or times[review] - times[opener[account] - 1] > length:
            opener[account] = review + 1
        session[review] = opener[account] - 1
        sizes[session[review]] += 1
    for review in range(len(times)):
        weights[review] = 1 / sizes[session[review]]
    return weights


@kernel
def concurrency(starts: Times, ends: Times, scale: int) -> float:
    """The mean over pairs of intervals of exp(-gap / scale). It is 1 if they all overlap.

    `starts` and `ends` are each sorted, apart from the other.
    """
    ended, nearness, apart, now = 0, 0.0, 0.0, starts[0] + 0
    for start in starts:
        nearness *= exp((now - start) / scale)
        now = start
        while ended < len(ends) and ends[ended] < start:
            nearness += exp((ends[ended] - start) / scale)
            ended += 1
        apart += ended - nearness
    return 1 - 2 * apart / (len(starts) * len(starts))
