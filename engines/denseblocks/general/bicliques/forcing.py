"""Enum-MIB and OCT-MIB-II: force a vertex into a known biclique, and make the result maximal.

This is Algorithm 4, except that each seed is followed up before the next is made, so output starts
at once. It remembers every biclique that it has found.
"""

from collections.abc import Iterable, Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from denseblocks.general.bicliques.doubled_graph import OUTPUT_WORDS, SLICE, Pair, bicliques
from denseblocks.general.bicliques.independent_sets import PYTHON_STEP, maximal_independent_sets
from denseblocks.general.covers.transversal import bipartition
from denseblocks.general.graph import Mask, induced_by, neighbours_of
from denseblocks.kernels.base.adjacency import Adjacency, RawAdjacency, Vertices, degree, lists_of
from denseblocks.kernels.base.context import Words
from denseblocks.kernels.base.intrinsics import Pointer, pointer_to
from denseblocks.kernels.base.jit import inlined, kernel, step
from denseblocks.planning.limits import Control

# A record is the size of its first side, and then both sides. In the output, the sides are sorted
# and the least vertex comes first, so equal bicliques are equal bytes.
_MEMBER = 1 << 32
_WORK, _RECORDS = 2, 3  # after the sizes of the two sides


def enum_mib(graph: Adjacency, control: Control) -> Iterator[Pair]:
    """Section 4.4.2: a seed at each vertex, and any vertex may be forced in."""
    vertices = range(len(graph.ids))
    seeds = (([vertex], neighbours_of(graph, vertex)[:1]) for vertex in vertices)
    return _closure(graph, seeds, np.ones(len(vertices), bool), control)


def oct_mib_2(graph: Adjacency, control: Control) -> Iterator[Pair]:
    """Section 4.4.3: the seeds hold all that is outside the transversal, so only that is forced."""
    left, right = bipartition(graph)
    transversal = ~(left | right)

    def seeds() -> Iterator[Pair]:
        yield from bicliques(induced_by(graph, ~transversal), 1, 1, control)
        for vertex in np.flatnonzero(transversal).tolist():
            for far in maximal_independent_sets(graph, neighbours_of(graph, vertex), control):
                yield [vertex], far

    return _closure(graph, seeds(), transversal, control)


def _closure(
    graph: Adjacency, seeds: Iterable[Pair], forcible: Mask, control: Control
) -> Iterator[Pair]:
    size, forced = len(graph.ids), np.flatnonzero(forcible)
    scratch = np.zeros(4, np.int64), np.zeros(2 * size, np.int64), np.zeros(2 * size, np.int64)
    output, ends = np.empty(OUTPUT_WORDS + size + 1, np.int32), np.zeros(OUTPUT_WORDS, np.int64)
    known: set[bytes] = set()
    pending: list[bytes] = []

    def discover(record: Vertices, first: int, end: int) -> Iterator[Pair]:
        while first < end:
            first = _force(graph, forcible, forced, record, first, end, scratch, output, ends)
            work, count = scratch[0][_WORK:].tolist()
            control.spend(work + PYTHON_STEP * (1 + count))
            written = output[: ends[count]].tobytes()
            for start, stop in pairwise((output.itemsize * ends[: count + 1]).tolist()):
                if (key := written[start:stop]) not in known:
                    known.add(key)
                    pending.append(key)
                    middle, *vertices = np.frombuffer(key, np.int32).tolist()
                    yield vertices[:middle], vertices[middle:]

    for near, far in seeds:
        yield from discover(np.array([len(near), *near, *far], np.int32), -1, 0)
        while pending:
            yield from discover(np.frombuffer(pending.pop(), np.int32).copy(), 0, 2 * len(forced))


class _Biclique(NamedTuple):
    """A biclique that is being made maximal, with the counts that tell which vertices fit it."""

    graph: RawAdjacency
    counts: Pointer
    members: Pointer  # at 2 * place + side
    tally: Pointer  # at 2 * vertex + side: its neighbours there, and _MEMBER if it is there itself


@inlined
def _adjacent(graph: RawAdjacency, vertex: int, other: int) -> bool:
    low, high = graph.starts[vertex], graph.starts[vertex + 1]
    while high - low > 1:
        middle = (low + high) >> 1
        low, high = (middle, high) if graph.targets[middle] <= other else (low, middle)
    return graph.targets[low] == other


