"""MDBP's upper bounds: Algorithm 4 of Cui et al. 2026.

Were all candidates adjacent to each other, the best block would take the cheapest of each side,
and the real graph does no better. The paper sorts the candidates and walks two prefixes. Here the
slack is split between the sides in every way, which gives the same bound without a sort.
"""

from denseblocks.kernels.base.goal import Goal
from denseblocks.kernels.base.intrinsics import popcount
from denseblocks.kernels.base.jit import inlined
from denseblocks.kernels.models.conflicts import conflict_bound
from denseblocks.kernels.models.defective.mdbp import slack_left
from denseblocks.kernels.nodes.branch import (
    CHOSEN,
    COLUMNS,
    ROWS,
    Branch,
    BranchSide,
    Sizes,
    at_most,
    candidates,
)


@inlined
def _affordable(this: BranchSide, budget: int) -> tuple[int, int]:
    """Lemma 5, the vertex bound: the most vertices that the budget of misses buys, and the cost."""
    bought = cost = cheaper = 0
    for misses in range(budget + 1):
        so_far = 0
        for word in range(this.side.words):
            so_far += popcount(at_most(this.missed_chosen, word, candidates(this, word), misses))
        more = so_far - cheaper if misses == 0 else min(so_far - cheaper, (budget - cost) // misses)
        bought += more
        cost += more * misses
        cheaper = so_far
    return this.sizes[CHOSEN] + bought, cost


@inlined
def can_beat(goal: Goal, branch: Branch, sizes: Sizes, floor: int) -> bool:
    """Lemma 6, the edge bound, and then the dearer bound from conflicts."""
    slack = slack_left(goal, branch[ROWS])
    for share in range(slack + 1):
        rows, row_cost = _affordable(branch[ROWS], share)
        columns, column_cost = _affordable(branch[COLUMNS], slack - share)
        edges = rows * columns - (goal.k - slack) - row_cost - column_cost
        if rows >= sizes.least_rows and columns >= sizes.least_columns and edges > floor:
            return conflict_bound(goal, branch, sizes, slack) > floor
    return False
