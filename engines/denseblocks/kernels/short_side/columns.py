"""With a block's rows fixed, finds every maximal choice of columns that beats the floor.

Columns that miss no row are always taken. The others compete for the rows' slack: k for each row
of a biplex, and k in all for a defective biclique.
"""

from typing import NamedTuple

from denseblocks.kernels.base.bitsets import (
    copy,
    count,
    count_both,
    has,
    neighbours,
    next_member,
    remove,
    with_degree,
)
from denseblocks.kernels.base.context import Context, floor_of, report, spend
from denseblocks.kernels.base.goal import Goal
from denseblocks.kernels.base.intrinsics import LANES, Pointer, advance, lowest_bit, popcount
from denseblocks.kernels.base.jit import inlined, step
from denseblocks.kernels.nodes.subproblem import Subproblem

_COLUMNS, _MISSES, _BRANCH, _HITS = range(4)
_HEADER = 4


class Rows(NamedTuple):
    """The fixed rows, as the short-side search leaves them."""

    size: int
    members: Pointer
    bits: Pointer
    within: Pointer  # bitset j holds the columns that miss at most j of them
    rivals: Pointer  # rows that might extend the block; packing overwrites this


class _Room(NamedTuple):
    slack: int  # that open columns can use; -1 if a refused column is bound to fit in the end
    singles: int  # the most columns with one miss that can be taken
    doubles: int  # and then, with two
    scarcest: int  # the contested row with the fewest columns to spare


class _Choice(NamedTuple):
    header: Pointer
    slack: Pointer  # of each row of a biplex
    taken: Pointer
    open: Pointer
    refused: Pointer  # must not fit in the end, or the block is not maximal


@inlined
def _choice_words(rows: int, words: int) -> int:
    return _HEADER + rows + 3 * words


@inlined
def packing_words(goal: Goal, rows: int, columns: int, words: int) -> int:
    depth = min(goal.k if goal.defective else goal.k * rows, columns)
    return 2 * words + (depth + 2) * _choice_words(rows, words)


@inlined
def _choice_at(memory: Pointer, depth: int, rows: int, words: int) -> _Choice:
    header = advance(memory, 2 * words + depth * _choice_words(rows, words))
    taken = advance(header, _HEADER + rows)
    return _Choice(
        header, advance(header, _HEADER), taken, advance(taken, words), advance(taken, 2 * words)
    )


@inlined
def _level_of(rows: Rows, column: int, words: int) -> int:
    level = 1
    while not has(advance(rows.within, level * words), column):
        level += 1
    return level


@inlined
def _take(problem: Subproblem, goal: Goal, rows: Rows, choice: _Choice, column: int) -> None:
    words = problem.columns.words
    at, bit = column >> 6, 1 << (column & 63)
    choice.taken[at] |= bit
    choice.open[at] &= ~bit
    choice.header[_COLUMNS] += 1
    if goal.defective:
        choice.header[_MISSES] += _level_of(rows, column, words)
        affordable = advance(rows.within, (goal.k - choice.header[_MISSES]) * words)
        for word in range(words):
            choice.open[word] &= affordable[word]
            choice.refused[word] &= affordable[word]
        return
    for index in range(rows.size):
        adjacent = neighbours(problem.rows, rows.members[index])
        if adjacent[LANES * at] & bit == 0:
            choice.header[_MISSES] += 1
            choice.slack[index] -= 1
            if choice.slack[index] == 0:
                for word in range(words):
                    choice.open[word] &= adjacent[LANES * word]
                    choice.refused[word] &= adjacent[LANES * word]


@inlined
def _refuse_twins(
    problem: Subproblem, goal: Goal, rows: Rows, choice: _Choice, column: int, twins: Pointer
) -> None:
    """Refuse every open column that costs exactly what this one does."""
    words = problem.columns.words
    level = advance(rows.within, _level_of(rows, column, words) * words)
    for word in range(words):
        twins[word] = choice.open[word] & level[word] & ~level[word - words]
    for index in range(0 if goal.defective else rows.size):
        adjacent = neighbours(problem.rows, rows.members[index])
        if adjacent[LANES * (column >> 6)] >> (column & 63) & 1 == 0:
            for word in range(words):
                twins[word] &= ~adjacent[LANES * word]
    for word in range(words):
        choice.open[word] &= ~twins[word]
        choice.refused[word] |= twins[word]


