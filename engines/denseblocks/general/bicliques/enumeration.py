"""Every maximal biclique of a graph, induced or not, one by one or as a count.

A biclique is an unordered pair, so it meets the minimum sizes if it does either way round. A limit
or a cancellation raises `IncompleteError`, after the blocks found until then.
"""

import contextlib
import threading
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import denseblocks
from denseblocks.enumeration import _query
from denseblocks.general.bicliques import doubled_graph
from denseblocks.general.bicliques.doubled_graph import Pair
from denseblocks.general.bicliques.forcing import enum_mib, oct_mib_2
from denseblocks.general.bicliques.oct_mib import oct_mib
from denseblocks.general.graph import AnyGraph, Graph, as_graph
from denseblocks.kernels.base.adjacency import Adjacency
from denseblocks.kernels.reduce.cores import core_of
from denseblocks.planning.limits import Control, StoppedError
from denseblocks.planning.listing import enumerate_blocks
from denseblocks.planning.query import check_method, whole_number
from denseblocks.results import Block, IncompleteError

_METHODS = {"oct_mib": oct_mib, "oct_mib_2": oct_mib_2, "enum_mib": enum_mib}


class _Sizes(NamedTuple):
    small: int
    large: int
    large_left: bool


def maximal_induced_bicliques(
    graph: AnyGraph,
    min_left: int = 1,
    min_right: int = 1,
    *,
    method: str = "auto",
    time_limit: float | None = None,
    work_limit: int | None = None,
    cancel: threading.Event | None = None,
) -> Iterator[Block]:
    """Each maximal biclique with no edge inside either side, once, lazily."""
    check_method(method, "auto", *_METHODS)
    graph, sizes = as_graph(graph), _sizes(min_left, min_right)
    pairs = _induced(graph, sizes, method, Control(time_limit, work_limit, cancel))
    return (_block(graph, sizes, *pair) for pair in pairs)


def count_maximal_induced_bicliques(
    graph: AnyGraph,
    min_left: int = 1,
    min_right: int = 1,
    *,
    method: str = "auto",
    time_limit: float | None = None,
    work_limit: int | None = None,
    cancel: threading.Event | None = None,
) -> int:
    """The number of maximal induced bicliques. `auto` builds none."""
    check_method(method, "auto", *_METHODS)
    graph, sizes = as_graph(graph), _sizes(min_left, min_right)
    control = Control(time_limit, work_limit, cancel)
    if method != "auto":
        return sum(1 for _ in _induced(graph, sizes, method, control))
    with _whole_or_error():
        core = _core(graph, sizes, control)
        return doubled_graph.count_bicliques(core, sizes.small, sizes.large, control)


def maximal_bicliques(
    graph: AnyGraph,
    min_left: int = 1,
    min_right: int = 1,
    *,
    time_limit: float | None = None,
    work_limit: int | None = None,
    cancel: threading.Event | None = None,
) -> Iterator[Block]:
    """Each maximal biclique once, lazily. Edges inside a side are allowed, and not counted."""
    graph, sizes = as_graph(graph), _sizes(min_left, min_right)
    both_ways = denseblocks.maximal_bicliques(
        graph._double_cover, sizes.small, sizes.large,
        time_limit=time_limit, work_limit=work_limit, cancel=cancel,
    )  # fmt: skip
    return (
        _block(graph, sizes, block.left, block.right)
        for block in both_ways
        if _rank(block.left) < _rank(block.right)
    )


def count_maximal_bicliques(
    graph: AnyGraph,
    min_left: int = 1,
    min_right: int = 1,
    *,
    time_limit: float | None = None,
    work_limit: int | None = None,
    cancel: threading.Event | None = None,
) -> int:
    """The number of maximal bicliques, without building any."""
    cover, (small, large, _) = as_graph(graph)._double_cover, _sizes(min_left, min_right)
    control = Control(time_limit, work_limit, cancel)

    def ordered_pairs(least: int) -> int:
        return control.run(
            lambda: enumerate_blocks(cover, _query(0, least, large, "auto"), 1, control)
        )

    # The double cover holds a pair twice if it is large enough both ways round.
    twice = ordered_pairs(large)
    return (twice if small == large else ordered_pairs(small)) - twice // 2


def _sizes(min_left: int, min_right: int) -> _Sizes:
    left, right = whole_number("min_left", min_left, 1), whole_number("min_right", min_right, 1)
    return _Sizes(min(left, right), max(left, right), left > right)


@contextlib.contextmanager
def _whole_or_error() -> Iterator[None]:
    try:
        yield
    except StoppedError:
        raise IncompleteError("the enumeration was stopped before its end") from None


def _core(graph: Graph, sizes: _Sizes, control: Control) -> Adjacency:
    """What can be in a large enough biclique, or extend one, by falling degree."""
    control.spend(graph.edge_count)
    lists = graph._adjacency
    core, _ = core_of(lists, lists, sizes.small, sizes.small, control.shared)
    control.check()
    return core


def _induced(graph: Graph, sizes: _Sizes, method: str, control: Control) -> Iterator[Pair]:
    with _whole_or_error():
        core = _core(graph, sizes, control)
        if method == "auto":
            pairs = doubled_graph.bicliques(core, sizes.small, sizes.large, control)
        else:
            pairs = _METHODS[method](core, control)
        vertex_of = core.ids.tolist().__getitem__
        for near, far in pairs:
            shorter, longer = sorted((len(near), len(far)))
            if shorter >= sizes.small and longer >= sizes.large:
                yield [*map(vertex_of, near)], [*map(vertex_of, far)]


def _rank(side: Sequence[int]) -> tuple[int, int]:
    return len(side), min(side)


def _block(graph: Graph, sizes: _Sizes, *sides: Sequence[int]) -> Block:
    """The same block, whichever way round its sides come."""
    left, right = (
        tuple(map(graph._ids.__getitem__, sorted(side)))
        for side in sorted(sides, key=_rank, reverse=sizes.large_left)
    )
    return Block(left, right, len(left) * len(right))
