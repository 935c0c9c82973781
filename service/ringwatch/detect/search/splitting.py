"""Splits a block that holds two rings, along its second singular vector."""

from math import log

import numpy as np

from ringwatch.detect.kernels.spectral import second_singular_vector
from ringwatch.detect.kernels.strings import Ids
from ringwatch.detect.memory.graph import PRODUCTS, SIDES, USERS, Members
from ringwatch.detect.model.overlap import log_choose
from ringwatch.detect.view import View

_MOST_DENSITY_ACROSS = 1 / 3  # of the density within the halves
_TOO_DENSE_TO_HOLD_TWO = 0.95


def parts_of(view: View, members: Members) -> list[Members]:
    """The block, split again and again until no part has two halves."""
    parts, unsplit = [], [members]
    while unsplit:
        if halves := halves_of(view, block := unsplit.pop()):
            unsplit += halves
        else:
            parts.append(block)
    return parts


def halves_of(view: View, members: Members) -> tuple[Members, Members] | None:
    """The two parts of a block, if it has two with little between them."""
    graph, inside = view.graph, view.inside(members)
    sizes = len(members[USERS]), len(members[PRODUCTS])
    if len(inside) >= _TOO_DENSE_TO_HOLD_TWO * sizes[USERS] * sizes[PRODUCTS]:
        return None
    users, products = (members[s].searchsorted(graph.ends(s, inside)) for s in SIDES)
    start = view.history.names[PRODUCTS].fingerprints(members[PRODUCTS])
    user_positions, product_positions = second_singular_vector(users, products, sizes[USERS], start)
    view.visited += 10 * len(inside)
    first_users, first_products = user_positions > 0, product_positions > 0
    cells = 2 * first_users[users] + first_products[products]
    table = np.bincount(cells, minlength=4).tolist()
    picked = int(first_users.sum()), int(first_products.sum())
    within = picked[0] * picked[1] + (sizes[0] - picked[0]) * (sizes[1] - picked[1])
    across = sizes[0] * sizes[1] - within
    edges_across = table[1] + table[2]
    if edges_across * within >= _MOST_DENSITY_ACROSS * (len(inside) - edges_across) * across:
        return None
    # Any sparse block has a thin cut somewhere. A real one pays for saying who is on which side.
    if _association(*table) <= sum(map(log_choose, sizes, picked)):
        return None

    def half(first: bool) -> tuple[Ids, Ids]:
        return members[USERS][first_users == first], members[PRODUCTS][first_products == first]

    return half(True), half(False)


def _association(a: int, b: int, c: int, d: int) -> float:
    """The G statistic of a table of two by two, in nats."""
    cells = sum(map(_n_log_n, (a, b, c, d, a + b + c + d)))
    return cells - sum(map(_n_log_n, (a + b, c + d, a + c, b + d)))


def _n_log_n(count: int) -> float:
    return count * log(count) if count else 0.0
