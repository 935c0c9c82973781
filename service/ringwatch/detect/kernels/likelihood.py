"""The one special function that the signals need and NumPy lacks."""

from math import lgamma

import numpy as np
from numpy.typing import NDArray

from denseblocks.kernels.base.jit import kernel

Floats = NDArray[np.float64]


@kernel
def log_gammas(values: Floats) -> Floats:
    result = np.zeros(len(values), np.float64)
    for at in range(len(values)):
        result[at] = lgamma(values[at])
    return result
