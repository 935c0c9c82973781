"""Spectral embedding by power iteration: vertices with common neighbours end up close."""

import numpy as np

from denseblocks.jit import kernel, step
from ringwatch.detect.kernels.lists import Counts

_ITERATIONS = 40
_SCALE = 2**30  # whole numbers add up to the same in any order


@step
def _average(ends: Counts, others: Counts, source: Counts, degrees: Counts, target: Counts) -> None:
    """Set each vertex to the mean of its neighbours, then centre and rescale all the values."""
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
def second_singular_vector(
    users: Counts, products: Counts, user_count: int, start: Counts
) -> tuple[Counts, Counts]:
    """Return each user's and each product's value in the second singular vector, in fixed point.

    Edge `i` joins `users[i]` to `products[i]`. `start` has an initial value for each product.
    """
    user_degrees, user_values = np.zeros(user_count, np.int64), np.zeros(user_count, np.int64)
    product_degrees, product_values = np.zeros(len(start), np.int64), np.zeros(len(start), np.int64)
    for edge in range(len(users)):
        user_degrees[users[edge]] += 1
        product_degrees[products[edge]] += 1
    for product in range(len(start)):
        product_values[product] = start[product] % _SCALE
    for _ in range(_ITERATIONS):
        _average(users, products, product_values, user_degrees, user_values)
        _average(products, users, user_values, product_degrees, product_values)
    return user_values, product_values
