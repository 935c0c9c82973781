"""Branch and bound over the vertices of both sides. `branching` holds the papers' rules."""

from denseblocks.kernels.base.bitsets import set_range, words_for
from denseblocks.kernels.base.context import Context, floor_of, report, stopped
from denseblocks.kernels.base.goal import AUTO, PIVOT, Goal
from denseblocks.kernels.base.intrinsics import Pointer, advance
from denseblocks.kernels.base.jit import inlined, step
from denseblocks.kernels.models.conflicts import conflict_edge_bound, defective_edge_bound
from denseblocks.kernels.models.pivoting import (
    NO_VERTEX,
    exclude_no_better,
    pivot_branch,
    symmetric_branch,
)
from denseblocks.kernels.nodes.branch import (
    COLUMNS,
    LIVE,
    ROWS,
    Halves,
    count_misses,
    exclude,
    half_at,
    half_words,
    include,
    trail_words,
    undo,
)
from denseblocks.kernels.nodes.subproblem import Remainder, Subproblem
from denseblocks.kernels.two_sided.reductions import at_most, reduce, total

_TRAIL, _SIDE, _VERTEX, _INCLUDE = range(4)
_DECISION_WORDS = 4


@step
def two_sided_words(rows: int, columns: int) -> int:
    vertices = rows + columns
    start = 3 * words_for(rows) + words_for(columns)
    halves = half_words(rows) + half_words(columns)
    return start + halves + trail_words(vertices) + _DECISION_WORDS * vertices


@inlined
def _is_block(halves: Halves, goal: Goal, misses: int) -> bool:
    """Whether the live vertices together are within the model."""
    if goal.defective:
        return misses <= goal.k
    for half in halves:
        for word in range(half.side.words):
            if at_most(half.missed_live, word, half.live[word], goal.k) != half.live[word]:
                return False
    return True


@inlined
def _visit(
    problem: Subproblem, goal: Goal, context: Context, start: Remainder, halves: Halves
) -> tuple[int, int]:
    """Reduce, bound and report one node. Returns the side and vertex to branch on, if any."""
    rows, columns = halves[ROWS], halves[COLUMNS]
    sizes = reduce(halves, goal, context, start.min_rows, start.max_rows)
    least_rows, most_rows, least_columns, _ = sizes
    if most_rows == 0:
        return ROWS, NO_VERTEX
    floor = floor_of(context)
    misses = total(rows.missed_live, rows.live, rows.side.words)
    edges = rows.sizes[LIVE] * columns.sizes[LIVE] - misses
    if edges <= floor:
        return ROWS, NO_VERTEX
    if _is_block(halves, goal, misses):
        # The reductions have found no excluded vertex that fits, so it is maximal.
        if rows.sizes[LIVE] == most_rows:
            report(context, problem, rows.live, columns.live, edges)
        return ROWS, NO_VERTEX
    if goal.defective and defective_edge_bound(halves, goal, least_rows, least_columns) <= floor:
        return ROWS, NO_VERTEX
    if conflict_edge_bound(halves, goal, sizes) <= max(floor, -1):
        return ROWS, NO_VERTEX
    if goal.method == PIVOT or (goal.method == AUTO and goal.defective):
        return pivot_branch(halves, goal)
    return symmetric_branch(halves, goal)


@step
def search_two_sided(
    problem: Subproblem, goal: Goal, context: Context, start: Remainder, memory: Pointer
) -> None:
    column_memory = advance(memory, half_words(problem.rows.size))
    trail = advance(column_memory, half_words(problem.columns.size))
    decisions = advance(trail, trail_words(problem.rows.size + problem.columns.size))
    rows = half_at(problem.rows, memory, trail)
    columns = half_at(problem.columns, column_memory, trail)
    halves = rows, columns
    for word in range(rows.side.words):
        rows.chosen[word], rows.excluded[word] = start.chosen_rows[word], start.excluded_rows[word]
        rows.live[word] = start.chosen_rows[word] | start.candidate_rows[word]
    for word in range(columns.side.words):
        columns.chosen[word], columns.excluded[word] = 0, 0
        columns.live[word] = start.columns[word]
    trail[0] = pending = 0

    while not stopped(context.shared):
        side, vertex = _visit(problem, goal, context, start, halves)
        if vertex != NO_VERTEX:
            # Leaving a troublesome vertex out first reaches large blocks, and a floor, sooner.
            including = halves[side].missed_live[vertex] <= 1
            decision = advance(decisions, _DECISION_WORDS * pending)
            decision[_TRAIL], decision[_SIDE], decision[_VERTEX] = trail[0], side, vertex
            decision[_INCLUDE] = not including
            pending += 1
        elif pending:
            pending -= 1
            decision = advance(decisions, _DECISION_WORDS * pending)
            undo(trail, decision[_TRAIL])
            side, vertex, including = decision[_SIDE], decision[_VERTEX], decision[_INCLUDE] != 0
            if goal.defective and goal.best_only and not including:
                count_misses(halves[side], halves[1 - side])
                if halves[side].missed_live[vertex] == 1:
                    exclude_no_better(halves[side], halves[1 - side], vertex)
        else:
            return
        if including:
            include(halves[side], vertex >> 6, 1 << (vertex & 63))
        else:
            exclude(halves[side], vertex >> 6, 1 << (vertex & 63))


@step
def search_whole(problem: Subproblem, goal: Goal, context: Context) -> None:
    """Search a subproblem on both sides from its root."""
    words = problem.rows.words
    chosen, columns = problem.spare, advance(problem.spare, 3 * words)
    candidates, excluded = advance(chosen, words), advance(chosen, 2 * words)
    set_range(chosen, words, 0, problem.anchors)
    set_range(candidates, words, problem.anchors, problem.candidates_end)
    set_range(excluded, words, problem.candidates_end, problem.rows.size)
    set_range(columns, problem.columns.words, 0, problem.columns.size)
    start = Remainder(chosen, candidates, excluded, columns, goal.min_rows, goal.max_rows)
    search_two_sided(problem, goal, context, start, advance(columns, problem.columns.words))
