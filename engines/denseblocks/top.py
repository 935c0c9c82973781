"""Top-K searches: the maximal blocks of a graph that have the most edges."""

import threading
from dataclasses import replace

from denseblocks.graph import Graph
from denseblocks.kernels.base.goal import BlockModel, allowance_of
from denseblocks.kernels.models.rules import biplex_model, defective_model
from denseblocks.planning.limits import Control
from denseblocks.planning.progressive_bounding import TopSearch
from denseblocks.planning.query import METHODS, Query, check_method, checked_sizes, whole_number
from denseblocks.results import SearchResult

_SMALL_GRAPH = 10_000  # edges


def top_biplexes(
    graph: Graph,
    k: int = 1,
    min_left: int = 3,
    min_right: int = 3,
    top: int = 10,
    threads: int = 1,
    *,
    method: str = "auto",
    time_limit: float | None = None,
    work_limit: int | None = None,
    cancel: threading.Event | None = None,
) -> SearchResult:
    """Find the maximal k-biplexes with the most edges.

    Args:
        graph: The graph to search.
        k: The most edges that each vertex of a block may miss.
        min_left: The fewest left vertices in a block. It must exceed 2k, so that a block is
            connected.
        min_right: The fewest right vertices, likewise.
        top: How many blocks to return at most.
        threads: How many threads to search with.
        method: "auto", "short_side", "symmetric" or "pivot". See docs/engines.md.
        time_limit: Seconds after which to stop, including any compilation.
        work_limit: Units of work after which to stop. A unit takes a few nanoseconds.
        cancel: An event that stops the search when it is set.

    Returns:
        The best blocks, most edges first. If a limit stopped the search, they are the best found so
        far and `complete` is False.
    """
    control = Control(time_limit, work_limit, cancel)
    k, min_left, min_right = checked_sizes(k, min_left, min_right)
    query = _query(biplex_model(k), min_left, min_right, "2k", method)
    return _search(graph, query, top, threads, control)


def top_defective_bicliques(
    graph: Graph,
    k: int = 2,
    min_left: int = 3,
    min_right: int = 3,
    top: int = 10,
    threads: int = 1,
    *,
    method: str = "auto",
    time_limit: float | None = None,
    work_limit: int | None = None,
    cancel: threading.Event | None = None,
) -> SearchResult:
    """Find the maximal k-defective bicliques with the most edges.

    Args:
        graph: The graph to search.
        k: The most edges that a block may miss in all.
        min_left: The fewest left vertices in a block. It must exceed k, so that a block is
            connected.
        min_right: The fewest right vertices, likewise.
        top: How many blocks to return at most.
        threads: How many threads to search with.
        method: "auto", "short_side", "symmetric" or "pivot". See docs/engines.md.
        time_limit: Seconds after which to stop, including any compilation.
        work_limit: Units of work after which to stop. A unit takes a few nanoseconds.
        cancel: An event that stops the search when it is set.

    Returns:
        The best blocks, most edges first. If a limit stopped the search, they are the best found so
        far and `complete` is False.
    """
    control = Control(time_limit, work_limit, cancel)
    k, min_left, min_right = checked_sizes(k, min_left, min_right)
    query = _query(defective_model(k), min_left, min_right, "k", method)
    return _search(graph, query, top, threads, control)


def _query(model: BlockModel, min_left: int, min_right: int, rule: str, method: str) -> Query:
    check_method(method, *METHODS)
    too_small = allowance_of(model, 2)  # above it, any two vertices of a side share a neighbour
    if min(min_left, min_right) <= too_small:
        raise ValueError(
            f"min_left and min_right must be above {rule} = {too_small}, which makes a block "
            f"connected; got {min_left} and {min_right}"
        )
    return Query(model, min_left, min_right, METHODS[method])


def _search(graph: Graph, query: Query, top: int, threads: int, control: Control) -> SearchResult:
    top, threads = whole_number("top", top, 1, 10**8), whole_number("threads", threads, 1, 1024)
    query = replace(query, best_only=top == 1)
    if graph.edge_count <= _SMALL_GRAPH and (brief := control.brief()):
        result = TopSearch(graph, query, top, 1, brief).run()
        if result.complete:
            return result
    return control.run(TopSearch(graph, query, top, threads, control).run)
