"""The regions of a market that seeds come from: changes, the window, episodes and history."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ringwatch.detect.kernels.co_reviewers import with_co_reviewers
from ringwatch.detect.kernels.strings import Ids
from ringwatch.detect.memory.events import NEVER
from ringwatch.detect.memory.graph import PRODUCTS, SIDES, USERS
from ringwatch.detect.search.context import Search
from ringwatch.detect.search.episodes import episodes_of
from ringwatch.detect.search.schedule import Scope
from ringwatch.detect.view import View

LEAST_DEGREES = 2, 3
"""The fewest reviews of a user, and of a product, in a region's core."""


class Region(NamedTuple):
    """Some reviews, cut from the window or from history."""

    edges: Ids
    degrees: tuple[Ids, Ids]
    """Of each review's user and product, in the graph that it was cut from."""
    reviews: int
    """In the whole of that graph."""
    episodes: NDArray[np.int64] | None = None


def within(search: Search, scope: Scope, changed_users: Ids) -> Iterator[Region]:
    """The regions of a scope. Each is cut when it is due, without what was claimed before it."""
    view, graph, history = search.view, search.view.graph, search.history
    if scope == Scope.CHANGES:
        yield _around(view, changed_users, search.settings.min_users)
        return
    yield _core_since(view, graph.since(history.window_start), history.window_start)
    if scope >= Scope.EPISODES:
        yield _in_episodes(search)
    if scope >= Scope.HISTORY and graph.time_at(0) < history.window_start:
        yield _core_since(view, graph.in_time_order, history.start)


def _around(view: View, changed: Ids, min_users: int) -> Region:
    """The window's reviews by the changed accounts that have co-reviewers, and by those."""
    graph, since = view.graph, view.history.window_start
    users, visited = with_co_reviewers(
        *graph.lists,
        graph.times,
        view.claimed,
        view.distinct(changed)[0],
        since,
        len(graph.since(since)),
        min_users - 1,
        view.scratch,
    )
    view.visited += visited
    return _core_since(view, view.edges_at(USERS, view.distinct(users)[0], since), since)


def _in_episodes(search: Search) -> Region:
    view = search.view
    edges, episodes, sizes = episodes_of(search.baseline, search.settings.min_users)
    kept = view.shared(USERS, edges, LEAST_DEGREES[USERS])
    activity = view.degrees(USERS, view.graph.ends(USERS, edges[kept]))
    return Region(edges[kept], (activity, sizes[kept]), len(view.graph), episodes[kept])


def _core_since(view: View, edges: Ids, start: int) -> Region:
    edges = edges[~view.claimed[edges]]
    # Most of the way to the core, before anything is sorted.
    for side in (*SIDES, *SIDES):
        edges = edges[view.shared(side, edges, LEAST_DEGREES[side])]
    degrees = []
    for side in SIDES:
        vertices, indices = view.distinct(view.graph.ends(side, edges))
        degrees.append(view.degrees_during(side, vertices, start, NEVER)[indices])
    return Region(edges, (degrees[USERS], degrees[PRODUCTS]), len(view.graph.since(start)))
