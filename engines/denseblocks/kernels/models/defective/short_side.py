"""The rules of the short-side search for a defective biclique. Columns compete for k misses."""

from denseblocks.kernels.base.bitsets import PackedSide, count, count_both, with_degree
from denseblocks.kernels.base.goal import Goal
from denseblocks.kernels.base.intrinsics import Pointer, advance, lowest_bit
from denseblocks.kernels.base.jit import inlined
from denseblocks.kernels.nodes.columns import (
    MISSES,
    Choice,
    ColumnCapacity,
    FixedRows,
    Masks,
    level_of,
    mark_taken,
)
from denseblocks.kernels.nodes.rows import Node
from denseblocks.kernels.nodes.subproblem import Subproblem

# Chosen by timing the benchmark graphs. They change the speed, never the answer.
_ROWS_TO_HAND_OVER = 16
_MISSES_TO_HAND_OVER = 1


@inlined
def unmissed_columns(goal: Goal, node: Node) -> Pointer:
    """The columns that bounds may count as having no miss: rows to come share the same k."""
    return node.complete


@inlined
def unmissed_target(goal: Goal, needed: int, by_allowance: int) -> int:
    """All but k columns of a block are complete, the row's own misses included."""
    return needed - goal.k


@inlined
def hand_over_point(goal: Goal) -> tuple[int, int]:
    """MDBP is faster if so many rows are to come, and most miss at most so many columns."""
    return _ROWS_TO_HAND_OVER, _MISSES_TO_HAND_OVER


@inlined
def room_left(
    goal: Goal, side: PackedSide, rows: FixedRows, choice: Choice, masks: Masks
) -> ColumnCapacity:
    """The block uses no more slack than it has, or than all the open columns want."""
    words, slack = side.span, goal.k - choice.header[MISSES]
    wanted = cheaper = 0
    for level in range(1, slack + 1):
        so_far = count_both(choice.open, advance(rows.within, level * words), words)
        wanted += level * (so_far - cheaper)
        cheaper = so_far
    room = min(slack, wanted)
    if count_both(choice.refused, advance(rows.within, (slack - room) * words), words):
        room = -1
    return ColumnCapacity(room, room, room, 0)


@inlined
def has_sure_rival(
    goal: Goal, problem: Subproblem, rows: FixedRows, reach: Pointer, most_misses: int
) -> bool:
    """Whether a row misses no more of the columns in reach than the block is sure to spare."""
    least = count(reach, problem.columns.words) - (goal.k - most_misses)
    for word in range(problem.rows.words):
        if with_degree(problem.rows, word, rows.rivals[word], reach, least):
            return True
    return False


@inlined
def take(goal: Goal, side: PackedSide, rows: FixedRows, choice: Choice, column: int) -> None:
    """Take a column, which rules out those that cost more than is left."""
    mark_taken(choice, column)
    choice.header[MISSES] += level_of(rows, column, side.span)
    affordable = advance(rows.within, (goal.k - choice.header[MISSES]) * side.span)
    for word in range(side.span):
        choice.open[word] &= affordable[word]
        choice.refused[word] &= affordable[word]


@inlined
def take_uncontested(
    goal: Goal, side: PackedSide, rows: FixedRows, choice: Choice, uncontested: Pointer
) -> bool:
    """Takes none: every open column competes with every other."""
    return False


@inlined
def branch_column(
    goal: Goal, side: PackedSide, rows: FixedRows, choice: Choice, scarcest: int
) -> int:
    """The cheapest open column."""
    for level in range(1, goal.k + 1):
        for word in range(side.span):
            members = choice.open[word] & rows.within[level * side.span + word]
            if members:
                return 64 * word + lowest_bit(members)
    return -1


@inlined
def narrow_twins(
    goal: Goal, side: PackedSide, rows: FixedRows, column: int, twins: Pointer
) -> None:
    """Keeps them all: it does not matter which rows a column misses."""
