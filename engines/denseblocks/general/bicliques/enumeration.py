"""Every maximal biclique of a graph, induced or not, one by one or as a count.

A biclique is an unordered pair, so it meets the minimum sizes if it does either way round. A limit
or a cancellation raises `IncompleteError`, after the blocks found until then.
"""

import contextlib
import threading
import time
from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from typing import NamedTuple

import denseblocks
from denseblocks.general.bicliques import doubled_graph
from denseblocks.general.bicliques.doubled_graph import Pair
from denseblocks.general.bicliques.forcing import enum_mib, oct_mib_2
from denseblocks.general.bicliques.oct_mib import oct_mib
from denseblocks.general.graph import AnyGraph, Graph, as_graph
from denseblocks.kernels.base.adjacency import Adjacency
from denseblocks.kernels.reduce.cores import core_of
from denseblocks.planning.limits import Control, StoppedError
from denseblocks.planning.query import check_method, whole_number
from denseblocks.results import Block, IncompleteError

_METHODS = {"oct_mib": oct_mib, "oct_mib_2": oct_mib_2, "enum_mib": enum_mib}


class _Sizes(NamedTuple):
    """The two minimum sizes in order, and whether the larger side is reported as `left`."""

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
    """Enumerate the maximal induced bicliques: those with no edge inside either side.

    Args:
        graph: A `Graph`, or a NetworkX graph.
        min_left: The fewest vertices on one side, inclusive. A pair may meet the sizes either way
            round.
        min_right: The fewest vertices on the other side.
        method: "auto", "oct_mib_2", "enum_mib" or "oct_mib". See docs/general.md.
        time_limit: Seconds after which to stop, including any compilation.
        work_limit: Units of work after which to stop. A unit takes a few nanoseconds.
        cancel: An event that stops the search when it is set.

    Returns:
        A lazy iterator that gives each block once, in no particular order.

    Raises:
        IncompleteError: A limit or a cancellation stopped the search. The iterator raises it, after
            the blocks found until then.
    """
    check_method(method, "auto", *_METHODS)
    graph, sizes = as_graph(graph), _sizes(min_left, min_right)
    pairs = _induced(graph, sizes, method, Control(time_limit, work_limit, cancel))
    return _blocks(graph, sizes, pairs)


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
    """Return the number of maximal induced bicliques. The method "auto" builds none of them.

    Args:
        graph: A `Graph`, or a NetworkX graph.
        min_left: The fewest vertices on one side, inclusive. A pair may meet the sizes either way
            round.
        min_right: The fewest vertices on the other side.
        method: "auto", "oct_mib_2", "enum_mib" or "oct_mib". See docs/general.md.
        time_limit: Seconds after which to stop, including any compilation.
        work_limit: Units of work after which to stop. A unit takes a few nanoseconds.
        cancel: An event that stops the search when it is set.

    Raises:
        IncompleteError: A limit or a cancellation stopped the search.
    """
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
    """Enumerate the maximal bicliques. Edges inside a side are allowed, and are not counted.

    Args:
        graph: A `Graph`, or a NetworkX graph.
        min_left: The fewest vertices on one side, inclusive. A pair may meet the sizes either way
            round.
        min_right: The fewest vertices on the other side.
        time_limit: Seconds after which to stop, including any compilation.
        work_limit: Units of work after which to stop. A unit takes a few nanoseconds.
        cancel: An event that stops the search when it is set.

    Returns:
        A lazy iterator that gives each block once, in no particular order.

    Raises:
        IncompleteError: A limit or a cancellation stopped the search. The iterator raises it, after
            the blocks found until then.
    """
    graph, sizes = as_graph(graph), _sizes(min_left, min_right)
    both_ways = denseblocks.maximal_bicliques(
        graph._double_cover, sizes.small, sizes.large,
        time_limit=time_limit, work_limit=work_limit, cancel=cancel,
    )  # fmt: skip
    once = ((it.left, it.right) for it in both_ways if _in_order(it.left, it.right))
    return _blocks(graph, sizes, once)


def count_maximal_bicliques(
    graph: AnyGraph,
    min_left: int = 1,
    min_right: int = 1,
    *,
    time_limit: float | None = None,
    work_limit: int | None = None,
    cancel: threading.Event | None = None,
) -> int:
    """Return the number of maximal bicliques, without building any.

    Args:
        graph: A `Graph`, or a NetworkX graph.
        min_left: The fewest vertices on one side, inclusive. A pair may meet the sizes either way
            round.
        min_right: The fewest vertices on the other side.
        time_limit: Seconds after which to stop, including any compilation.
        work_limit: Units of work after which to stop. A unit takes a few nanoseconds.
        cancel: An event that stops the search when it is set.

    Raises:
        IncompleteError: A limit or a cancellation stopped the search.
    """
    cover, (small, large, _) = as_graph(graph)._double_cover, _sizes(min_left, min_right)
    count = partial(denseblocks.count_maximal_bicliques, cover, min_right=large, cancel=cancel)
    # The double cover holds a pair twice if it is large enough both ways round.
    if small == large:
        return count(large, time_limit=time_limit, work_limit=work_limit) // 2
    started, half = time.monotonic(), work_limit and work_limit // 2
    twice = count(large, time_limit=time_limit, work_limit=half)
    remaining = time_limit and max(started + time_limit - time.monotonic(), 0)
    return count(small, time_limit=remaining, work_limit=half) - twice // 2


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
            yield from doubled_graph.bicliques(core, sizes.small, sizes.large, control)
            return
        vertex_of = core.ids.tolist().__getitem__
        for pair in _METHODS[method](core, control):
            shorter, longer = sorted(pair, key=len)
            if len(shorter) >= sizes.small and len(longer) >= sizes.large:
                yield [*map(vertex_of, shorter)], [*map(vertex_of, longer)]


def _in_order(first: Sequence[int], second: Sequence[int]) -> bool:
    """Of two sorted sides."""
    return (len(first), first[0]) < (len(second), second[0])


def _blocks(graph: Graph, sizes: _Sizes, pairs: Iterable[Pair]) -> Iterator[Block]:
    """The same blocks, whichever way round their sides come."""
    ids = graph._ids
    for near, far in pairs:
        left, right = sorted(near), sorted(far)
        if _in_order(left, right) == sizes.large_left:
            left, right = right, left
        edges = len(left) * len(right)
        yield Block(tuple([ids[at] for at in left]), tuple([ids[at] for at in right]), edges)
