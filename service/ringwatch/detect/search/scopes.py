"""The graphs that seeds are drawn from: around what changed, the window, episodes and history."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ringwatch.detect.kernels.companions import in_company
from ringwatch.detect.kernels.texts import Ids
from ringwatch.detect.memory.events import NEVER
from ringwatch.detect.memory.graph import PRODUCTS, SIDES, USERS, ReviewGraph
from ringwatch.detect.search.episodes import episodes_of
from ringwatch.detect.search.pacing import Reach
from ringwatch.detect.signals.baseline import Baseline

LEAST_DEGREES = 2, 3


class Scope(NamedTuple):
    """Some reviews, and for each of them how busy its user and its product are in such a graph."""

    edges: Ids
    degrees: tuple[Ids, Ids]
    reviews: int
    """In the whole of the graph that they were cut from."""
    episodes: NDArray[np.int64] | None = None


def around(baseline: Baseline, changed: Ids, min_users: int) -> Scope:
    """The window's reviews by those changed accounts that keep company, and by their company."""
    graph, since = baseline.graph, baseline.history.window_start
    reviews = len(graph.since(since))
    users, visited = in_company(
        *graph.lists,
        graph.times,
        graph.claimed,
        graph.distinct(changed)[0],
        since,
        reviews,
        min_users - 1,
        graph.zeros,
    )
    graph.visited += visited
    return _since(graph, graph.edges_at(USERS, graph.distinct(users)[0], since), since)


def everywhere(baseline: Baseline, min_users: int, reach: Reach) -> Iterator[Scope]:
    """Lazy, so that each leaves out what the one before has explained."""
    graph, history = baseline.graph, baseline.history
    yield _since(graph, graph.since(history.window_start), history.window_start)
    if reach >= Reach.EPISODES:
        yield _in_episodes(baseline, min_users)
    if reach >= Reach.HISTORY and graph.time_at(0) < history.window_start:
        yield _since(graph, graph.in_time_order, history.start)


def _in_episodes(baseline: Baseline, min_users: int) -> Scope:
    graph = baseline.graph
    edges, episodes, sizes = episodes_of(baseline, min_users)
    kept = graph.shared(USERS, edges, LEAST_DEGREES[USERS])
    activity = graph.degrees(USERS, graph.ends(USERS, edges[kept]))
    return Scope(edges[kept], (activity, sizes[kept]), len(graph), episodes[kept])


def _since(graph: ReviewGraph, edges: Ids, start: int) -> Scope:
    edges = edges[~graph.claimed[edges]]
    # Most of the way to the core, before anything is sorted.
    for side in (*SIDES, *SIDES):
        edges = edges[graph.shared(side, edges, LEAST_DEGREES[side])]
    degrees = []
    for side in SIDES:
        vertices, places = graph.distinct(graph.ends(side, edges))
        degrees.append(graph.degrees_during(side, vertices, start, NEVER)[places])
    return Scope(edges, (degrees[USERS], degrees[PRODUCTS]), len(graph.since(start)))
