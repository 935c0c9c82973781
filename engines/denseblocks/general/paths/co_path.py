"""The fewest edges whose removal leaves disjoint paths."""

import contextlib
import threading
from dataclasses import dataclass
from typing import Any

from denseblocks.general.graph import AnyGraph, as_graph, sources_of
from denseblocks.general.paths import integer_program, treewidth
from denseblocks.general.paths.forests import Progress, greedy_forest, without_leaves
from denseblocks.planning.limits import Control, StoppedError
from denseblocks.planning.query import check_method, whole_number

_METHODS = {"auto": integer_program.solve, "treewidth": treewidth.solve}


@dataclass(frozen=True, slots=True)
class CoPathSet:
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
    """A least co-path set, or the best found within the limits.

    `auto` needs SciPy. `treewidth` raises `ValueError` if the graph is too wide for it, and
    otherwise misses the least with a chance below one in a million.
    """
    check_method(method, *_METHODS)
    graph, seed = as_graph(graph), whole_number("seed", seed, 0, 2**64 - 1)
    control = Control(time_limit, work_limit, cancel)
    ends = zip(
        sources_of(graph._adjacency).tolist(), graph._adjacency.targets.tolist(), strict=True
    )
    edges = [(first, second) for first, second in ends if first < second]
    core = without_leaves(edges)
    progress = Progress(core.taken + greedy_forest(core.edges, core.room), core.upper_bound)
    with contextlib.suppress(StoppedError):
        _METHODS[method](core, progress, seed, control)
    kept, ids = set(progress.forest), graph._ids
    removed = tuple((ids[edge[0]], ids[edge[1]]) for edge in edges if edge not in kept)
    return CoPathSet(removed, progress.complete, len(edges) - progress.upper_bound)
