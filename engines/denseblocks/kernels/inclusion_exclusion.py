"""Inclusion-exclusion: one subproblem for each row, which includes it and excludes those after it.

This is IE, section 4.2 of Yu and Long 2023, and lines 8 to 10 of their PBIE (Algorithm 3). Cui et
al. 2026 call it the ordering-based reduction, and it is Algorithm 7 of Dai et al. 2023. Each block
has one last row, its anchor, so it is in one subproblem alone.

Rows are in order of falling degree. Unlike in Cui et al., the anchor is a block's thinnest row and
not its thickest, which keeps a hub's subproblem small. Threads claim the anchors in turn.
"""

from denseblocks.kernels.base.adjacency import Adjacency, degree, lists_of
from denseblocks.kernels.base.context import (
    ANCHOR,
    CANDIDATES_END,
    NEXT_ANCHOR,
    RANK,
    WORDS_WANTED,
    ThreadContext,
    ThreadMemory,
    Words,
    context_of,
    floor_of,
    flush_work,
    spend,
    stopped,
)
from denseblocks.kernels.base.goal import AUTO, SHORT_SIDE, Goal, columns_needed
from denseblocks.kernels.base.intrinsics import Pointer, advance, atomic_add, pointer_to, split
from denseblocks.kernels.base.jit import kernel, step
from denseblocks.kernels.nodes.subproblem import packed_words
from denseblocks.kernels.reduce.two_hop import SubproblemSpec, VertexPicker, cut, pack
from denseblocks.kernels.short_side.search import search_short_side, short_side_words
from denseblocks.kernels.two_sided.search import search_whole, two_sided_words

DONE = -1


@step
def _solve(
    rows: VertexPicker,
    columns: VertexPicker,
    goal: Goal,
    context: ThreadContext,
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
    task = SubproblemSpec(anchors, anchor_count, limit, min_rows, needed)
    picked = cut(rows, columns, goal, task)
    if picked.rows == 0:
        spend(context, 8 + picked.work)
        return True
    wanted = (
        packed_words(picked.rows, picked.columns)
        + two_sided_words(goal, picked.rows, picked.columns)
        + short_side_words(goal, picked.candidates_end, picked.rows, picked.columns)
    )
    if wanted > len(arena):
        context.local[WORDS_WANTED], context.local[CANDIDATES_END] = wanted, picked.candidates_end
        return False
    memory = split(pointer_to(arena), wanted)[0]
    problem, work = pack(rows, columns, task, picked, memory)
    spend(context, 8 + picked.work + work)
    if goal.method in (AUTO, SHORT_SIDE):
        search_short_side(memory, goal, context)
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
    row_picks = VertexPicker(
        lists_of(rows), pointer_to(memory.row_picks), pointer_to(memory.row_tally)
    )
    column_picks = VertexPicker(
        lists_of(columns), pointer_to(memory.column_picks), pointer_to(memory.column_tally)
    )
    claiming, result = len(anchors) == 0, DONE
    fixed = advance(context.local, ANCHOR) if claiming else pointer_to(anchors)
    while not stopped(context.shared):
        if claiming:
            limit = fixed[0] = atomic_add(advance(context.shared, NEXT_ANCHOR), 1)
            if limit >= len(rows.ids):
                break
        context.local[RANK] = first_rank - fixed[0]
        count = max(len(anchors), 1)
        if not _solve(row_picks, column_picks, goal, context, fixed, count, limit, memory.arena):
            result = fixed[0]
            break
        if not claiming:
            break
    flush_work(context)
    return result
