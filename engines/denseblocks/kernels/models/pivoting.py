"""Chooses the vertex that a two-sided search branches on.

The papers list several branches at once. Taking them one vertex at a time, in or out, gives the
same cases and lets the reductions run between them.
"""

from denseblocks.kernels.base.bitsets import has, neighbours
from denseblocks.kernels.base.goal import Goal
from denseblocks.kernels.base.intrinsics import LANES, Pointer, lowest_bit, popcount
from denseblocks.kernels.base.jit import inlined, step
from denseblocks.kernels.nodes.branch import (
    COLUMNS,
    ROWS,
    Half,
    Halves,
    candidates,
    exclude,
)
from denseblocks.kernels.two_sided.reductions import at_most, slack_left

NO_VERTEX = -1


@step
def _greatest(half: Half, counts: Pointer) -> tuple[int, int]:
    """The greatest count among the vertices in `scratch`, and its vertex."""
    best, best_vertex = -1, NO_VERTEX
    for word in range(half.side.words):
        rest = half.scratch[word]
        while rest:
            vertex = 64 * word + lowest_bit(rest)
            if counts[vertex] > best:
                best, best_vertex = counts[vertex], vertex
            rest &= rest - 1
    return best, best_vertex


@inlined
def _most_missing(halves: Halves, of_chosen: bool) -> tuple[int, int, int]:
    """Of the vertices in both `scratch` sets: the most misses, and that vertex's side and index."""
    rows, columns = halves[ROWS], halves[COLUMNS]
    row_misses, row = _greatest(rows, rows.missed_chosen if of_chosen else rows.missed_live)
    misses, column = _greatest(columns, columns.missed_chosen if of_chosen else columns.missed_live)
    return (row_misses, ROWS, row) if row_misses >= misses else (misses, COLUMNS, column)


@step
def _mark_candidates(halves: Halves) -> None:
    for half in halves:
        for word in range(half.side.words):
            half.scratch[word] = candidates(half, word)


@inlined
def _mark_missed_by(this: Half, other: Half, vertex: int) -> None:
    adjacent = neighbours(this.side, vertex)
    for word in range(other.side.words):
        other.scratch[word] = candidates(other, word) & ~adjacent[LANES * word]


@step
def symmetric_branch(halves: Halves, goal: Goal) -> tuple[int, int]:
    """Symmetric BK for biplexes, and the binary rule for defective bicliques.

    Both decide first on vertices that bring a missing edge, since only a few of them can be in.
    """
    if goal.defective:
        _mark_candidates(halves)
        misses, side, vertex = _most_missing(halves, goal.defective)
        if misses > 0:
            return side, vertex
    else:
        for half in halves:
            for word in range(half.side.words):
                half.scratch[word] = half.chosen[word]
        misses, side, pivot = _most_missing(halves, goal.defective)
        if misses > goal.k:
            other = halves[1 - side]
            _mark_missed_by(halves[side], other, pivot)
            return 1 - side, _greatest(other, other.missed_live)[1]
        _mark_candidates(halves)
    _, side, vertex = _most_missing(halves, False)
    return side, vertex


@step
def _mark_unskippable(this: Half, other: Half, pivot: int) -> int:
    """Put in both `scratch` sets the candidates of which every maximal block has one.

    Without any of them the pivot could be added: they are the pivot, its non-neighbours, and the
    vertices that could use up the slack of a chosen vertex that the pivot misses.
    """
    _mark_missed_by(this, other, pivot)
    for word in range(this.side.words):
        this.scratch[word] = 0
    adjacent = neighbours(this.side, pivot)
    for word in range(other.side.words if this.missed_chosen[pivot] else 0):
        rest = other.chosen[word] & ~adjacent[LANES * word]
        while rest:
            friends = neighbours(other.side, 64 * word + lowest_bit(rest))
            for own in range(this.side.words):
                this.scratch[own] |= ~friends[LANES * own]
            rest &= rest - 1
    this.scratch[pivot >> 6] |= 1 << (pivot & 63)
    size = this.missed_live[pivot] - this.missed_chosen[pivot]
    for word in range(this.side.words):
        this.scratch[word] &= candidates(this, word)
        size += popcount(this.scratch[word])
    return size


@step
def _best_pivot(halves: Halves, most_misses: int) -> tuple[int, int, int]:
    """The pivot that leaves the fewest branches: their number, and its side and index."""
    fewest, best_side, best = 1 << 62, ROWS, NO_VERTEX
    for side in range(2):
        this = halves[side]
        for word in range(this.side.words):
            rest = candidates(this, word) | this.excluded[word]
            rest = at_most(this.missed_chosen, word, rest, most_misses)
            while rest:
                vertex = 64 * word + lowest_bit(rest)
                rest &= rest - 1
                size = (
                    this.missed_live[vertex] - this.missed_chosen[vertex] + has(this.live, vertex)
                )
                if size < fewest and this.missed_chosen[vertex]:
                    size = _mark_unskippable(this, halves[1 - side], vertex)
                if size < fewest:
                    fewest, best_side, best = size, side, vertex
    return fewest, best_side, best


@step
def pivot_branch(halves: Halves, goal: Goal) -> tuple[int, int]:
    """The pivot rules. Gives no vertex if every block here can be extended."""
    slack = slack_left(goal, halves[ROWS])
    if goal.defective:
        costly = 0
        for half in halves:
            for word in range(half.side.words):
                members = candidates(half, word)
                costly += popcount(members & ~at_most(half.missed_chosen, word, members, 0))
        if costly > slack:
            return symmetric_branch(halves, goal)
    branches, side, pivot = _best_pivot(halves, 0 if goal.defective else goal.k)
    if pivot == NO_VERTEX:
        return symmetric_branch(halves, goal)
    if goal.defective and branches - 1 > slack > 0 and has(halves[side].live, pivot):
        return side, pivot
    _mark_unskippable(halves[side], halves[1 - side], pivot)
    _, side, vertex = _most_missing(halves, False)
    return side, vertex


@step
def exclude_no_better(this: Half, other: Half, vertex: int) -> None:
    """The one-non-neighbour rule, for a candidate that misses one live vertex and is left out.

    In a defective biclique it could replace any vertex of its side that misses one or more, at no
    loss. The branch that includes it has seen those blocks.
    """
    rival = NO_VERTEX
    if this.missed_chosen[vertex] == 0:
        _mark_missed_by(this, other, vertex)
        rival = _greatest(other, other.missed_live)[1]
    for word in range(this.side.words):
        members = candidates(this, word)
        spared = at_most(this.missed_chosen, word, members, 0)
        if rival != NO_VERTEX:
            spared &= neighbours(other.side, rival)[LANES * word]
        exclude(this, word, members & ~spared)
