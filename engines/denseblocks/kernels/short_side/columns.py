"""With a block's rows fixed, finds every maximal choice of columns that beats the floor.

Columns that miss no row are always taken. The others compete for the misses that the model allows.
"""

from denseblocks.kernels.base.bitsets import (
    PackedSide,
    add,
    copy,
    count,
    count_both,
    next_member,
    remove,
    with_degree,
    words_for,
)
from denseblocks.kernels.base.context import ThreadContext, floor_of, spend
from denseblocks.kernels.base.goal import Goal, allowance
from denseblocks.kernels.base.intrinsics import Pointer, advance, distance, nowhere
from denseblocks.kernels.base.jit import inlined
from denseblocks.kernels.models import rules
from denseblocks.kernels.nodes.columns import (
    BRANCH_COLUMN,
    COLUMN_COUNT,
    HITS,
    MISSES,
    Choice,
    ColumnCapacity,
    FixedRows,
    lay_out_choice,
    lay_out_masks,
    level_of,
)
from denseblocks.kernels.nodes.subproblem import Subproblem, report


@inlined
def choices_words(goal: Goal, rows: int, columns: int) -> int:
    """Each choice on the stack has taken one more column, which costs a miss or more."""
    choices = lay_out_masks(nowhere(), words_for(columns))[1]
    each = lay_out_choice(choices, rows, words_for(columns))[1]
    return distance(nowhere(), choices) + (min(allowance(goal, rows), columns) + 2) * each


@inlined
def _refuse_twins(
    goal: Goal, side: PackedSide, rows: FixedRows, choice: Choice, column: int, twins: Pointer
) -> None:
    """Refuse every open column that costs exactly what this one does."""
    words = side.span
    level = advance(rows.within, level_of(rows, column, words) * words)
    for word in range(words):
        twins[word] = choice.open[word] & level[word] & ~level[word - words]
    rules.narrow_twins(goal, side, rows, column, twins)
    for word in range(words):
        choice.open[word] &= ~twins[word]
        choice.refused[word] |= twins[word]


@inlined
def _can_win(
    goal: Goal, rows: FixedRows, choice: Choice, words: int, room: ColumnCapacity, floor: int
) -> bool:
    """Spend the room on the cheapest columns, which no real choice can better."""
    columns, misses = choice.header[COLUMN_COUNT], choice.header[MISSES]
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
def _start(goal: Goal, side: PackedSide, rows: FixedRows, choice: Choice) -> None:
    words = side.span
    for word in range(words):
        choice.taken[word] = rows.within[word]
        choice.open[word] = rows.within[goal.k * words + word] & ~rows.within[word]
        choice.refused[word] = 0
    for index in range(rows.size):
        choice.slack[index] = goal.own_misses
    complete = count(choice.taken, words)
    choice.header[COLUMN_COUNT], choice.header[MISSES] = complete, 0
    if complete > goal.k:
        # A row that misses over k of the columns already taken extends nothing.
        least = complete - goal.k
        for word in range(side.words):
            rows.rivals[word] = with_degree(side, word, rows.rivals[word], choice.taken, least)


@inlined
def choose_columns(
    problem: Subproblem, goal: Goal, context: ThreadContext, rows: FixedRows, memory: Pointer
) -> None:
    side, words = problem.rows, problem.rows.span
    masks, choices = lay_out_masks(memory, words)
    choice, each = lay_out_choice(choices, rows.size, words)
    _start(goal, side, rows, choice)
    hits = 0
    while not spend(context, 8 + rows.size * words):
        room = rules.room_left(goal, side, rows, choice, masks)
        if room.slack >= 0 and _can_win(goal, rows, choice, words, room, floor_of(context)):
            for word in range(words):
                masks.reach[word] = choice.taken[word] | choice.open[word]
            misses = choice.header[MISSES]
            if rules.has_sure_rival(goal, problem, rows, masks.reach, misses + room.slack):
                hits += 1  # twins differ in their other rows, so theirs may yet be maximal
            elif next_member(choice.open, words, 0) < 0:
                hits += 1
                edges = rows.size * choice.header[COLUMN_COUNT] - misses
                report(context, problem, rows.bits, choice.taken, edges)
            elif rules.take_uncontested(goal, side, rows, choice, masks.uncontested):
                continue
            else:
                column = rules.branch_column(goal, side, rows, choice, room.scarcest)
                choice.header[BRANCH_COLUMN], choice.header[HITS] = column, hits
                child = advance(choice.memory, each)
                copy(child, choice.memory, each)
                choice = lay_out_choice(child, rows.size, words)[0]
                rules.take(goal, side, rows, choice, column)
                continue
        if distance(choices, choice.memory) == 0:
            return
        choice = lay_out_choice(advance(choice.memory, -each), rows.size, words)[0]
        column = choice.header[BRANCH_COLUMN]
        if hits == choice.header[HITS]:
            # A block with a twin in this column's place would have been a hit with the column.
            _refuse_twins(goal, side, rows, choice, column, masks.twins)
        else:
            remove(choice.open, column)
            add(choice.refused, column)
