"""Reduction rules: includes or excludes the vertices of a branch that need no branching."""

from denseblocks.kernels.base.context import ThreadContext, floor_of, spend
from denseblocks.kernels.base.goal import Goal, columns_needed
from denseblocks.kernels.base.intrinsics import lowest_bit
from denseblocks.kernels.base.jit import inlined
from denseblocks.kernels.models import rules
from denseblocks.kernels.nodes.branch import (
    CHOSEN,
    LIVE,
    Branch,
    BranchSide,
    Sizes,
    at_most,
    candidates,
    count_misses,
    exclude,
    keep_only,
)


@inlined
def _most_opposite(goal: Goal, this: BranchSide, other: BranchSide, slack: int) -> int:
    """A bound on the other side: what a chosen vertex is adjacent to, plus what it may miss."""
    lost = 0
    for word in range(this.side.words):
        rest = this.chosen[word] & ~at_most(this.missed_live, word, this.chosen[word], slack)
        while rest:
            vertex = 64 * word + lowest_bit(rest)
            tolerated = rules.tolerance(goal, this.missed_chosen[vertex], slack)
            lost = max(lost, this.missed_live[vertex] - tolerated)
            rest &= rest - 1
    return other.sizes[LIVE] - lost


@inlined
def _drop_hopeless(
    goal: Goal, this: BranchSide, other: BranchSide, slack: int, other_least: int
) -> bool:
    """Drop vertices that cannot join the chosen, or have too few live neighbours.

    Neither kind is in a wanted block or extends one, so they need not stay as excluded vertices.
    """
    changed, spare = False, other.sizes[LIVE] - other_least + slack
    for word in range(this.side.words):
        undecided = candidates(this, word) | this.excluded[word]
        undecided = at_most(this.missed_chosen, word, undecided, slack)
        changed |= keep_only(this, word, at_most(this.missed_live, word, undecided, spare))
    return changed | rules.drop_blocked(goal, this, other)


@inlined
def reduce(
    goal: Goal, context: ThreadContext, branch: Branch, min_rows: int, max_rows: int
) -> Sizes:
    """Apply every rule until none bites."""
    rows, columns = branch
    floor = floor_of(context)
    while not spend(context, count_misses(rows, columns) + count_misses(columns, rows)):
        slack = rules.slack_left(goal, rows)
        most_columns = _most_opposite(goal, rows, columns, slack)
        most_rows = min(_most_opposite(goal, columns, rows, slack), max_rows)
        most_rows = min(most_rows, most_columns - goal.margin)
        if most_rows < min_rows or most_columns < goal.min_columns:
            break
        # To beat the floor, each side must make up for the most that the other can have.
        least_rows = max(min_rows, rows.sizes[CHOSEN], floor // most_columns + 1)
        least_columns = columns_needed(goal, least_rows, most_rows, floor)
        if least_rows > most_rows or least_columns > most_columns:
            break
        changed = _drop_hopeless(goal, rows, columns, slack, least_columns)
        changed |= _drop_hopeless(goal, columns, rows, slack, least_rows)
        if rows.sizes[CHOSEN] == max_rows:
            for word in range(rows.side.words):
                changed |= exclude(rows, word, candidates(rows, word))
        if changed:
            continue
        if rules.is_never_maximal(goal, branch):
            break
        changed = rules.include_forced(goal, rows, columns)
        changed |= rules.include_forced(goal, columns, rows)
        if not changed:
            return Sizes(least_rows, most_rows, least_columns, most_columns)
    return Sizes(0, 0, 0, 0)
