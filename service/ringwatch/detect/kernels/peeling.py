"""Graph peeling: removing vertices of low degree, down to a core or to the densest block."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from denseblocks.jit import kernel, step, subkernel
from ringwatch.detect.kernels.lists import Mask
from ringwatch.detect.kernels.strings import Ids

_WEIGHT_SCALE = 2**20  # whole weights add up to the same in any order
_CUTOFF_STEPS = 50


class CsrSide(NamedTuple):
    """One side of a subgraph, in compressed sparse rows.

    Vertex `v` has the edges `edges[starts[v]:starts[v + 1]]`, and edge `e` is at vertex `ends[e]`.
    """

    starts: Ids
    edges: Ids
    ends: Ids


@subkernel
def _degrees(side: CsrSide, alive: Mask) -> Ids:
    degrees = np.zeros(len(side.starts) - 1, np.int32)
    for edge in range(len(alive)):
        degrees[side.ends[edge]] += alive[edge]
    return degrees


class _Trimming(NamedTuple):
    """One side's state in trimming: its least allowed degree, its degrees, and a removal queue."""

    side: CsrSide
    least: int
    degrees: Ids
    queue: Ids


@subkernel
def _trimming(side: CsrSide, least: int, alive: Mask) -> _Trimming:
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
    newly_weak = 0
    for vertex in this.queue[:queued]:
        for at in range(this.side.starts[vertex], this.side.starts[vertex + 1]):
            edge = this.side.edges[at]
            if alive[edge]:
                alive[edge] = False
                neighbour = other.side.ends[edge]
                other.queue[newly_weak] = neighbour
                newly_weak += other.degrees[neighbour] == other.least
                other.degrees[neighbour] -= 1
    return newly_weak


@kernel
def trim_to_core(
    users: CsrSide, products: CsrSide, user_degree: int, product_degree: int, alive: Mask
) -> None:
    """Clear edges in `alive` until every user and product left has at least these degrees."""
    rows, columns = _trimming(users, user_degree, alive), _trimming(products, product_degree, alive)
    _drain(rows, _queue_weak(rows, 0), columns, alive)
    queued = _queue_weak(columns, 0)
    while queued:
        queued = _drain(rows, _drain(columns, queued, rows, alive), columns, alive)


@kernel
def densest(users: CsrSide, products: CsrSide, alive: Mask, popularity: NDArray[np.int64]) -> Mask:
    """Find a dense block by FRAUDAR's peeling, and return a mask over the users, then the products.

    A review weighs less the more popular its product, so camouflage adds little. FRAUDAR removes
    one lightest vertex at a time, using a tree. Here all vertices under a rising cutoff go in one
    wave, as in Bahmani et al. (2012), which needs no tree and has no ties to break.
    """
    user_count = len(users.starts) - 1
    count = user_count + len(popularity)
    review_weight = np.zeros(len(popularity), np.int64)
    for product in range(len(popularity)):
        review_weight[product] = int(_WEIGHT_SCALE / math.log(popularity[product] + 5.0))
    weights, total = np.zeros(count, np.int64), 0
    for edge in range(len(alive)):
        weight = review_weight[products.ends[edge]] * alive[edge]
        weights[users.ends[edge]] += weight
        weights[user_count + products.ends[edge]] += weight
        total += weight
    remaining, left = np.zeros(count + 1, np.int32), 0
    for vertex in range(count):
        remaining[left] = vertex
        left += weights[vertex] > 0

    wave_of, queue = np.zeros(count, np.int32), np.zeros(count + 1, np.int32)
    listed, removed, queued = left + 0, 0, 0
    wave, cutoff, best, best_wave = 0, 0, 0, count + 1
    while removed < left:
        wave += 1
        if total // (left - removed) > best:
            best, best_wave = total // (left - removed), wave
        if removed == queued:
            listed, lightest = _drop_removed(remaining, listed, wave_of, weights)
            # A vertex that is lighter than the best density is in no denser block.
            cutoff = max(best, lightest + lightest // _CUTOFF_STEPS)
            for vertex in remaining[:listed]:
                queue[queued] = vertex
                queued += weights[vertex] <= cutoff
        first, removed = removed, queued
        for vertex in queue[first:removed]:
            wave_of[vertex], total = wave, total - weights[vertex]
            is_user = vertex < user_count
            side, own = (users, vertex + 0) if is_user else (products, vertex - user_count)
            for edge in side.edges[side.starts[own] : side.starts[own + 1]]:
                if alive[edge]:
                    other = user_count + products.ends[edge] if is_user else users.ends[edge] + 0
                    weight = review_weight[products.ends[edge]]
                    queue[queued] = other
                    queued += cutoff < weights[other] <= cutoff + weight and not wave_of[other]
                    weights[other] -= weight
    kept = np.zeros(count, np.bool_)
    for vertex in range(count):
        kept[vertex] = wave_of[vertex] >= best_wave
    return kept


@step
def _drop_removed(
    remaining: Ids, listed: int, wave_of: Ids, weights: NDArray[np.int64]
) -> tuple[int, int]:
    """Drop the removed vertices from the list. Return its new length, and its lightest weight."""
    kept, lightest = 0, 2**62
    for vertex in remaining[:listed]:
        if not wave_of[vertex]:
            remaining[kept] = vertex
            kept, lightest = kept + 1, min(lightest, weights[vertex])
    return kept, lightest
