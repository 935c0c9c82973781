"""A bound on the edges under a branch, from disjoint groups of candidates that cannot stay whole.

A conflict is a candidate together with one more non-neighbour than it tolerates. A block lacks a
vertex of each, or spends a shared miss on it. The papers have no such bound.
"""

from denseblocks.kernels.base.bitsets import neighbours, remove
from denseblocks.kernels.base.goal import Goal
from denseblocks.kernels.base.intrinsics import LANES, lowest_bit, popcount
from denseblocks.kernels.base.jit import inlined
from denseblocks.kernels.nodes.branch import (
    LIVE,
    Branch,
    BranchSide,
    Sizes,
    at_most,
    candidates,
    total,
)


@inlined
def _claim(this: BranchSide, other: BranchSide, vertex: int, tolerated: int, most: int) -> int:
    """Claim unclaimed non-neighbours of a vertex, if it has more than it tolerates.

    Claims at most `most` more than that, and returns how many more.
    """
    adjacent = neighbours(this.side, vertex)
    missed = 0
    for word in range(this.side.span):
        missed += popcount(other.unclaimed[word] & ~adjacent[LANES * word])
    excess = min(missed - tolerated, most)
    if excess <= 0:
        return 0
    wanted = tolerated + excess
    for word in range(this.side.span):
        rest = other.unclaimed[word] & ~adjacent[LANES * word]
        while rest and wanted:
            other.unclaimed[word] &= ~(rest & -rest)
            rest &= rest - 1
            wanted -= 1
    return excess


@inlined
def _most_kept(goal: Goal, this: BranchSide, other: BranchSide) -> int:
    """The other side's live vertices, less those that chosen ones cannot miss of their own.

    Starts that side's claims afresh.
    """
    for word in range(other.side.words):
        other.unclaimed[word] = candidates(other, word)
    kept, own = other.sizes[LIVE], goal.own_misses
    if own == 0:
        return kept  # every miss is shared, so none is certain to cost a vertex
    for word in range(this.side.words):
        rest = this.chosen[word] & ~at_most(this.missed_live, word, this.chosen[word], own)
        while rest:
            vertex = 64 * word + lowest_bit(rest)
            kept -= _claim(this, other, vertex, own - this.missed_chosen[vertex], other.side.size)
            rest &= rest - 1
    return kept


@inlined
def _conflicts(goal: Goal, this: BranchSide, other: BranchSide, most_misses: int) -> int:
    """Claim a conflict for each candidate that has one and misses at most so many."""
    conflicts = 0
    for word in range(this.side.words):
        rest = at_most(this.missed_live, word, this.unclaimed[word], most_misses)
        rest &= ~at_most(this.missed_live, word, rest, goal.own_misses)
        while rest:
            vertex = 64 * word + lowest_bit(rest)
            tolerated = max(goal.own_misses - this.missed_chosen[vertex], 0)
            if _claim(this, other, vertex, tolerated, 1):
                remove(this.unclaimed, vertex)
                conflicts += 1
            rest &= rest - 1
    return conflicts


@inlined
def conflict_bound(goal: Goal, branch: Branch, sizes: Sizes, shared_misses: int) -> int:
    """Each conflict beyond the shared misses costs a vertex, from whichever side hurts less."""
    rows, columns = branch
    row_count, column_count = _most_kept(goal, columns, rows), _most_kept(goal, rows, columns)
    conflicts = -shared_misses
    # Vertices with few non-neighbours go first: they have the fewest ways to be in a conflict.
    for most_misses in (goal.own_misses + 1, row_count + column_count + goal.k):
        conflicts += _conflicts(goal, rows, columns, most_misses)
        conflicts += _conflicts(goal, columns, rows, most_misses)
    best = -1
    for kept_rows in range(sizes.least_rows, min(sizes.most_rows, row_count) + 1):
        kept_columns = column_count - max(conflicts - (row_count - kept_rows), 0)
        if kept_columns >= max(sizes.least_columns, kept_rows + goal.margin):
            best = max(best, kept_rows * min(kept_columns, sizes.most_columns))
    return best - total(rows.missed_chosen, rows.chosen, rows.side.words)
