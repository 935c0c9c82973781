"""Finds co-reviewers: accounts that reviewed several of the same products at about one time."""

from math import log

import numpy as np

from denseblocks.jit import kernel, step
from ringwatch.detect.kernels.lists import EdgeLists, Mask, Times, index_at
from ringwatch.detect.kernels.strings import Ids

_LATEST = 32  # of an account's reviews
_NEAREST = 24  # of a product's reviews, on each side
_SCALE = 256  # whole numbers add up to the same in any order


@step
def _nearby(products: EdgeLists, edge: int, times: Times, since: int) -> tuple[int, int]:
    """A range of its product's list around a review. Reviews of one time are all in or out."""
    start, stop = products.starts[products.ends[edge]], products.stops[products.ends[edge]]
    start = index_at(products.edges, start, stop, times, since)
    if stop - start <= _NEAREST:
        return start, stop + 0
    here = index_at(products.edges, start, stop, times, times[edge])
    early = times[products.edges[max(here - _NEAREST, start)]]
    late = times[products.edges[min(here + _NEAREST, stop - 1)]]
    return (
        index_at(products.edges, start, here, times, early),
        index_at(products.edges, here, stop, times, late + 1),
    )


@kernel
def with_co_reviewers(
    users: EdgeLists,
    products: EdgeLists,
    times: Times,
    claimed: Mask,
    anchors: Ids,
    since: int,
    reviews: int,
    fewest: int,
    scratch: Ids,
) -> tuple[Ids, int]:
    """The anchors with so many co-reviewers, those accounts, and how many reviews were visited.

    A co-reviewer is near the anchor in more products' lists than anyone should be by chance, in a
    window of so many `reviews`. An account may be listed twice. `scratch` is left as it was.
    """
    found, count, visited = np.zeros(1024, np.int32), 0, 0
    met = np.zeros((1024, 3), np.int64)  # account, ranges shared, and their surprise
    for anchor in anchors:
        stop = users.stops[anchor]
        start = index_at(users.edges, users.starts[anchor], stop, times, since)
        if stop - start > _LATEST:
            start = index_at(users.edges, start, stop, times, times[users.edges[stop - _LATEST]])
        if stop - start < 3:
            continue
        seen = 0
        for edge in users.edges[start:stop]:
            if claimed[edge]:
                continue
            first, last = _nearby(products, edge, times, since)
            if seen + last - first > len(met):
                larger = np.zeros((2 * (seen + last - first), 3), np.int64)
                for row in range(seen):
                    for column in range(3):
                        larger[row, column] = met[row, column]
                met = larger
            surprise = int(_SCALE * log(reviews / (last - first)))
            visited += last - first
            for other in products.edges[first:last]:
                user = users.ends[other]
                if not scratch[user]:
                    met[seen, 0], met[seen, 1], met[seen, 2] = user, 0, 0
                    seen += 1
                    scratch[user] = seen
                met[scratch[user] - 1, 1] += not claimed[other]
                met[scratch[user] - 1, 2] += surprise * (not claimed[other])
        if count + seen > len(found):
            longer = np.zeros(2 * (count + seen), np.int32)
            for at in range(count):
                longer[at] = found[at]
            found = longer
        listed = count
        for row in range(seen):
            user, shared = met[row, 0], met[row, 1]
            scratch[user] = 0
            if shared >= 2:
                end = users.stops[user]
                activity = end - index_at(users.edges, users.starts[user], end, times, since)
                chances = 0.0
                for nth in range(shared):
                    chances += log((activity - nth) * (stop - start - nth) / (nth + 1))
                found[listed] = user
                listed += met[row, 2] / _SCALE - chances > log(reviews) - 2
        if listed - count >= fewest:
            count = listed
    return found[:count], visited
