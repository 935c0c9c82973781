"""MDBP: Algorithms 1 and 2 of Cui et al. 2026, as the rules of the search over both sides.

The paper seeks one best block, and keeps no excluded vertices. A top-K search needs each block to
be maximal, so here they are kept: they end a branch, and they serve as pivots.
"""

from denseblocks.kernels.base.bitsets import has, neighbours
from denseblocks.kernels.base.goal import Goal
from denseblocks.kernels.base.intrinsics import LANES, popcount
from denseblocks.kernels.base.jit import inlined
from denseblocks.kernels.models.pivoting import best_pivot, unskippable_vertex
from denseblocks.kernels.nodes.branch import (
    NO_VERTEX,
    ROWS,
    Branch,
    BranchSide,
    at_most,
    candidates,
    count_misses,
    either_side,
    exclude,
    greatest_candidate,
    include,
    most_missing_candidate,
    most_missing_non_neighbour,
    total,
)


@inlined
def slack_left(goal: Goal, rows: BranchSide) -> int:
    """The most chosen vertices that a vertex may miss and still join: the paper's Update."""
    return goal.k - total(rows.missed_chosen, rows.chosen, rows.side.words)


@inlined
def tolerance(goal: Goal, missed_chosen: int, slack: int) -> int:
    """The most vertices of a block that a chosen vertex may miss."""
    return missed_chosen + slack


@inlined
def drop_blocked(goal: Goal, this: BranchSide, other: BranchSide) -> bool:
    """Drops none: the slack alone says who can join."""
    return False


@inlined
def is_never_maximal(goal: Goal, branch: Branch) -> bool:
    """Whether an excluded vertex misses no more than the live vertices together leave spare."""
    rows = branch[ROWS]
    spare = max(goal.k - total(rows.missed_live, rows.live, rows.side.words), 0)
    for this in branch:
        for word in range(this.side.words):
            if at_most(this.missed_live, word, this.excluded[word], spare):
                return True
    return False


@inlined
def include_forced(goal: Goal, this: BranchSide, other: BranchSide) -> bool:
    """Choose the candidates that miss nothing live, as Update does. They extend any block here."""
    changed = False
    for word in range(this.side.words):
        changed |= include(this, word, at_most(this.missed_live, word, candidates(this, word), 0))
    return changed


@inlined
def is_block(goal: Goal, branch: Branch, misses: int) -> bool:
    """Whether the live vertices together, which miss so many edges, are a defective biclique."""
    return misses <= goal.k


@inlined
def binary_branching(goal: Goal, branch: Branch) -> tuple[int, int]:
    """Algorithm 1. It decides first on vertices that bring a missing edge: only k can be in."""
    rows, columns = branch
    row = greatest_candidate(rows, rows.missed_chosen)
    misses, side, vertex = either_side(row, greatest_candidate(columns, columns.missed_chosen))
    return (side, vertex) if misses > 0 else most_missing_candidate(branch)


@inlined
def pivoting_branching(goal: Goal, branch: Branch) -> tuple[int, int]:
    """Algorithm 2, which with k = 0 is Algorithm 3 of Dai et al. 2023."""
    slack, costly = slack_left(goal, branch[ROWS]), 0
    for this in branch:
        for word in range(this.side.words):
            members = candidates(this, word)
            costly += popcount(members & ~at_most(this.missed_chosen, word, members, 0))
    if costly > slack:
        return binary_branching(goal, branch)
    branches, side, pivot = best_pivot(goal, branch)
    if pivot == NO_VERTEX:
        return binary_branching(goal, branch)
    if branches - 1 > slack > 0 and has(branch[side].live, pivot):
        return side, pivot
    return unskippable_vertex(branch, side, pivot)


@inlined
def one_non_neighbour_reduction(
    goal: Goal, this: BranchSide, other: BranchSide, vertex: int
) -> None:
    """Theorem 2 of section 4.1, for a candidate that misses one live vertex and is left out.

    It could replace any vertex of its side that misses one or more, at no loss, and the branch that
    includes it has seen those blocks. That discards ties, so it holds for one best block only.
    """
    count_misses(this, other)
    if this.missed_live[vertex] != 1:
        return
    rival = most_missing_non_neighbour(this, other, vertex)[1]
    for word in range(this.side.words):
        members = candidates(this, word)
        spared = at_most(this.missed_chosen, word, members, 0)
        if rival != NO_VERTEX:
            spared &= neighbours(other.side, rival)[LANES * word]
        exclude(this, word, members & ~spared)
