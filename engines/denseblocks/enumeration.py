"""Enumeration: every maximal block of a bipartite graph, one by one or as a count."""

import threading
from collections.abc import Iterator

from denseblocks.graph import Graph
from denseblocks.kernels.base.goal import CLOSURE, ITRAVERSAL
from denseblocks.kernels.models.rules import biplex_model
from denseblocks.planning.limits import Control
from denseblocks.planning.listing import enumerate_blocks, stream
from denseblocks.planning.query import METHODS, Query, check_method, checked_sizes, whole_number
from denseblocks.results import Block


def maximal_biplexes(
    graph: Graph,
    k: int = 1,
    min_left: int = 1,
    min_right: int = 1,
    *,
    method: str = "auto",
    time_limit: float | None = None,
    work_limit: int | None = None,
    cancel: threading.Event | None = None,
) -> Iterator[Block]:
    """Enumerate the maximal k-biplexes.

    Args:
        graph: The graph to search.
        k: The most edges that each vertex of a block may miss.
        min_left: The fewest left vertices in a block, inclusive.
        min_right: The fewest right vertices, likewise.
        method: "auto", "short_side", "symmetric", "pivot", or "itraversal", which gives the first
            blocks of a huge graph soonest.
        time_limit: Seconds after which to stop, including any compilation.
        work_limit: Units of work after which to stop. A unit takes a few nanoseconds.
        cancel: An event that stops the search when it is set.

    Returns:
        A lazy iterator that gives each block once, in no particular order.

    Raises:
        IncompleteError: A limit or a cancellation stopped the search. The iterator raises it, after
            the blocks found until then.
    """
    query = _query(k, min_left, min_right, method, METHODS | {"itraversal": ITRAVERSAL})
    return stream(graph, query, Control(time_limit, work_limit, cancel))


def maximal_bicliques(
    graph: Graph,
    min_left: int = 1,
    min_right: int = 1,
    *,
    method: str = "auto",
    time_limit: float | None = None,
    work_limit: int | None = None,
    cancel: threading.Event | None = None,
) -> Iterator[Block]:
    """Enumerate the maximal bicliques: the blocks that miss no edge.

    Args:
        graph: The graph to search.
        min_left: The fewest left vertices in a block, inclusive.
        min_right: The fewest right vertices, likewise.
        method: "auto", "short_side", "symmetric", "pivot", or "itraversal", which gives the first
            blocks of a huge graph soonest.
        time_limit: Seconds after which to stop, including any compilation.
        work_limit: Units of work after which to stop. A unit takes a few nanoseconds.
        cancel: An event that stops the search when it is set.

    Returns:
        A lazy iterator that gives each block once, in no particular order.

    Raises:
        IncompleteError: A limit or a cancellation stopped the search. The iterator raises it, after
            the blocks found until then.
    """
    return maximal_biplexes(
        graph, 0, min_left, min_right,
        method=method, time_limit=time_limit, work_limit=work_limit, cancel=cancel,
    )  # fmt: skip


def count_maximal_biplexes(
    graph: Graph,
    k: int = 1,
    min_left: int = 1,
    min_right: int = 1,
    threads: int = 1,
    *,
    method: str = "auto",
    time_limit: float | None = None,
    work_limit: int | None = None,
    cancel: threading.Event | None = None,
) -> int:
    """Return the number of maximal k-biplexes, without building any.

    Args:
        graph: The graph to search.
        k: The most edges that each vertex of a block may miss.
        min_left: The fewest left vertices in a block, inclusive.
        min_right: The fewest right vertices, likewise.
        threads: How many threads to search with.
        method: "auto", "short_side", "symmetric" or "pivot". It changes the speed only.
        time_limit: Seconds after which to stop, including any compilation.
        work_limit: Units of work after which to stop. A unit takes a few nanoseconds.
        cancel: An event that stops the search when it is set.

    Raises:
        IncompleteError: A limit or a cancellation stopped the search.
    """
    query = _query(k, min_left, min_right, method, METHODS)
    threads = whole_number("threads", threads, 1, 1024)
    control = Control(time_limit, work_limit, cancel)
    return control.run(lambda: enumerate_blocks(graph, query, threads, control))


def count_maximal_bicliques(
    graph: Graph,
    min_left: int = 1,
    min_right: int = 1,
    threads: int = 1,
    *,
    method: str = "auto",
    time_limit: float | None = None,
    work_limit: int | None = None,
    cancel: threading.Event | None = None,
) -> int:
    """Return the number of maximal bicliques, without building any.

    Args:
        graph: The graph to search.
        min_left: The fewest left vertices in a block, inclusive.
        min_right: The fewest right vertices, likewise.
        threads: How many threads to search with.
        method: "auto", "short_side", "symmetric" or "pivot". It changes the speed only.
        time_limit: Seconds after which to stop, including any compilation.
        work_limit: Units of work after which to stop. A unit takes a few nanoseconds.
        cancel: An event that stops the search when it is set.

    Raises:
        IncompleteError: A limit or a cancellation stopped the search.
    """
    return count_maximal_biplexes(
        graph, 0, min_left, min_right, threads,
        method=method, time_limit=time_limit, work_limit=work_limit, cancel=cancel,
    )  # fmt: skip


def _query(k: int, min_left: int, min_right: int, method: str, methods: dict[str, int]) -> Query:
    check_method(method, *methods)
    k, min_left, min_right = checked_sizes(k, min_left, min_right)
    chosen = CLOSURE if k == 0 and method == "auto" else methods[method]
    return Query(biplex_model(k), min_left, min_right, chosen)