@inlined
def _biplex_room(
    problem: Subproblem, goal: Goal, rows: Rows, choice: _Choice, free: Pointer, fitting: Pointer
) -> _Room:
    """Also fills `free` with the open columns that compete with no other."""
    words = problem.columns.words
    singles, doubles = advance(rows.within, words), advance(rows.within, min(goal.k, 2) * words)
    for word in range(words):
        free[word], fitting[word] = choice.open[word], choice.refused[word]
    room = single_room = cheap_room = scarcest = 0
    fewest = 1 << 62
    for index in range(rows.size):
        slack = choice.slack[index]
        if slack == 0:
            continue
        adjacent = neighbours(problem.rows, rows.members[index])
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
            uncontested = -1 if wanted == slack else 0
            for word in range(words):
                fitting[word] &= adjacent[LANES * word]
                free[word] &= adjacent[LANES * word] | uncontested
    if next_member(fitting, words, 0) >= 0:
        room = -1
    return _Room(room, single_room, (cheap_room - single_room) // 2, scarcest)


@inlined
def _defective_room(goal: Goal, rows: Rows, choice: _Choice, words: int) -> _Room:
    slack = goal.k - choice.header[_MISSES]
    wanted = cheaper = 0
    for level in range(1, slack + 1):
        so_far = count_both(choice.open, advance(rows.within, level * words), words)
        wanted += level * (so_far - cheaper)
        cheaper = so_far
    room = min(slack, wanted)
    if count_both(choice.refused, advance(rows.within, (slack - room) * words), words):
        room = -1
    return _Room(room, room, room, 0)


@inlined
def _can_win(goal: Goal, rows: Rows, choice: _Choice, words: int, room: _Room, floor: int) -> bool:
    """Spend the room on the cheapest columns, which no real choice can better."""
    columns, misses = choice.header[_COLUMNS], choice.header[_MISSES]
    cheaper, slack = 0, room.slack
    for level in range(1, min(goal.k, slack) + 1):
        so_far = count_both(choice.open, advance(rows.within, level * words), words)
        more = min(so_far - cheaper, slack // level)
        if level <= 2:
            more = min(more, room.singles if level == 1 else room.doubles)
        columns += more
        misses += more * level
        slack -= more * level
        cheaper = so_far
    enough = max(goal.min_columns, rows.size + goal.margin)
    return columns >= enough and rows.size * columns - misses > floor


@inlined
def _has_sure_rival(
    problem: Subproblem, goal: Goal, rows: Rows, choice: _Choice, room: int, reach: Pointer
) -> bool:
    """Whether some row extends every block that this choice leads to."""
    words = problem.columns.words
    for word in range(words):
        reach[word] = choice.taken[word] | choice.open[word]
    least = count(reach, words) - goal.k + (choice.header[_MISSES] + room if goal.defective else 0)
    # A biplex's column with k misses admits no row that misses it.
    forgiving = advance(rows.within, max(goal.k - 1, 0) * words)
    for row_word in range(problem.rows.words):
        rivals = rows.rivals[row_word]
        for word in range(0 if goal.defective or rivals == 0 else words):
            strict = reach[word] & ~forgiving[word]
            while strict and rivals:
                rivals &= neighbours(problem.columns, 64 * word + lowest_bit(strict))[
                    LANES * row_word
                ]
                strict &= strict - 1
        if with_degree(problem.rows, row_word, rivals, reach, least):
            return True
    return False


@inlined
def _branch_column(problem: Subproblem, goal: Goal, rows: Rows, choice: _Choice, row: int) -> int:
    """The cheapest open column; in a biplex, one missing `row` unless some miss one row only."""
    words, adjacent = problem.columns.words, neighbours(problem.rows, row)
    for level in range(1, goal.k + 1):
        for word in range(words):
            members = choice.open[word] & rows.within[level * words + word]
            if level > 1 and not goal.defective:
                members &= ~adjacent[LANES * word]
            if members:
                return 64 * word + lowest_bit(members)
    return -1


@inlined
def _start(problem: Subproblem, goal: Goal, rows: Rows, choice: _Choice) -> None:
    words = problem.columns.words
    for word in range(words):
        choice.taken[word] = rows.within[word]
        choice.open[word] = rows.within[goal.k * words + word] & ~rows.within[word]
        choice.refused[word] = 0
    for index in range(rows.size):
        choice.slack[index] = goal.k
    complete = count(choice.taken, words)
    choice.header[_COLUMNS], choice.header[_MISSES] = complete, 0
    for word in range(problem.rows.words if complete > goal.k else 0):
        rows.rivals[word] = with_degree(
            problem.rows, word, rows.rivals[word], choice.taken, complete - goal.k
        )


@step
def pack_columns(
    problem: Subproblem, goal: Goal, context: Context, rows: Rows, memory: Pointer
) -> None:
    words = problem.columns.words
    free, scratch = memory, advance(memory, words)
    depth = hits = 0
    choice = _choice_at(memory, depth, rows.size, words)
    _start(problem, goal, rows, choice)
    while not spend(context, 8 + rows.size * words):
        if goal.defective:
            room = _defective_room(goal, rows, choice, words)
        else:
            room = _biplex_room(problem, goal, rows, choice, free, scratch)
        if room.slack >= 0 and _can_win(goal, rows, choice, words, room, floor_of(context)):
            if _has_sure_rival(problem, goal, rows, choice, room.slack, scratch):
                hits += 1  # twins differ in their other rows, so theirs may yet be maximal
            elif next_member(choice.open, words, 0) < 0:
                hits += 1
                edges = rows.size * choice.header[_COLUMNS] - choice.header[_MISSES]
                report(context, problem, rows.bits, choice.taken, edges)
            else:
                column = -1 if goal.defective else next_member(free, words, 0)
                if column < 0:
                    column = _branch_column(problem, goal, rows, choice, room.scarcest)
                    choice.header[_BRANCH], choice.header[_HITS] = column, hits
                    depth += 1
                    parent, choice = choice, _choice_at(memory, depth, rows.size, words)
                    copy(choice.header, parent.header, _choice_words(rows.size, words))
                while column >= 0:
                    _take(problem, goal, rows, choice, column)
                    column = -1 if goal.defective else next_member(free, words, column + 1)
                continue
        depth -= 1
        if depth < 0:
            return
        choice = _choice_at(memory, depth, rows.size, words)
        column = choice.header[_BRANCH]
        if hits == choice.header[_HITS]:
            # A block with a twin in this column's place would have been a hit with the column.
            _refuse_twins(problem, goal, rows, choice, column, scratch)
        else:
            remove(choice.open, column)
            choice.refused[column >> 6] |= 1 << (column & 63)
