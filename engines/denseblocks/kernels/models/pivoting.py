"""The pivot rule, which both models use: Theorem 5.1 of Dai et al. 2023.

For a pivot that misses no chosen vertex it is their Theorem 4.1, and Lemma 4 of Cui et al. 2026.
Every maximal block under a branch has one of a pivot's unskippable candidates: the pivot, its
non-neighbours, and the vertices that could use up the slack of a chosen vertex that it misses.
Without any of them the pivot could be added.
"""

from denseblocks.kernels.base.bitsets import add, clear, has, neighbours
from denseblocks.kernels.base.goal import Goal
from denseblocks.kernels.base.intrinsics import LANES, lowest_bit, popcount
from denseblocks.kernels.base.jit import inlined
from denseblocks.kernels.nodes.branch import (
    NO_VERTEX,
    ROWS,
    Branch,
    BranchSide,
    at_most,
    candidates,
    either_side,
    greatest,
    most_missing_non_neighbour,
)


@inlined
def _opposite_branches(this: BranchSide, pivot: int) -> int:
    return this.missed_live[pivot] - this.missed_chosen[pivot]


@inlined
def _mark_unskippable(this: BranchSide, other: BranchSide, pivot: int) -> int:
    """Mark those on the pivot's own side. Returns their number on both sides."""
    clear(this.unskippable, this.side.words)
    add(this.unskippable, pivot)
    adjacent = neighbours(this.side, pivot)
    for word in range(other.side.words):
        rest = other.chosen[word] & ~adjacent[LANES * word]
        while rest:
            friends = neighbours(other.side, 64 * word + lowest_bit(rest))
            for own in range(this.side.words):
                this.unskippable[own] |= ~friends[LANES * own]
            rest &= rest - 1
    size = _opposite_branches(this, pivot)
    for word in range(this.side.words):
        this.unskippable[word] &= candidates(this, word)
        size += popcount(this.unskippable[word])
    return size


@inlined
def best_pivot(goal: Goal, branch: Branch) -> tuple[int, int, int]:
    """The pivot that leaves the fewest branches: their number, and its side and index.

    A pivot misses no more chosen vertices than it may of its own, since others can use up the
    shared misses. There may be none.
    """
    fewest, best_side, best = 1 << 62, ROWS, NO_VERTEX
    for side in range(2):
        this = branch[side]
        for word in range(this.side.words):
            rest = candidates(this, word) | this.excluded[word]
            rest = at_most(this.missed_chosen, word, rest, goal.own_misses)
            while rest:
                vertex = 64 * word + lowest_bit(rest)
                rest &= rest - 1
                size = _opposite_branches(this, vertex) + has(this.live, vertex)
                if size < fewest and this.missed_chosen[vertex]:
                    size = _mark_unskippable(this, branch[1 - side], vertex)
                if size < fewest:
                    fewest, best_side, best = size, side, vertex
    return fewest, best_side, best


@inlined
def unskippable_vertex(branch: Branch, side: int, pivot: int) -> tuple[int, int]:
    """The unskippable candidate that misses the most. None if every block here can be extended."""
    this, other = branch[side], branch[1 - side]
    _mark_unskippable(this, other, pivot)
    own = -1, NO_VERTEX
    for word in range(this.side.words):
        own = greatest(this.missed_live, word, this.unskippable[word], own)
    opposite = most_missing_non_neighbour(this, other, pivot)
    _, side, vertex = either_side(own, opposite) if side == ROWS else either_side(opposite, own)
    return side, vertex
