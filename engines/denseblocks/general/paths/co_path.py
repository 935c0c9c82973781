"""The co-path set problem: the fewest edges whose removal leaves disjoint paths."""

import contextlib
import threading
from dataclasses import dataclass
from typing import Any

from denseblocks.general.graph import AnyGraph, as_graph, sources_of
from denseblocks.general.paths import integer_program, treewidth
from denseblocks.general.paths.forests import SearchProgress, greedy_forest, without_leaves
from denseblocks.planning.limits import Control, StoppedError
from denseblocks.planning.query import check_method, whole_number

_METHODS = {"auto": integer_program.solve, "treewidth": treewidth.solve}


@dataclass(frozen=True, slots=True)
class CoPathSet:
    """The result of `co_path_set`."""

    edges: tuple[tuple[Any, Any], ...]
    """Without these, the graph is disjoint paths."""
    complete: bool
    """False if a limit or a cancellation cut the search short, so that fewer edges might do."""
    lower_bound: int
    """No co-path set has fewer edges than this."""


def co_path_set(
    graph: AnyGraph,
    method: str = "auto",
    *,
    seed: int = 0,
    time_limit: float | None = None,
    work_limit: int | None = None,
    cancel: threading.Event | None = None,
) -> CoPathSet:
    """Find the fewest edges whose removal leaves disjoint paths.

    Args:
        graph: A `Graph`, or a NetworkX graph.
        method: "auto" solves an integer program, and needs SciPy. "treewidth" is randomised, and
            misses the minimum with a probability below one in a million.
        seed: For the random choices.
        time_limit: Seconds after which to stop, including any compilation.
        work_limit: Units of work after which to stop. A unit takes a few nanoseconds.
        cancel: An event that stops the search when it is set.

    Returns:
        A minimum set or, with `complete` False, the best found within the limits.

    Raises:
        ValueError: The graph is too wide for the method "treewidth".
    """
    check_method(method, *_METHODS)
    graph, seed = as_graph(graph), whole_number("seed", seed, 0, 2**64 - 1)
    control = Control(time_limit, work_limit, cancel)
    ends = zip(
        sources_of(graph._adjacency).tolist(), graph._adjacency.targets.tolist(), strict=True
    )
    edges = [(first, second) for first, second in ends if first < second]
    core = without_leaves(edges)
    progress = SearchProgress(core.taken + greedy_forest(core.edges, core.room), core.upper_bound)
    with contextlib.suppress(StoppedError):
        _METHODS[method](core, progress, seed, control)
    kept, ids = set(progress.forest), graph._ids
    removed = tuple((ids[edge[0]], ids[edge[1]]) for edge in edges if edge not in kept)
    return CoPathSet(removed, progress.complete, len(edges) - progress.upper_bound)
