"""Finds the vertices that fit a biplex, from counts of each vertex's neighbours in it."""

from typing import NamedTuple

from denseblocks.kernels.base.adjacency import RawAdjacency, append_if, degree
from denseblocks.kernels.base.bitsets import clear
from denseblocks.kernels.base.intrinsics import Pointer, advance, split
from denseblocks.kernels.base.jit import inlined, step
from denseblocks.kernels.nodes.solution import FORCED, LEFT_SIZE, Solution, append_left, end_of

_SIZE, _REACHED, _WORK = range(3)
_COUNTS = 3


class Tally(NamedTuple):
    """One side of the graph, with that side of one biplex marked in it. Empty between steps."""

    lists: RawAdjacency
    counts: Pointer
    members: Pointer
    inside: Pointer  # 1 for each member
    hits: Pointer  # for each vertex, its neighbours among the other side's members
    reached: Pointer  # the vertices that have any


@inlined
def lay_out_tally(memory: Pointer, lists: RawAdjacency) -> tuple[Tally, Pointer]:
    """The memory must be all zero."""
    counts, memory = split(memory, _COUNTS)
    members, memory = split(memory, lists.size)
    inside, memory = split(memory, lists.size)
    hits, memory = split(memory, lists.size)
    reached, memory = split(memory, lists.size + 1)
    return Tally(lists, counts, members, inside, hits, reached), memory


@step
def mark(this: Tally, other: Tally, vertices: Pointer, count: int) -> None:
    """Make these vertices members."""
    lists, reached = this.lists, other.counts[_REACHED]
    for at in range(count):
        vertex = this.members[this.counts[_SIZE] + at] = vertices[at]
        this.inside[vertex] = 1
        for edge in range(lists.starts[vertex], lists.starts[vertex + 1]):
            target = lists.targets[edge]
            reached = append_if(other.reached, reached, target, other.hits[target] == 0)
            other.hits[target] += 1
        this.counts[_WORK] += degree(lists, vertex)
    this.counts[_SIZE] += count
    other.counts[_REACHED] = reached


@step
def unmark(left: Tally, right: Tally) -> int:
    """Empty both sides. Returns the work done since they were last empty."""
    work = 0
    for this in (left, right):
        for at in range(this.counts[_SIZE]):
            this.inside[this.members[at]] = 0
        for at in range(this.counts[_REACHED]):
            this.hits[this.reached[at]] = 0
        work += this.counts[_WORK] + this.counts[_SIZE] + this.counts[_REACHED]
        clear(this.counts, _COUNTS)
    return work


@step
def count_after(this: Tally, vertex: int, least_hits: int) -> int:
    """How many vertices after this one have at least so many hits."""
    if least_hits <= 0:
        return this.lists.size - 1 - vertex
    found = 0
    for at in range(this.counts[_REACHED]):
        found += (this.reached[at] > vertex) & (this.hits[this.reached[at]] >= least_hits)
    return found


@step
def _saturated(this: Tally, other: Tally, k: int) -> int:
    """How many of the other side's members have no miss left."""
    found = 0
    for at in range(other.counts[_SIZE]):
        found += other.hits[other.members[at]] == this.counts[_SIZE] - k
    return found


@inlined
def _fits(this: Tally, other: Tally, k: int, saturated: int, vertex: int) -> bool:
    """Whether a new vertex misses at most k members, and none that is saturated."""
    if this.hits[vertex] < max(other.counts[_SIZE] - k, saturated) or this.inside[vertex]:
        return False
    lists, adjacent = this.lists, 0
    for edge in range(lists.starts[vertex], lists.starts[vertex + 1]):
        target = lists.targets[edge]
        adjacent += other.inside[target] & (other.hits[target] == this.counts[_SIZE] - k)
    this.counts[_WORK] += degree(lists, vertex)
    return adjacent == saturated


@step
def any_fits(this: Tally, other: Tally, k: int, end: int) -> bool:
    """Whether a vertex of this side before `end` fits. No member comes after `end`."""
    saturated = _saturated(this, other, k)
    if saturated == 0 and other.counts[_SIZE] <= k:
        return this.counts[_SIZE] < end  # even one with no neighbours would
    for at in range(this.counts[_REACHED]):
        vertex = this.reached[at]
        if vertex < end and _fits(this, other, k, saturated, vertex):
            return True
    return False


@step
def extend(left: Tally, right: Tally, k: int, solution: Solution) -> int:
    """Add each left vertex after the forced one that fits, in order. Returns the edges."""
    saturated = _saturated(left, right, k)
    for vertex in range(solution.header[FORCED] + 1, left.lists.size):
        if _fits(left, right, k, saturated, vertex):
            append_left(solution, vertex)
            mark(left, right, advance(end_of(solution), -1), 1)
            if left.hits[vertex] < right.counts[_SIZE]:
                saturated = _saturated(left, right, k)
    left.counts[_WORK] += left.lists.size // 2
    edges = 0
    for at in range(solution.header[LEFT_SIZE]):
        edges += left.hits[solution.left[at]]
    return edges
