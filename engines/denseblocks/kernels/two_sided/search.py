"""The depth-first search that FastBB, MDBP and the pivot algorithms share.

The papers list several branches at once. Taking them one vertex at a time, in or out, gives the
same cases and lets the reductions run between them. The rule chooses afresh after each vertex.
"""

from denseblocks.kernels.base.apart import Apart
from denseblocks.kernels.base.bitsets import PackedSide, words_for
from denseblocks.kernels.base.context import TWO_SIDED, WANTED, ThreadContext, floor_of, stopped
from denseblocks.kernels.base.goal import PIVOT, SYMMETRIC, Goal
from denseblocks.kernels.base.intrinsics import Pointer, advance, call, distance, nowhere, split
from denseblocks.kernels.base.jit import inlined, step
from denseblocks.kernels.models import rules
from denseblocks.kernels.nodes.branch import (
    LIVE,
    NO_VERTEX,
    ROWS,
    Branch,
    exclude,
    include,
    lay_out_branch,
    total,
    undo,
)
from denseblocks.kernels.nodes.subproblem import (
    Remainder,
    Subproblem,
    as_one_word,
    fill_root,
    is_one_word,
    report,
)
from denseblocks.kernels.two_sided.reductions import reduce

# A decision that is yet to be reversed.
_TRAIL, _SIDE, _VERTEX, _INCLUDED = range(4)
_DECISION_WORDS = 4


@inlined
def _lay_out_root(
    memory: Pointer, goal: Goal, rows: PackedSide, columns: PackedSide
) -> tuple[Remainder, Pointer]:
    chosen, memory = split(memory, rows.words)
    candidates, memory = split(memory, rows.words)
    excluded, memory = split(memory, rows.words)
    live, memory = split(memory, columns.words)
    return Remainder(chosen, candidates, excluded, live, goal.min_rows, goal.max_rows), memory


@step
def two_sided_words(goal: Goal, row_count: int, column_count: int) -> int:
    """What a search wants after its subproblem: a root, a branch, and a decision a vertex."""
    rows = PackedSide(row_count, words_for(row_count), 0, nowhere(), nowhere())
    columns = PackedSide(column_count, words_for(column_count), 0, nowhere(), nowhere())
    decisions = lay_out_branch(_lay_out_root(nowhere(), goal, rows, columns)[1], rows, columns)[1]
    return distance(nowhere(), decisions) + _DECISION_WORDS * (row_count + column_count)


@inlined
def _visit(
    problem: Subproblem, goal: Goal, context: ThreadContext, start: Remainder, branch: Branch
) -> tuple[int, int]:
    """Reduce, bound and report one branch. Returns the side and vertex to branch on, if any."""
    rows, columns = branch
    sizes = reduce(goal, context, branch, start.min_rows, start.max_rows)
    if sizes.most_rows == 0:
        return ROWS, NO_VERTEX
    floor = floor_of(context)
    misses = total(rows.missed_live, rows.live, rows.side.words)
    edges = rows.sizes[LIVE] * columns.sizes[LIVE] - misses
    if edges <= floor:
        return ROWS, NO_VERTEX
    if rules.is_block(goal, branch, misses):
        # The reductions have found no excluded vertex that fits, so it is maximal.
        if rows.sizes[LIVE] == sizes.most_rows:
            report(context, problem, rows.live, columns.live, edges)
        return ROWS, NO_VERTEX
    if not rules.can_beat(goal, branch, sizes, floor):
        return ROWS, NO_VERTEX
    if goal.method == PIVOT:
        return rules.pivot_branching(goal, branch)
    if goal.method == SYMMETRIC:
        return rules.symmetric_branching(goal, branch)
    return rules.default_branching(goal, branch)


@inlined
def _search(
    problem: Subproblem, goal: Goal, context: ThreadContext, start: Remainder, memory: Pointer
) -> None:
    branch, decisions = lay_out_branch(memory, problem.rows, problem.columns)
    rows, columns = branch
    for word in range(rows.side.words):
        rows.chosen[word], rows.excluded[word] = start.chosen_rows[word], start.excluded_rows[word]
        rows.live[word] = start.chosen_rows[word] | start.candidate_rows[word]
    for word in range(columns.side.words):
        columns.chosen[word], columns.excluded[word] = 0, 0
        columns.live[word] = start.columns[word]
    rows.trail[0] = pending = 0

    while not stopped(context.shared):
        side, vertex = _visit(problem, goal, context, start, branch)
        if vertex != NO_VERTEX:
            # Leaving a troublesome vertex out first reaches large blocks, and a floor, sooner.
            including = branch[side].missed_live[vertex] <= 1
            decision = advance(decisions, _DECISION_WORDS * pending)
            decision[_TRAIL], decision[_SIDE], decision[_VERTEX] = rows.trail[0], side, vertex
            decision[_INCLUDED] = including
            pending += 1
        elif pending:
            pending -= 1
            decision = advance(decisions, _DECISION_WORDS * pending)
            undo(memory, decision[_TRAIL])
            side, vertex, including = decision[_SIDE], decision[_VERTEX], not decision[_INCLUDED]
            if goal.best_only and not including:
                rules.exclude_no_better(goal, branch[side], branch[1 - side], vertex)
        else:
            return
        if including:
            include(branch[side], vertex >> 6, 1 << (vertex & 63))
        else:
            exclude(branch[side], vertex >> 6, 1 << (vertex & 63))


def _search_any(
    problem: Subproblem, goal: Goal, context: ThreadContext, start: Remainder, memory: Pointer
) -> None:
    if is_one_word(problem):
        _search(as_one_word(problem), goal, context, start, memory)
    else:
        _search(problem, goal, context, start, memory)


# It is half of all that a search compiles, and most small searches never come to it.
two_sided = Apart(_search_any)
_call_two_sided = two_sided.call


@step
def search_two_sided(
    problem: Subproblem, goal: Goal, context: ThreadContext, start: Remainder, memory: Pointer
) -> None:
    """Search what a node has left of a subproblem, in the memory after that node."""
    if context.local[TWO_SIDED] == 0:
        context.local[TWO_SIDED] = WANTED
        call(context.flush)
    if context.local[TWO_SIDED] != WANTED:  # or loading it failed, which ends the search
        _call_two_sided(context.local[TWO_SIDED], (problem, goal, context, start, memory))


@step
def search_whole(problem: Subproblem, goal: Goal, context: ThreadContext) -> None:
    """Search a subproblem on both sides from its root."""
    root, memory = _lay_out_root(problem.spare, goal, problem.rows, problem.columns)
    fill_root(problem, root)
    search_two_sided(problem, goal, context, root, memory)