@inlined
def _append(biclique: _Biclique, vertex: int, side: int) -> None:
    biclique.members[2 * biclique.counts[side] + side] = vertex
    biclique.counts[side] += 1


@inlined
def _tally(biclique: _Biclique, vertex: int, side: int) -> None:
    graph = biclique.graph
    biclique.tally[2 * vertex + side] += _MEMBER
    for edge in range(graph.starts[vertex], graph.starts[vertex + 1]):
        biclique.tally[2 * graph.targets[edge] + side] += 1
    biclique.counts[_WORK] += degree(graph, vertex)


@step
def _add_to(biclique: _Biclique, record: Vertices, vertex: int, side: int) -> bool:
    """Algorithm 6: keep what agrees with `vertex` on this side. With -1, keep everything."""
    biclique.counts[0] = biclique.counts[1] = 0
    biclique.counts[_WORK] += 4 * len(record)
    for at in range(1, len(record)):
        own = 1 if at > record[0] else 0
        if record[at] == vertex:
            return False
        if vertex < 0 or _adjacent(biclique.graph, vertex, record[at]) == (own != side):
            _append(biclique, record[at], own)
    if vertex >= 0:
        _append(biclique, vertex, side)
    return biclique.counts[1 - side] > 0


@step
def _make_maximal(biclique: _Biclique, forcible: Mask) -> bool:
    """Algorithm 5: add what can be forced. Fails if any other vertex could then be added."""
    graph, tally = biclique.graph, biclique.tally
    # Whatever can be on a side is a neighbour of the other's first vertex. No other tally is read.
    for side in range(2):
        first = biclique.members[side]
        for edge in range(graph.starts[first], graph.starts[first + 1]):
            tally[2 * graph.targets[edge]] = tally[2 * graph.targets[edge] + 1] = 0
    for side in range(2):
        for place in range(biclique.counts[side]):
            _tally(biclique, biclique.members[2 * place + side], side)
    for turn in range(4):
        side, checking = turn & 1, turn >= 2
        first = biclique.members[1 - side]
        for edge in range(graph.starts[first], graph.starts[first + 1]):
            vertex = graph.targets[edge]
            if tally[2 * vertex + side] or tally[2 * vertex + 1 - side] < biclique.counts[1 - side]:
                continue
            if checking:
                return False
            if forcible[vertex]:
                _append(biclique, vertex, side)
                _tally(biclique, vertex, side)
    return True


@step
def _write(biclique: _Biclique, record: Pointer, at: int) -> int:
    graph, leading = biclique.graph, 0
    least = biclique.members[0]
    for side in range(2):
        for place in range(biclique.counts[side]):
            if biclique.members[2 * place + side] < least:
                least, leading = biclique.members[2 * place + side], side
    record[at] = biclique.counts[leading]
    for turn in range(2):
        side = turn ^ leading
        first = biclique.members[1 - side]
        for edge in range(graph.starts[first], graph.starts[first + 1]):
            if biclique.tally[2 * graph.targets[edge] + side] >= _MEMBER:
                at += 1
                record[at] = graph.targets[edge]
    return at + 1


@kernel
def _force(
    graph: Adjacency,
    forcible: Mask,
    forced: Words,
    record: Vertices,
    move: int,
    end: int,
    scratch: tuple[Words, Words, Words],
    output: Vertices,
    ends: Words,
) -> int:
    """Write the results of a slice of moves, and return the next move.

    Move 2i + s forces `forced[i]` into side s, and move -1 forces nothing.
    """
    counts = pointer_to(scratch[0])
    biclique = _Biclique(lists_of(graph), counts, pointer_to(scratch[1]), pointer_to(scratch[2]))
    counts[_WORK] = counts[_RECORDS] = used = 0
    while move < end and counts[_WORK] < SLICE and used < OUTPUT_WORDS:
        vertex = forced[move >> 1] if move >= 0 else -1
        if _add_to(biclique, record, vertex, move & 1) and _make_maximal(biclique, forcible):
            counts[_RECORDS] += 1
            used = ends[counts[_RECORDS]] = _write(biclique, pointer_to(output), used)
        move += 1
    return move
