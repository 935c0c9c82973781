"""The rules of the short-side search for a biplex. Columns compete for each row's k misses."""

from denseblocks.kernels.base.bitsets import PackedSide, count, neighbours, next_member, with_degree
from denseblocks.kernels.base.goal import Goal
from denseblocks.kernels.base.intrinsics import LANES, Pointer, advance, lowest_bit, popcount
from denseblocks.kernels.base.jit import inlined
from denseblocks.kernels.nodes.columns import (
    MISSES,
    Choice,
    ColumnCapacity,
    FixedRows,
    Masks,
    mark_taken,
)
from denseblocks.kernels.nodes.rows import Node
from denseblocks.kernels.nodes.subproblem import Subproblem

# Chosen by timing the benchmark graphs. They change the speed, never the answer.
_ROWS_TO_HAND_OVER = 8
_EXTRA_MISSES = 3


@inlined
def unmissed_columns(goal: Goal, node: Node) -> Pointer:
    """The columns that bounds may count as having no miss: rows to come bring their own slack."""
    return node.within


@inlined
def unmissed_target(goal: Goal, needed: int, by_allowance: int) -> int:
    """How many of those a row must be adjacent to, in a block that needs so many columns."""
    return by_allowance


@inlined
def hand_over_point(goal: Goal) -> tuple[int, int]:
    """FastBB is faster if so many rows are to come, and most miss at most so many columns."""
    return _ROWS_TO_HAND_OVER, goal.k + _EXTRA_MISSES


@inlined
def room_left(
    goal: Goal, side: PackedSide, rows: FixedRows, choice: Choice, masks: Masks
) -> ColumnCapacity:
    """A row uses no more slack than it has, or than its open non-neighbours want.

    Also marks the uncontested columns: each row that one misses has slack for all its rivals.
    """
    words, uncontested, fitting = side.span, masks.uncontested, masks.fitting
    singles, doubles = advance(rows.within, words), advance(rows.within, min(goal.k, 2) * words)
    for word in range(words):
        uncontested[word], fitting[word] = choice.open[word], choice.refused[word]
    room = single_room = cheap_room = scarcest = 0
    fewest = 1 << 62
    for index in range(rows.size):
        slack = choice.slack[index]
        if slack == 0:
            continue
        adjacent = neighbours(side, rows.members[index])
        wanted = singles_wanted = cheap_wanted = 0
        for word in range(words):
            missed = choice.open[word] & ~adjacent[LANES * word]
            wanted += popcount(missed)
            singles_wanted += popcount(missed & singles[word])
            cheap_wanted += popcount(missed & doubles[word])
        room += min(slack, wanted)
        single_room += min(slack, singles_wanted)
        cheap_room += min(slack, cheap_wanted)
        if slack < wanted < fewest + slack:
            fewest, scarcest = wanted - slack, rows.members[index]
        if wanted >= slack:
            for word in range(words):
                fitting[word] &= adjacent[LANES * word]
                if wanted > slack:
                    uncontested[word] &= adjacent[LANES * word]
    if next_member(fitting, words, 0) >= 0:
        room = -1
    return ColumnCapacity(room, single_room, (cheap_room - single_room) // 2, scarcest)


@inlined
def has_sure_rival(
    goal: Goal, problem: Subproblem, rows: FixedRows, reach: Pointer, most_misses: int
) -> bool:
    """Whether a row misses at most k of the columns in reach, and none that has k misses."""
    words = problem.columns.words
    least, forgiving = count(reach, words) - goal.k, advance(rows.within, (goal.k - 1) * words)
    for row_word in range(problem.rows.words):
        rivals = rows.rivals[row_word]
        if rivals == 0:
            continue
        for word in range(words):
            strict = reach[word] & ~forgiving[word]
            while strict and rivals:
                adjacent = neighbours(problem.columns, 64 * word + lowest_bit(strict))
                rivals &= adjacent[LANES * row_word]
                strict &= strict - 1
        if with_degree(problem.rows, row_word, rivals, reach, least):
            return True
    return False


@inlined
def _misses(adjacent: Pointer, column: int) -> bool:
    return adjacent[LANES * (column >> 6)] & 1 << (column & 63) == 0


@inlined
def take(goal: Goal, side: PackedSide, rows: FixedRows, choice: Choice, column: int) -> None:
    """Take a column. A row that it leaves with no slack rules out its other non-neighbours."""
    mark_taken(choice, column)
    for index in range(rows.size):
        adjacent = neighbours(side, rows.members[index])
        if _misses(adjacent, column):
            choice.header[MISSES] += 1
            choice.slack[index] -= 1
            if choice.slack[index] == 0:
                for word in range(side.span):
                    choice.open[word] &= adjacent[LANES * word]
                    choice.refused[word] &= adjacent[LANES * word]


@inlined
def take_uncontested(
    goal: Goal, side: PackedSide, rows: FixedRows, choice: Choice, uncontested: Pointer
) -> bool:
    """They fit whatever else is taken, so every maximal block has them. Says if there were any."""
    first = column = next_member(uncontested, side.span, 0)
    while column >= 0:
        take(goal, side, rows, choice, column)
        column = next_member(uncontested, side.span, column + 1)
    return first >= 0


@inlined
def branch_column(
    goal: Goal, side: PackedSide, rows: FixedRows, choice: Choice, scarcest: int
) -> int:
    """An open column that misses one row, or else the cheapest that misses the scarcest row."""
    words, adjacent = side.span, neighbours(side, scarcest)
    for level in range(1, goal.k + 1):
        for word in range(words):
            members = choice.open[word] & rows.within[level * words + word]
            if level > 1:
                members &= ~adjacent[LANES * word]
            if members:
                return 64 * word + lowest_bit(members)
    return -1


@inlined
def narrow_twins(
    goal: Goal, side: PackedSide, rows: FixedRows, column: int, twins: Pointer
) -> None:
    """Of the columns that miss as many rows as this one, keep those that miss the same rows."""
    for index in range(rows.size):
        adjacent = neighbours(side, rows.members[index])
        if _misses(adjacent, column):
            for word in range(side.span):
                twins[word] &= ~adjacent[LANES * word]
