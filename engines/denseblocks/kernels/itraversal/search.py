"""iTraversal with its exclusion strategy and pruning: Algorithm 4 and section 5 of Yu et al. 2022.

It starts from the biplex with the whole right side. A link forces one left vertex in, makes a local
solution, and extends that on the left. Links that would grow the right side are dropped.

The paper's exclusion set holds the vertices that were forced before, along whichever path came
first. Here it is every vertex before the forced one that the solution lacks, and a local solution
keeps only members from before that vertex: extension brings back the later ones that still fit. So
a solution's links do not depend on the path to it, and pruning one path cannot cut off another.

Nothing is lost. Call a biplex *maximal up to v* if it is maximal among the right side and the left
vertices up to v. If it lacks v, it is maximal up to the vertex before. If it has v, leave v out
and add what then fits, right side first: that is maximal up to the vertex before, so by induction
it is reached, and v either extends it to ours or is forced in with ours as a local solution.

The paper outputs every other solution on the way back up, to shorten the longest delay by a factor
of the depth. Here each is output when found, which is never later.
"""

from typing import NamedTuple

import numpy as np

from denseblocks.kernels.base.adjacency import Adjacency, add_to_neighbours, lists_of
from denseblocks.kernels.base.context import (
    FOUND,
    OUTPUT_USED,
    RANK_BITS,
    WORK,
    ThreadContext,
    ThreadMemory,
    Words,
    context_of,
    flush_work,
    reserve,
    spend,
    stopped,
)
from denseblocks.kernels.base.goal import Goal
from denseblocks.kernels.base.intrinsics import (
    Pointer,
    advance,
    call,
    distance,
    nowhere,
    pointer_to,
    split,
)
from denseblocks.kernels.base.jit import inlined, kernel, step, subkernel
from denseblocks.kernels.itraversal.almost_satisfying import (
    build_local_solution,
    first_local_solution,
    keep_neighbours,
    next_local_solution,
)
from denseblocks.kernels.itraversal.extension import (
    Tally,
    any_fits,
    count_after,
    extend,
    lay_out_tally,
    mark,
    unmark,
)
from denseblocks.kernels.itraversal.visited import (
    FIRST_TABLE_WORDS,
    fingerprint_of,
    is_visited,
    random_keys,
    visit,
    with_room,
)
from denseblocks.kernels.nodes.solution import (
    BEFORE,
    FORCED,
    KEPT,
    LEFT_SIZE,
    PARENT,
    RIGHT_SIZE,
    Solution,
    new_solution,
    solution_at,
    solution_words,
)

# Blocks wait for the reader no longer than this much work, and one step.
_WORK_TO_FLUSH = 100_000


class _Traversal(NamedTuple):
    """The graph, the goal and the scratch memory of one traversal."""

    goal: Goal  # its rows are the paper's left side
    context: ThreadContext
    left: Tally
    right: Tally
    degrees: Pointer  # of each left vertex, into a solution's right side; all zero between steps
    vertex_keys: Pointer


@inlined
def _lay_out(
    memory: Pointer, left: Adjacency, right: Adjacency
) -> tuple[Tally, Tally, Pointer, int]:
    left_tally, rest = lay_out_tally(memory, lists_of(left))
    right_tally, rest = lay_out_tally(rest, lists_of(right))
    degrees, rest = split(rest, len(left.ids))
    return left_tally, right_tally, degrees, distance(memory, rest)


@step
def _output(walk: _Traversal, solution: Solution, edges: int) -> None:
    left_size, right_size = solution.header[LEFT_SIZE], solution.header[RIGHT_SIZE]
    if left_size < walk.goal.min_rows:
        return
    walk.context.local[FOUND] += 1
    ids = reserve(walk.context, edges << RANK_BITS, left_size, right_size)
    for at in range(left_size):
        ids[at] = walk.left.lists.ids[solution.left[at]]
    for at in range(right_size):
        ids[left_size + at] = walk.right.lists.ids[solution.right[at]]


@inlined
def _can_fill_left(walk: _Traversal, members: int, forced: int, unmarked_right: int) -> bool:
    """Left-side pruning, for solutions within the marked right vertices and so many more.

    No excluded vertex comes back, so their left side is among these members and the vertices after
    the forced one. The paper counts all of those, and this only those with enough neighbours.
    """
    least_hits = walk.goal.min_columns - walk.goal.k - unmarked_right
    return members + count_after(walk.left, forced, least_hits) >= walk.goal.min_rows


@step
def _count_degrees(walk: _Traversal, solution: Solution, amount: int) -> None:
    for at in range(solution.header[RIGHT_SIZE]):
        edges = add_to_neighbours(walk.right.lists, solution.right[at], walk.degrees, amount)
        spend(walk.context, edges)


