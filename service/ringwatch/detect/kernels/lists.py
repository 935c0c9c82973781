"""Each vertex's reviews in time order, kept up to date as they come and go."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from denseblocks.kernels.base.jit import kernel, step
from ringwatch.detect.kernels.texts import ABSENT, Ids

Mask = NDArray[np.bool_]
Times = NDArray[np.int64]

MINUTE = 60 * 10**6
NO_MINUTE = 2**31 - 1


class Lists(NamedTuple):
    """Vertex `v` has `edges[starts[v]:stops[v]]`, and room up to `limits[v]`."""

    starts: Ids
    stops: Ids
    limits: Ids
    edges: Ids
    ends: Ids  # each edge's vertex


@kernel
def link(lists: Lists, used: int, edges: Ids, times: Times) -> int:
    """Returns how much of `lists.edges` is now used, or -1 if building anew is called for."""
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
def unlink(lists: Lists, vertices: Ids, gone: Mask) -> None:
    for vertex in vertices:
        kept = lists.starts[vertex] + 0
        for at in range(lists.starts[vertex], lists.stops[vertex]):
            lists.edges[kept] = lists.edges[at]
            kept += not gone[lists.edges[at]]
        lists.stops[vertex] = kept


@kernel
def expire(
    users: Lists, products: Lists, oldest: Ids, times: Times, memory: int, first_seen: Ids
) -> None:
    """Drop these edges. An account's first sight outlives them, unless it fell silent for good."""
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
def _edge_to(lists: Lists, vertex: int, opposite: Lists, neighbour: int) -> int:
    for at in range(lists.starts[vertex], lists.stops[vertex]):
        if opposite.ends[lists.edges[at]] == neighbour:
            return int(lists.edges[at])
    return ABSENT


@kernel
def edges_between(users: Lists, products: Lists, pair_users: Ids, pair_products: Ids) -> Ids:
    """Each pair's edge, or ABSENT."""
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
def _total_degree(lists: Lists, vertices: Ids) -> int:
    total = 0
    for vertex in vertices:
        total += lists.stops[vertex] - lists.starts[vertex]
    return total


@step
def _walk(
    near: Lists, these: Ids, far: Lists, those: Ids, skipped: Mask, zeros: Ids, found: Ids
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
    users: Lists, products: Lists, some_users: Ids, some_products: Ids, skipped: Mask, zeros: Ids
) -> tuple[Ids, int]:
    """The edges between these vertices, walked from the lighter side, and how many were visited."""
    by_user, by_product = _total_degree(users, some_users), _total_degree(products, some_products)
    found = np.zeros(min(by_user, by_product) + 1, np.int32)
    if by_user <= by_product:
        count = _walk(users, some_users, products, some_products, skipped, zeros, found)
    else:
        count = _walk(products, some_products, users, some_users, skipped, zeros, found)
    return found[:count], len(found)


@step
def place_of(edges: Ids, start: int, stop: int, times: Times, moment: int) -> int:
    """The first place in this stretch whose time is at or after the moment."""
    low, high = start + 0, stop + 0
    while low < high:
        middle = (low + high) // 2
        if times[edges[middle]] < moment:
            low = middle + 1
        else:
            high = middle
    return low


@kernel
def places_of(edges: Ids, starts: Ids, stops: Ids, times: Times, moments: Times) -> Ids:
    places = np.zeros(len(starts), np.int32)
    for at in range(len(starts)):
        places[at] = place_of(edges, starts[at], stops[at], times, moments[at])
    return places


@kernel
def close_gaps(order: Ids, starts: Ids, stops: Ids, gone: Mask) -> None:
    """Move the edges that stay to the front. All that go are in these stretches, in order."""
    kept = starts[0] + 0
    for stretch in range(len(starts)):
        for at in range(starts[stretch], stops[stretch]):
            order[kept] = order[at]
            kept += not gone[order[at]]
        following = starts[stretch + 1] + 0 if stretch + 1 < len(starts) else len(order)
        for at in range(stops[stretch], following):
            order[kept] = order[at]
            kept += 1


@kernel
def merge_in(order: Ids, new: Ids, times: Times) -> None:
    """Both are in time order, and the end of `order` is room for the new."""
    stop = len(order) - len(new)
    for nth in range(len(new) - 1, -1, -1):
        place = stop + 0
        if stop and times[order[stop - 1]] > times[new[nth]]:
            place = place_of(order, 0, stop, times, times[new[nth]] + 1)
        for at in range(stop - 1, place - 1, -1):
            order[at + nth + 1] = order[at]
        order[place + nth], stop = new[nth], place


@kernel
def gathered(edges: Ids, starts: Ids, stops: Ids, skipped: Mask) -> Ids:
    """These stretches end to end, without the edges that are to be skipped."""
    most = 0
    for stretch in range(len(starts)):
        most += stops[stretch] - starts[stretch]
    found, count = np.zeros(most + 1, np.int32), 0
    for stretch in range(len(starts)):
        for at in range(starts[stretch], stops[stretch]):
            found[count] = edges[at]
            count += not skipped[edges[at]]
    return found[:count]


@kernel
def shared(ends: Ids, edges: Ids, least: int, zeros: Ids) -> Mask:
    """Whether each edge's end is that of so many of these edges. `zeros` is left as it was."""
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
    """The distinct vertices, and each entry's place among them. `zeros` is left as it was."""
    distinct, places, count = (
        np.zeros(len(vertices), np.int32),
        np.zeros(len(vertices), np.int32),
        0,
    )
    for at in range(len(vertices)):
        if not zeros[vertices[at]]:
            distinct[count] = vertices[at]
            count += 1
            zeros[vertices[at]] = count
        places[at] = zeros[vertices[at]] - 1
    for at in range(count):
        zeros[distinct[at]] = 0
    return distinct[:count], places
