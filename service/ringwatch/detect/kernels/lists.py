"""Kernels on adjacency lists that keep each vertex's edges (its reviews) in time order.

A `zeros` argument is scratch memory with an entry for each vertex. It must be all zero, and is left
so.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from denseblocks.jit import kernel, step
from ringwatch.detect.kernels.strings import ABSENT, Ids

Mask = NDArray[np.bool_]
Times = NDArray[np.int64]
Counts = NDArray[np.int64]

MINUTE = 60 * 10**6
NO_MINUTE = 2**31 - 1


class EdgeLists(NamedTuple):
    """One side's lists: vertex `v` has `edges[starts[v]:stops[v]]`, and space up to `limits[v]`."""

    starts: Ids
    stops: Ids
    limits: Ids
    edges: Ids
    ends: Ids  # each edge's vertex


@kernel
def link(lists: EdgeLists, used: int, edges: Ids, times: Times) -> int:
    """Insert edges into their vertices' lists, moving a full list to the free space after `used`.

    Returns:
        The new `used`, or -1 if the lists must be rebuilt: the space has run out, or the edges are
        so far out of order that inserting them is too slow.
    """
    shifts = 0
    for edge in edges:
        vertex = lists.ends[edge]
        start, stop = lists.starts[vertex], lists.stops[vertex]
        if stop == lists.limits[vertex]:
            room = (stop - start + 1) * 3 // 2
            if used + room > len(lists.edges):
                return -1
            for at in range(stop - start):
                lists.edges[used + at] = lists.edges[start + at]
            lists.starts[vertex], lists.stops[vertex] = used, used + stop - start
            used += room
            lists.limits[vertex] = used
        at = lists.stops[vertex] + 0
        while at > lists.starts[vertex] and times[lists.edges[at - 1]] > times[edge]:
            lists.edges[at] = lists.edges[at - 1]
            at -= 1
            shifts += 1
        if shifts > 4 * len(lists.edges):
            return -1
        lists.edges[at] = edge
        lists.stops[vertex] += 1
    return used


@kernel
def unlink(lists: EdgeLists, vertices: Ids, gone: Mask) -> None:
    """Remove the edges that are `gone` from these vertices' lists."""
    for vertex in vertices:
        kept = lists.starts[vertex] + 0
        for at in range(lists.starts[vertex], lists.stops[vertex]):
            lists.edges[kept] = lists.edges[at]
            kept += not gone[lists.edges[at]]
        lists.stops[vertex] = kept