@step
def _force_next(walk: _Traversal, solution: Solution) -> bool:
    """Step 1, left-anchored: move on to the next left vertex that is worth forcing in, if any."""
    header, k, found = solution.header, walk.goal.k, False
    _count_degrees(walk, solution, 1)
    for vertex in range(header[FORCED] + 1, walk.left.lists.size):
        # Almost-satisfying graph pruning: the right side only shrinks, so it would be too small.
        if walk.degrees[vertex] + k < walk.goal.min_columns:
            continue
        while header[BEFORE] < header[LEFT_SIZE] and solution.left[header[BEFORE]] < vertex:
            header[BEFORE] += 1
        if header[BEFORE] < header[LEFT_SIZE] and solution.left[header[BEFORE]] == vertex:
            continue
        header[FORCED] = vertex
        keep_neighbours(walk.left.lists, solution)
        mark(walk.right, walk.left, solution.grouped, header[KEPT])
        found = _can_fill_left(walk, header[BEFORE] + 1, vertex, k)
        if spend(walk.context, unmark(walk.left, walk.right) + header[RIGHT_SIZE]) or found:
            break
    _count_degrees(walk, solution, -1)
    return found


@step
def _extend_if_wanted(walk: _Traversal, local: Solution) -> bool:
    """Step 3: extend a local solution and output it, unless the link to it is pruned."""
    left, right, k, forced = walk.left, walk.right, walk.goal.k, local.header[FORCED]
    mark(right, left, local.right, local.header[RIGHT_SIZE])
    wanted = _can_fill_left(walk, local.header[LEFT_SIZE], forced, 0)
    if wanted:
        mark(left, right, local.left, local.header[LEFT_SIZE])
        wanted = not (
            any_fits(left, right, k, forced + 1)  # the exclusion strategy
            or any_fits(right, left, k, right.lists.size)  # right-shrinking traversal
        )
    if wanted:
        _output(walk, local, extend(left, right, k, local))
    spend(walk.context, unmark(left, right))
    return wanted


@step
def _follow_link(walk: _Traversal, stack: Pointer, at: int, table: Words) -> int:
    """Try the next link of one solution. Returns the place of the solution to go on from."""
    k, solution = walk.goal.k, solution_at(advance(stack, at), walk.goal.k)
    if not next_local_solution(k, walk.goal.min_columns, solution):
        if not _force_next(walk, solution):
            return solution.header[PARENT]
        first_local_solution(walk.right.lists, k, solution)
    local = build_local_solution(walk.right.lists, k, solution)
    fingerprint = fingerprint_of(local, walk.vertex_keys, walk.left.lists.size)
    spend(walk.context, 8 + (k + 1) * local.header[LEFT_SIZE] + local.header[RIGHT_SIZE])
    if is_visited(table, fingerprint) or not _extend_if_wanted(walk, local):
        return at
    visit(table, fingerprint)
    local.header[PARENT] = at
    return distance(stack, local.header)


@step
def _start(walk: _Traversal, stack: Pointer) -> int:
    """Put the initial solution on the stack. Returns its place, or -1 if it is too small."""
    first = new_solution(stack, walk.goal.k, walk.right.lists.size, -1)
    first.header[PARENT] = -1
    for vertex in range(walk.right.lists.size):
        first.right[vertex] = vertex
    if walk.right.lists.size < walk.goal.min_columns or not _extend_if_wanted(walk, first):
        return -1
    return 0


@subkernel
def _doubled(stack: Words) -> Words:
    larger = np.zeros(2 * len(stack), np.int64)
    for at in range(len(stack)):
        larger[at] = stack[at]
    return larger


@kernel
def _tallies_words(left: Adjacency, right: Adjacency) -> int:
    return _lay_out(nowhere(), left, right)[3]


@kernel
def _traverse(
    left: Adjacency,
    right: Adjacency,
    goal: Goal,
    shared: Words,
    keys: Words,
    memory: ThreadMemory,
    vertex_keys: Words,
    tallies: Words,
) -> None:
    context = context_of(shared, keys, memory)
    left_tally, right_tally, degrees, _ = _lay_out(pointer_to(tallies), left, right)
    walk = _Traversal(goal, context, left_tally, right_tally, degrees, pointer_to(vertex_keys))
    largest = solution_words(goal.k, len(left.ids), len(right.ids))
    stack, table = np.zeros(2 * largest, np.int64), np.zeros(FIRST_TABLE_WORDS, np.int64)
    at, visited, flushed_at = _start(walk, pointer_to(stack)), 0, 0
    while at >= 0 and not stopped(context.shared):
        if context.local[OUTPUT_USED] and shared[WORK] - flushed_at > _WORK_TO_FLUSH:
            call(context.flush)
            flushed_at = shared[WORK]
        if at + 2 * largest > len(stack):
            stack = _doubled(stack)
        before, at = at, _follow_link(walk, pointer_to(stack), at, table)
        if at > before:
            visited += 1
            table = with_room(table, visited)
    flush_work(context)


def traverse(
    left: Adjacency, right: Adjacency, goal: Goal, shared: Words, keys: Words, memory: ThreadMemory
) -> None:
    """Write every maximal biplex of the goal's sizes to the thread's output."""
    vertex_keys = random_keys(len(left.ids) + len(right.ids))
    tallies = np.zeros(_tallies_words(left, right), np.int64)
    _traverse(left, right, goal, shared, keys, memory, vertex_keys, tallies)
