"""The best few blocks of a graph, by edge count."""

import threading

from denseblocks.graph import Graph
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
    """The `top` maximal k-biplexes with the most edges. Each vertex of one misses at most k.

    Both minimum sizes must exceed 2k. docs/engines.md describes the methods and the limits.
    """
    control = Control(time_limit, work_limit, cancel)
    return _search(
        graph, False, checked_sizes(k, min_left, min_right), top, threads, method, control
    )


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
    """The `top` maximal k-defective bicliques with the most edges. One misses at most k in all.

    Both minimum sizes must exceed k. docs/engines.md describes the methods and the limits.
    """
    control = Control(time_limit, work_limit, cancel)
    return _search(
        graph, True, checked_sizes(k, min_left, min_right), top, threads, method, control
    )


def _search(
    graph: Graph,
    defective: bool,
    sizes: tuple[int, int, int],
    top: int,
    threads: int,
    method: str,
    control: Control,
) -> SearchResult:
    k, min_left, min_right = sizes
    check_method(method, *METHODS)
    top, threads = whole_number("top", top, 1, 10**8), whole_number("threads", threads, 1, 1024)
    too_small, rule = (k, "k") if defective else (2 * k, "2k")
    if min(min_left, min_right) <= too_small:
        raise ValueError(
            f"min_left and min_right must be above {rule} = {too_small}, which makes a block "
            f"connected; got {min_left} and {min_right}"
        )
    # With k = 0 the models agree, and the defective one has the sharper rules.
    query = Query(k, defective or k == 0, min_left, min_right, METHODS[method], best_only=top == 1)
    if graph.edge_count <= _SMALL_GRAPH and (brief := control.brief()):
        result = TopSearch(graph, query, top, 1, brief).run()
        if result.complete:
            return result
    return control.run(TopSearch(graph, query, top, threads, control).run)
