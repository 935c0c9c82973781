"""EnumAlmostSat: Algorithm 3 of Yu et al. 2022, one local solution at a time.

A vertex is forced into a solution. Its neighbours on the right stay (Lemma 4.1), with up to k of
its non-neighbours. Each of those that was saturated must then lose a left vertex that it misses.
The paper tries the subsets of such vertices by size. Here each saturated one in turn names which
of its k goes, unless one has gone already, which also reaches every minimal set.

What comes out is a biplex. Whether it is maximal is left to `search`, which must test that anyway.
"""

from denseblocks.kernels.base.adjacency import RawAdjacency, is_adjacent
from denseblocks.kernels.base.bitsets import clear, copy
from denseblocks.kernels.base.intrinsics import Pointer, advance
from denseblocks.kernels.base.jit import inlined, step
from denseblocks.kernels.nodes.solution import (
    BEFORE,
    FORCED,
    KEPT,
    LEFT_SIZE,
    PICKED,
    RELAXED,
    RIGHT_SIZE,
    Solution,
    append_left,
    end_of,
    new_solution,
)


@step
def _misses(lists: RawAdjacency, vertex: int, others: Pointer, count: int) -> int:
    missed = 0
    for at in range(count):
        missed += not is_adjacent(lists, vertex, others[at])
    return missed


@step
def keep_neighbours(left: RawAdjacency, solution: Solution) -> None:
    """Start the groups with the forced vertex's neighbours."""
    header, kept = solution.header, 0
    for at in range(header[RIGHT_SIZE]):
        if is_adjacent(left, header[FORCED], solution.right[at]):
            solution.grouped[kept] = solution.right[at]
            kept += 1
    header[KEPT] = kept


@inlined
def _reset(solution: Solution, first: int, pick: int) -> None:
    """Make the picks from `first` on the lowest from `pick` on, and start the blockers again."""
    for at in range(first, solution.header[PICKED]):
        solution.picks[at] = pick + at - first
    clear(solution.blockers, solution.header[PICKED])


@step
def first_local_solution(right: RawAdjacency, k: int, solution: Solution) -> None:
    """Group the non-neighbours into relaxed and saturated (section 4.2), and pick the first k."""
    header, end = solution.header, solution.header[KEPT]
    for saturated in range(2):
        header[RELAXED] = end - header[KEPT]
        for at in range(header[RIGHT_SIZE]):
            vertex = solution.right[at]
            if is_adjacent(right, vertex, header[FORCED]):
                continue
            if (_misses(right, vertex, solution.left, header[BEFORE]) == k) == saturated:
                solution.grouped[end] = vertex
                end += 1
    header[PICKED] = min(k, end - header[KEPT])
    _reset(solution, 0, 0)


@step
def next_local_solution(k: int, min_right: int, solution: Solution) -> bool:
    """Move on to other blockers, or else other picks, or else fewer. False at the end."""
    header, picked = solution.header, solution.header[PICKED]
    if picked < 0:
        return False
    for at in range(picked - 1, -1, -1):
        if solution.blockers[at] < k - 1:
            solution.blockers[at] += 1
            clear(advance(solution.blockers, at + 1), picked - at - 1)
            return True
    # Lemma 4.2: with fewer than k picks, a relaxed vertex that is left out could be added.
    fixed = header[RELAXED] if picked < k else 0
    unpicked = header[RIGHT_SIZE] - header[KEPT] - picked
    for at in range(picked - 1, fixed - 1, -1):
        if solution.picks[at] < unpicked + at:
            _reset(solution, at, solution.picks[at] + 1)
            return True
    # Section 5's local solution pruning: the right side only shrinks, so too small stays too small.
    if picked - 1 < max(header[RELAXED], min_right - header[KEPT]):
        return False
    header[PICKED] = picked - 1
    _reset(solution, 0, 0)
    return True


@step
def _remove_blocker(right: RawAdjacency, vertex: int, blocker: int, local: Solution) -> None:
    kept = missed = 0
    for at in range(local.header[LEFT_SIZE]):
        if not is_adjacent(right, vertex, local.left[at]):
            missed += 1
            if missed == blocker + 1:
                continue
        local.left[kept] = local.left[at]
        kept += 1
    local.header[LEFT_SIZE] = kept


@step
def build_local_solution(right: RawAdjacency, k: int, solution: Solution) -> Solution:
    """Write the current local solution after this one on the stack."""
    header, kept = solution.header, solution.header[KEPT]
    local = new_solution(end_of(solution), k, kept + header[PICKED], header[FORCED])
    copy(local.right, solution.grouped, kept)
    copy(local.left, solution.left, header[BEFORE])
    local.header[LEFT_SIZE] = header[BEFORE]
    for at in range(header[PICKED]):
        vertex = local.right[kept + at] = solution.grouped[kept + solution.picks[at]]
        if _misses(right, vertex, local.left, local.header[LEFT_SIZE]) == k:
            _remove_blocker(right, vertex, solution.blockers[at], local)
        else:
            solution.blockers[at] = k - 1  # none need go, so there is no other choice to try
    append_left(local, header[FORCED])
    return local