@kernel
def expire(
    users: EdgeLists, products: EdgeLists, oldest: Ids, times: Times, memory: int, first_seen: Ids
) -> None:
    """Drop the `oldest` edges, which are at the front of their lists.

    A user's `first_seen` minute outlives the edge, unless no review follows it within `memory`.
    """
    for edge in oldest:
        user = users.ends[edge]
        users.starts[user] += 1
        products.starts[products.ends[edge]] += 1
        following = users.starts[user]
        if following < users.stops[user] and times[users.edges[following]] - times[edge] <= memory:
            first_seen[user] = min(first_seen[user], times[edge] // MINUTE)
        else:
            first_seen[user] = NO_MINUTE


@step
def _edge_to(lists: EdgeLists, vertex: int, opposite: EdgeLists, neighbour: int) -> int:
    for at in range(lists.starts[vertex], lists.stops[vertex]):
        if opposite.ends[lists.edges[at]] == neighbour:
            return int(lists.edges[at])
    return ABSENT


@kernel
def edges_between(
    users: EdgeLists, products: EdgeLists, pair_users: Ids, pair_products: Ids
) -> Ids:
    """Return the edge of each (user, product) pair, or ABSENT."""
    found = np.zeros(len(pair_users), np.int32)
    for at in range(len(found)):
        user, product = pair_users[at], pair_products[at]
        by_user = users.stops[user] - users.starts[user]
        if by_user <= products.stops[product] - products.starts[product]:
            found[at] = _edge_to(users, user, products, product)
        else:
            found[at] = _edge_to(products, product, users, user)
    return found


@step
def _total_degree(lists: EdgeLists, vertices: Ids) -> int:
    total = 0
    for vertex in vertices:
        total += lists.stops[vertex] - lists.starts[vertex]
    return total


@step
def _walk(
    near: EdgeLists, these: Ids, far: EdgeLists, those: Ids, skipped: Mask, zeros: Ids, found: Ids
) -> int:
    count = 0
    for vertex in those:
        zeros[vertex] = 1
    for vertex in these:
        for at in range(near.starts[vertex], near.stops[vertex]):
            edge = found[count] = near.edges[at]
            count += zeros[far.ends[edge]] and not skipped[edge]
    for vertex in those:
        zeros[vertex] = 0
    return count


@kernel
def between(
    users: EdgeLists,
    products: EdgeLists,
    some_users: Ids,
    some_products: Ids,
    skipped: Mask,
    zeros: Ids,
) -> tuple[Ids, int]:
    """Return the edges between these users and products that are not `skipped`, and the work done.

    It walks the lists of the side with the lower total degree.
    """
    by_user, by_product = _total_degree(users, some_users), _total_degree(products, some_products)
    found = np.zeros(min(by_user, by_product) + 1, np.int32)
    if by_user <= by_product:
        count = _walk(users, some_users, products, some_products, skipped, zeros, found)
    else:
        count = _walk(products, some_products, users, some_users, skipped, zeros, found)
    return found[:count], len(found)


@step
def index_at(edges: Ids, start: int, stop: int, times: Times, moment: int) -> int:
    """Bisect `edges[start:stop]`: return the first index with a time of `moment` or later."""
    low, high = start + 0, stop + 0
    while low < high:
        middle = (low + high) // 2
        if times[edges[middle]] < moment:
            low = middle + 1
        else:
            high = middle
    return low


@kernel
def indices_at(edges: Ids, starts: Ids, stops: Ids, times: Times, moments: Times) -> Ids:
    """Return `index_at` for each of several ranges and moments."""
    indices = np.zeros(len(starts), np.int32)
    for at in range(len(starts)):
        indices[at] = index_at(edges, starts[at], stops[at], times, moments[at])
    return indices


@kernel
def close_gaps(order: Ids, starts: Ids, stops: Ids, gone: Mask) -> None:
    """Compact `order` in place. The edges that are `gone` all lie in these ascending ranges."""
    kept = starts[0] + 0
    for span in range(len(starts)):
        for at in range(starts[span], stops[span]):
            order[kept] = order[at]
            kept += not gone[order[at]]
        following = starts[span + 1] + 0 if span + 1 < len(starts) else len(order)
        for at in range(stops[span], following):
            order[kept] = order[at]
            kept += 1


@kernel
def merge_in(order: Ids, new: Ids, times: Times) -> None:
    """Merge `new` into `order`, whose last `len(new)` entries are free. Both are in time order."""
    stop = len(order) - len(new)
    for nth in range(len(new) - 1, -1, -1):
        index = stop + 0
        if stop and times[order[stop - 1]] > times[new[nth]]:
            index = index_at(order, 0, stop, times, times[new[nth]] + 1)
        for at in range(stop - 1, index - 1, -1):
            order[at + nth + 1] = order[at]
        order[index + nth], stop = new[nth], index


@kernel
def gathered(edges: Ids, starts: Ids, stops: Ids, skipped: Mask) -> Ids:
    """Concatenate these ranges of `edges`, leaving out those that are `skipped`."""
    most = 0
    for span in range(len(starts)):
        most += stops[span] - starts[span]
    found, count = np.zeros(most + 1, np.int32), 0
    for span in range(len(starts)):
        for at in range(starts[span], stops[span]):
            found[count] = edges[at]
            count += not skipped[edges[at]]
    return found[:count]


@kernel
def shared(ends: Ids, edges: Ids, least: int, zeros: Ids) -> Mask:
    """Return, for each edge, whether at least `least` of these edges have the same end."""
    enough = np.zeros(len(edges), np.bool_)
    for edge in edges:
        zeros[ends[edge]] += 1
    for at in range(len(edges)):
        enough[at] = zeros[ends[edges[at]]] >= least
    for edge in edges:
        zeros[ends[edge]] = 0
    return enough


@kernel
def numbered(vertices: Ids, zeros: Ids) -> tuple[Ids, Ids]:
    """Factorise: return the distinct vertices, and each entry's index among them."""
    distinct, indices, count = (
        np.zeros(len(vertices), np.int32),
        np.zeros(len(vertices), np.int32),
        0,
    )
    for at in range(len(vertices)):
        if not zeros[vertices[at]]:
            distinct[count] = vertices[at]
            count += 1
            zeros[vertices[at]] = count
        indices[at] = zeros[vertices[at]] - 1
    for at in range(count):
        zeros[distinct[at]] = 0
    return distinct[:count], indices
