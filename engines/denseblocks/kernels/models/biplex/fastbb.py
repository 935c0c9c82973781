"""FastBB: Algorithm 2 of Yu and Long 2023, as the rules of the search over both sides.

Its four pruning conditions (section 3.4) are:

1. The chosen vertices are no biplex. `slack_left` and `drop_blocked` never let that happen.
2. A side is too small. `tolerance` gives the bounds that the paper calls tau.
3. There are too few edges. `can_beat` adds a sharper bound to the paper's two.
4. An excluded vertex extends every block: `is_never_maximal`.

The paper accepts a biplex before it tests these. Here they come first, so that only maximal blocks
of the right sizes are reported, as a top-K search needs.
"""

from denseblocks.kernels.base.bitsets import neighbours
from denseblocks.kernels.base.goal import Goal
from denseblocks.kernels.base.intrinsics import LANES, Pointer, lowest_bit
from denseblocks.kernels.base.jit import inlined
from denseblocks.kernels.models.conflicts import conflict_bound
from denseblocks.kernels.nodes.branch import (
    COLUMNS,
    NO_VERTEX,
    ROWS,
    Branch,
    BranchSide,
    Sizes,
    at_most,
    candidates,
    either_side,
    greatest,
    include,
    keep_only,
    most_missing_candidate,
    most_missing_non_neighbour,
)


@inlined
def slack_left(goal: Goal, rows: BranchSide) -> int:
    """The most chosen vertices that a vertex may miss and still join."""
    return goal.k


@inlined
def tolerance(goal: Goal, missed_chosen: int, slack: int) -> int:
    """The most vertices of a block that a chosen vertex may miss."""
    return goal.k


@inlined
def drop_blocked(goal: Goal, this: BranchSide, other: BranchSide) -> bool:
    """Drop the vertices that miss a chosen one which has no miss left. Says if candidates went.

    This is the second half of Algorithm 6 of Dai et al. 2023.
    """
    changed = False
    for word in range(other.side.words):
        chosen = other.chosen[word]
        saturated = chosen & ~at_most(other.missed_chosen, word, chosen, goal.k - 1)
        while saturated:
            adjacent = neighbours(other.side, 64 * word + lowest_bit(saturated))
            for own in range(this.side.words):
                changed |= keep_only(this, own, adjacent[LANES * own])
            saturated &= saturated - 1
    return changed


@inlined
def _mark_tight(this: BranchSide, most: int) -> None:
    """Mark the live vertices that may end with over `most` misses."""
    for word in range(this.side.words):
        this.tight[word] = this.live[word] & ~at_most(this.missed_live, word, this.live[word], most)


@inlined
def _fitting(this: BranchSide, word: int, members: int, most: int, tight: Pointer) -> int:
    """Those `members` that miss at most `most` live vertices, and none of `tight`."""
    fitting = rest = at_most(this.missed_live, word, members, most)
    while rest:
        adjacent = neighbours(this.side, 64 * word + lowest_bit(rest))
        missed = 0
        for other_word in range(this.side.span):
            missed |= tight[other_word] & ~adjacent[LANES * other_word]
        if missed:
            fitting &= ~(rest & -rest)
        rest &= rest - 1
    return fitting


@inlined
def is_never_maximal(goal: Goal, branch: Branch) -> bool:
    """Whether an excluded vertex misses at most k live ones, each of which has a miss to spare."""
    for this, other in (branch, (branch[COLUMNS], branch[ROWS])):
        _mark_tight(other, goal.k - 1)
        for word in range(this.side.words):
            if _fitting(this, word, this.excluded[word], goal.k, other.tight):
                return True
    return False


@inlined
def include_forced(goal: Goal, this: BranchSide, other: BranchSide) -> bool:
    """Choose the candidates that extend every block here, and so are in each maximal one.

    This is condition 4 for a candidate, which is itself among the misses of those that it misses.
    The paper has no such rule.
    """
    _mark_tight(other, goal.k)
    changed = False
    for word in range(this.side.words):
        forced = _fitting(this, word, candidates(this, word), goal.k, other.tight)
        changed |= include(this, word, forced)
    return changed


@inlined
def is_block(goal: Goal, branch: Branch, misses: int) -> bool:
    """Whether the live vertices together are a biplex."""
    for this in branch:
        for word in range(this.side.words):
            if at_most(this.missed_live, word, this.live[word], goal.k) != this.live[word]:
                return False
    return True


@inlined
def can_beat(goal: Goal, branch: Branch, sizes: Sizes, floor: int) -> bool:
    return conflict_bound(goal, branch, sizes, 0) > floor


@inlined
def _most_missing_chosen(this: BranchSide) -> tuple[int, int]:
    best = -1, NO_VERTEX
    for word in range(this.side.words):
        best = greatest(this.missed_live, word, this.chosen[word], best)
    return best


@inlined
def symmetric_bk_branching(goal: Goal, branch: Branch) -> tuple[int, int]:
    """Sym-BK branching, in the order of section 3.3: the first vertex of that order.

    The pivot misses the most live vertices, and is a chosen one if any misses over k. Only a few of
    its non-neighbours can be in, so deciding on them first soon ends the branch.
    """
    rows, columns = branch
    misses, side, pivot = either_side(_most_missing_chosen(rows), _most_missing_chosen(columns))
    if misses > goal.k:
        return 1 - side, most_missing_non_neighbour(branch[side], branch[1 - side], pivot)[1]
    return most_missing_candidate(branch)


@inlined
def exclude_no_better(goal: Goal, this: BranchSide, other: BranchSide, vertex: int) -> None:
    """Nothing: a vertex that replaced another could take a chosen one over its own k misses."""
