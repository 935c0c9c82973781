"""The kernel that a thread runs: take the next anchor, cut its subproblem, and search it."""

from denseblocks.kernels.base.adjacency import Adjacency, degree, lists_of
from denseblocks.kernels.base.context import (
    CANDIDATES_END,
    NEXT_ANCHOR,
    RANK,
    WORDS_WANTED,
    Context,
    ThreadMemory,
    Words,
    context_of,
    floor_of,
    settle,
    spend,
    stopped,
)
from denseblocks.kernels.base.goal import AUTO, SHORT_SIDE, Goal, columns_needed
from denseblocks.kernels.base.intrinsics import Pointer, advance, atomic_add, pointer_to
from denseblocks.kernels.base.jit import kernel, step
from denseblocks.kernels.nodes.subproblem import packed_words
from denseblocks.kernels.reduce.two_hop import Picks, Task, cut, pack
from denseblocks.kernels.short_side.search import search_short_side, short_side_words
from denseblocks.kernels.two_sided.search import search_whole, two_sided_words

DONE = -1


@step
def _solve(
    rows: Picks,
    columns: Picks,
    goal: Goal,
    context: Context,
    anchors: Pointer,
    anchor_count: int,
    limit: int,
    arena: Words,
) -> bool:
    """Search one subproblem, or return False and say how much memory it wants."""
    min_rows = max(goal.min_rows, anchor_count)
    max_rows = min(goal.max_rows, anchor_count + limit)
    needed = columns_needed(goal, min_rows, max_rows, floor_of(context))
    if min_rows > max_rows or degree(rows.side, anchors[0]) + goal.k < needed:
        return True
    task = Task(anchors, anchor_count, limit, min_rows, needed)
    picked = cut(rows, columns, goal, task)
    if picked.rows == 0:
        spend(context, 8 + picked.work)
        return True
    wanted = packed_words(picked.rows, picked.columns) + two_sided_words(
        picked.rows, picked.columns
    )
    wanted += short_side_words(goal, picked.candidates_end, picked.rows, picked.columns)
    if wanted > len(arena):
        context.local[WORDS_WANTED], context.local[CANDIDATES_END] = wanted, picked.candidates_end
        return False
    problem, work = pack(rows, columns, task, picked, pointer_to(arena))
    spend(context, 8 + picked.work + work)
    if goal.method in (AUTO, SHORT_SIDE):
        search_short_side(pointer_to(arena), goal, context)
    else:
        search_whole(problem, goal, context)
    return True


@kernel
def search_anchors(
    rows: Adjacency,
    columns: Adjacency,
    goal: Goal,
    shared: Words,
    keys: Words,
    memory: ThreadMemory,
    first_rank: int,
    anchors: Words,
    limit: int,
) -> int:
    """Search the subproblem of `anchors`, or if there are none, of each row not yet claimed.

    Returns DONE, or the anchor whose subproblem did not fit in the arena.
    """
    context = context_of(shared, keys, memory)
    row_picks = Picks(lists_of(rows), pointer_to(memory.row_picks), pointer_to(memory.row_tally))
    column_picks = Picks(
        lists_of(columns), pointer_to(memory.column_picks), pointer_to(memory.column_tally)
    )
    claiming = len(anchors) == 0
    # The first word of the picks is about to hold the anchor in any case.
    task_anchors = row_picks.picked if claiming else pointer_to(anchors)
    result = DONE
    while not stopped(context.shared):
        if claiming:
            limit = task_anchors[0] = atomic_add(advance(context.shared, NEXT_ANCHOR), 1)
            if limit >= len(rows.ids):
                break
        anchor = task_anchors[0]
        context.local[RANK] = first_rank - anchor
        count = max(len(anchors), 1)
        if not _solve(
            row_picks, column_picks, goal, context, task_anchors, count, limit, memory.arena
        ):
            result = anchor
            break
        if not claiming:
            break
    settle(context)
    return result
