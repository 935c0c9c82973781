"""Pivot-based branching for biplexes: Algorithm 5 of Dai et al. 2023."""

from denseblocks.kernels.base.goal import Goal
from denseblocks.kernels.base.jit import inlined
from denseblocks.kernels.models.pivoting import best_pivot, unskippable_vertex
from denseblocks.kernels.nodes.branch import Branch


@inlined
def pivot_branching(goal: Goal, branch: Branch) -> tuple[int, int]:
    """Any candidate can be the pivot, so there is one. The paper's sets are in `pivoting`."""
    _, side, pivot = best_pivot(goal, branch)
    return unskippable_vertex(branch, side, pivot)
