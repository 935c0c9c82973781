"""Enumeration: one pass over every size class, with no floor."""

import contextlib
import queue
from collections.abc import Iterator

import numpy as np

from denseblocks.graph import Graph
from denseblocks.kernels.base.context import Words
from denseblocks.kernels.base.goal import CLOSURE, ITRAVERSAL, PIVOT
from denseblocks.planning.limits import POLL_SECONDS, Control, StoppedError, in_background
from denseblocks.planning.query import Query
from denseblocks.planning.records import records_in
from denseblocks.planning.size_classes import size_classes_of, whole_class
from denseblocks.planning.thread_pool import Consumer, ThreadPool
from denseblocks.planning.views import OrientedGraph, base_core, common_neighbour_core
from denseblocks.results import Block, IncompleteError


def enumerate_blocks(
    graph: Graph, query: Query, threads: int, control: Control, consume: Consumer | None = None
) -> int:
    """Hand every maximal block to the consumer, if there is one, and return their number."""
    try:
        control.check()
        base = base_core(graph, query, control)
        pool = ThreadPool(base, control, threads, consume)
        if query.method == ITRAVERSAL:
            size_class = whole_class(_to_traverse(base, query, control), query)
            pool.search(size_class.view, size_class.goal)
        elif query.method in (CLOSURE, PIVOT):
            size_class = whole_class(min(base, base.turned(), key=OrientedGraph.wedges), query)
            pool.search(size_class.view, size_class.goal)
        else:
            for size_class in size_classes_of(base, query, control):
                pool.search(size_class.core(-1, control), size_class.goal)
    except StoppedError:
        raise IncompleteError("the enumeration was stopped before its end") from None
    return pool.found


def _to_traverse(base: OrientedGraph, query: Query, control: Control) -> OrientedGraph:
    """Anchor on the side that gives the initial solution fewer links, or else cheaper ones.

    Thin rows go first, so that few solutions have a hub's many links.
    """

    def cost(view: OrientedGraph) -> tuple[int, float]:
        return len(view.rows.ids) * len(view.columns.ids) ** query.model.k, view.wedges()

    core = common_neighbour_core(base, query.min_left, query.min_right, query.model, control)
    core = min(core, core.turned(), key=cost)
    return core.in_row_order(np.arange(len(core.rows.ids))[::-1])


def stream(graph: Graph, query: Query, control: Control) -> Iterator[Block]:
    """Every maximal block. The search runs on a thread, at most two buffers ahead of the reader."""
    buffers: queue.Queue[tuple[Words, bool] | None] = queue.Queue(maxsize=1)
    reading = True

    def hand_over(item: tuple[Words, bool] | None) -> None:
        while reading:
            with contextlib.suppress(queue.Full):
                return buffers.put(item, timeout=10 * POLL_SECONDS)
        return None

    def produce() -> None:
        try:
            enumerate_blocks(
                graph, query, 1, control, lambda output, turned: hand_over((output.copy(), turned))
            )
        finally:
            hand_over(None)

    control.poll()
    producer = in_background(produce)
    try:
        while True:
            control.poll()
            try:
                item = buffers.get(timeout=POLL_SECONDS)
            except queue.Empty:
                continue
            if item is None:
                return producer.result()
            yield from (record.block(graph) for record in records_in(*item))
    finally:
        reading = False
        control.stop()
