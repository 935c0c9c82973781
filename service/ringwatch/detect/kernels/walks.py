"""The spectral layout of a block: vertices that share neighbours end up close together."""

import numpy as np
from numpy.typing import NDArray

from denseblocks.kernels.base.jit import kernel, step

Counts = NDArray[np.int64]

_WALKS = 40
_SCALE = 2**30  # whole numbers add up to the same in any order


@step
def _average(ends: Counts, others: Counts, source: Counts, degrees: Counts, target: Counts) -> None:
    """Move each vertex to the mean of its neighbours, then centre and stretch them all."""
    for vertex in range(len(target)):
        target[vertex] = 0
    total = 0
    for edge in range(len(ends)):
        target[ends[edge]] += source[others[edge]]
        total += source[others[edge]]
    widest = 1
    for vertex in range(len(target)):
        if degrees[vertex]:
            target[vertex] = target[vertex] // degrees[vertex] - total // len(ends)
            widest = max(widest, abs(target[vertex]))
    for vertex in range(len(target)):
        target[vertex] = target[vertex] * _SCALE // widest


@kernel
def second_direction(
    users: Counts, products: Counts, user_count: int, start: Counts
) -> tuple[Counts, Counts]:
    """Each user's and each product's place along the second singular vector of these edges."""
    user_degrees, user_places = np.zeros(user_count, np.int64), np.zeros(user_count, np.int64)
    product_degrees, product_places = np.zeros(len(start), np.int64), np.zeros(len(start), np.int64)
    for edge in range(len(users)):
        user_degrees[users[edge]] += 1
        product_degrees[products[edge]] += 1
    for product in range(len(start)):
        product_places[product] = start[product] % _SCALE
    for _ in range(_WALKS):
        _average(users, products, product_places, user_degrees, user_places)
        _average(products, users, user_places, product_degrees, product_places)
    return user_places, product_places
