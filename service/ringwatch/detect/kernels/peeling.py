"""Removing the weakest vertices: down to a core, or greedily to the densest block."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from denseblocks.kernels.base.jit import kernel, step, subkernel
from ringwatch.detect.kernels.lists import Mask
from ringwatch.detect.kernels.texts import Ids

_WEIGHT_SCALE = 2**20  # whole weights add up to the same in any order


class Side(NamedTuple):
    """Vertex `v` has the edges `edges[starts[v]:starts[v + 1]]`, and edge `e` is at `ends[e]`."""

    starts: Ids
    edges: Ids
    ends: Ids


@subkernel
def _degrees(side: Side, alive: Mask) -> Ids:
    degrees = np.zeros(len(side.starts) - 1, np.int32)
    for edge in range(len(alive)):
        degrees[side.ends[edge]] += alive[edge]
    return degrees


class _Trimming(NamedTuple):
    side: Side
    least: int
    degrees: Ids
    queue: Ids


@subkernel
def _trimming(side: Side, least: int, alive: Mask) -> _Trimming:
    return _Trimming(side, least, _degrees(side, alive), np.zeros(2 * len(side.starts), np.int32))


@step
def _queue_weak(this: _Trimming, queued: int) -> int:
    for vertex in range(len(this.degrees)):
        if 0 < this.degrees[vertex] < this.least:
            this.queue[queued] = vertex
            queued += 1
    return queued


@step
def _drain(this: _Trimming, queued: int, other: _Trimming, alive: Mask) -> int:
    fallen = 0
    for vertex in this.queue[:queued]:
        for at in range(this.side.starts[vertex], this.side.starts[vertex + 1]):
            edge = this.side.edges[at]
            if alive[edge]:
                alive[edge] = False
                neighbour = other.side.ends[edge]
                other.queue[fallen] = neighbour
                fallen += other.degrees[neighbour] == other.least
                other.degrees[neighbour] -= 1
    return fallen


@kernel
def trim_to_core(
    users: Side, products: Side, user_degree: int, product_degree: int, alive: Mask
) -> None:
    """Clear the edges of vertices below these degrees, until there are none."""
    rows, columns = _trimming(users, user_degree, alive), _trimming(products, product_degree, alive)
    _drain(rows, _queue_weak(rows, 0), columns, alive)
    queued = _queue_weak(columns, 0)
    while queued:
        queued = _drain(rows, _drain(columns, queued, rows, alive), columns, alive)


class _Tournament(NamedTuple):
    """A tree whose root is the lightest vertex. Users come first, and then products."""

    weights: NDArray[np.int64]
    winners: Ids


@step
def _play(tree: _Tournament, node: int) -> None:
    left, right = tree.winners[2 * node], tree.winners[2 * node + 1]
    tree.winners[node] = left if tree.weights[left] <= tree.weights[right] else right


@step
def _reweigh(tree: _Tournament, vertex: int, weight: int) -> None:
    tree.weights[vertex] = weight
    node = (vertex + len(tree.weights)) // 2
    while node:
        before = tree.winners[node]
        _play(tree, node)
        if tree.winners[node] == before != vertex:
            return
        node //= 2


@kernel
def densest(users: Side, products: Side, alive: Mask, popularity: NDArray[np.int64]) -> Mask:
    """FRAUDAR's greedy peeling. Returns which users, and then which products, are in the block.

    A review weighs less the more popular its product, so camouflage adds little.
    """
    user_count = len(users.starts) - 1
    count = user_count + len(popularity)
    worth = np.zeros(len(popularity), np.int64)
    for product in range(len(popularity)):
        worth[product] = int(_WEIGHT_SCALE / math.log(popularity[product] + 5.0))
    tree, total = _Tournament(np.zeros(count, np.int64), np.zeros(2 * count, np.int32)), 0
    for edge in range(len(alive)):
        weight = worth[products.ends[edge]] * alive[edge]
        tree.weights[users.ends[edge]] += weight
        tree.weights[user_count + products.ends[edge]] += weight
        total += weight
    gone, left = 2**62, 0
    for vertex in range(count):
        tree.winners[count + vertex] = vertex
        left += tree.weights[vertex] > 0
        tree.weights[vertex] = tree.weights[vertex] or gone
    for node in range(count - 1, 0, -1):
        _play(tree, node)

    removed_at = np.zeros(count, np.int32)
    best, best_turn = 0.0, count + 1
    for turn in range(1, left + 1):
        if total / (left + 1 - turn) > best:
            best, best_turn = total / (left + 1 - turn), turn
        weakest = tree.winners[1]
        total -= tree.weights[weakest]
        removed_at[weakest] = turn
        _reweigh(tree, weakest, gone)
        is_user = weakest < user_count
        side, own = (users, weakest + 0) if is_user else (products, weakest - user_count)
        for edge in side.edges[side.starts[own] : side.starts[own + 1]]:
            other = user_count + products.ends[edge] if is_user else users.ends[edge] + 0
            if alive[edge] and tree.weights[other] != gone:
                _reweigh(tree, other, tree.weights[other] - worth[products.ends[edge]])
    kept = np.zeros(count, np.bool_)
    for vertex in range(count):
        kept[vertex] = removed_at[vertex] >= best_turn
    return kept
