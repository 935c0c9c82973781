"""Upper bounds on the blocks under one node of a two-sided search."""

from denseblocks.kernels.base.bitsets import neighbours, remove
from denseblocks.kernels.base.goal import Goal
from denseblocks.kernels.base.intrinsics import LANES, lowest_bit, popcount
from denseblocks.kernels.base.jit import inlined, step
from denseblocks.kernels.nodes.branch import (
    CHOSEN,
    COLUMNS,
    LIVE,
    ROWS,
    Half,
    Halves,
    candidates,
)
from denseblocks.kernels.two_sided.reductions import at_most, slack_left, total


@step
def _affordable(half: Half, budget: int) -> tuple[int, int]:
    """How many candidates the budget of misses buys, cheapest first, and what they cost."""
    bought = cost = cheaper = 0
    for misses in range(budget + 1):
        so_far = 0
        for word in range(half.side.words):
            so_far += popcount(at_most(half.missed_chosen, word, candidates(half, word), misses))
        more = so_far - cheaper if misses == 0 else min(so_far - cheaper, (budget - cost) // misses)
        bought += more
        cost += more * misses
        cheaper = so_far
    return half.sizes[CHOSEN] + bought, cost


@step
def defective_edge_bound(halves: Halves, goal: Goal, least_rows: int, least_columns: int) -> int:
    """The best split of the remaining misses between the sides, were all candidates adjacent."""
    slack = slack_left(goal, halves[ROWS])
    best = -1
    for share in range(slack + 1):
        rows, row_cost = _affordable(halves[ROWS], share)
        columns, column_cost = _affordable(halves[COLUMNS], slack - share)
        if rows >= least_rows and columns >= least_columns:
            best = max(best, rows * columns - (goal.k - slack) - row_cost - column_cost)
    return best


@inlined
def _claim(this: Half, other: Half, vertex: int, tolerated: int, most: int) -> int:
    """Claim unclaimed non-neighbours of a vertex, if it has more than it tolerates.

    Claims at most `most` more than that, and returns how many more.
    """
    adjacent = neighbours(this.side, vertex)
    missed = 0
    for word in range(this.side.span):
        missed += popcount(other.scratch[word] & ~adjacent[LANES * word])
    excess = min(missed - tolerated, most)
    if excess <= 0:
        return 0
    wanted = tolerated + excess
    for word in range(this.side.span):
        rest = other.scratch[word] & ~adjacent[LANES * word]
        while rest and wanted:
            other.scratch[word] &= ~(rest & -rest)
            rest &= rest - 1
            wanted -= 1
    return excess


@step
def _losses_to_chosen(this: Half, other: Half, k: int) -> int:
    """Candidates of the other side that must go, for missing chosen vertices of a biplex."""
    lost = 0
    for word in range(this.side.words):
        rest = this.chosen[word] & ~at_most(this.missed_live, word, this.chosen[word], k)
        while rest:
            vertex = 64 * word + lowest_bit(rest)
            lost += _claim(this, other, vertex, k - this.missed_chosen[vertex], other.side.size)
            rest &= rest - 1
    return lost


@step
def _conflicts(this: Half, other: Half, goal: Goal, most_misses: int) -> int:
    """Count disjoint groups of candidates that cannot stay whole: one and its non-neighbours."""
    allowed = 0 if goal.defective else goal.k
    conflicts = 0
    for word in range(this.side.words):
        rest = at_most(this.missed_live, word, this.scratch[word], most_misses)
        rest &= ~at_most(this.missed_live, word, rest, allowed)
        while rest:
            vertex = 64 * word + lowest_bit(rest)
            tolerated = 0 if goal.defective else allowed - this.missed_chosen[vertex]
            if _claim(this, other, vertex, tolerated, 1):
                remove(this.scratch, vertex)
                conflicts += 1
            rest &= rest - 1
    return conflicts


@step
def conflict_edge_bound(halves: Halves, goal: Goal, sizes: tuple[int, int, int, int]) -> int:
    """Each of some disjoint conflicts costs a vertex, from whichever side hurts less."""
    rows, columns = halves[ROWS], halves[COLUMNS]
    least_rows, most_rows, least_columns, most_columns = sizes
    for half in halves:
        for word in range(half.side.words):
            half.scratch[word] = candidates(half, word)
    row_count, column_count = rows.sizes[LIVE], columns.sizes[LIVE]
    conflicts = -slack_left(goal, rows) if goal.defective else 0
    if not goal.defective:
        column_count -= _losses_to_chosen(rows, columns, goal.k)
        row_count -= _losses_to_chosen(columns, rows, goal.k)
    # Vertices with few non-neighbours go first: they have the fewest ways to be in a conflict.
    for most_misses in (1 if goal.defective else goal.k + 1, row_count + column_count + goal.k):
        conflicts += _conflicts(rows, columns, goal, most_misses)
        conflicts += _conflicts(columns, rows, goal, most_misses)
    best = -1
    for kept_rows in range(least_rows, min(most_rows, row_count) + 1):
        kept_columns = column_count - max(conflicts - (row_count - kept_rows), 0)
        if kept_columns >= max(least_columns, kept_rows + goal.margin):
            best = max(best, kept_rows * min(kept_columns, most_columns))
    return best - total(rows.missed_chosen, rows.chosen, rows.side.words)
