"""Cuts one subproblem out of a sparse graph and packs it as bit matrices.

A subproblem holds the blocks that contain the anchors and take their other rows from those before
`limit`. Rows are ordered by falling degree, so the first anchor is a block's thinnest row.

This is the subgraph of Yu and Long 2023 (equations 11 to 13) with their pruning by degree and by
common neighbours, which is also Reduce in Algorithm 5 of Cui et al. 2026 and Lemma 10 of Dai et al.
2023. Where the sizes are too small to keep a block within two hops, every vertex is taken.
"""

from typing import NamedTuple

from denseblocks.kernels.base.adjacency import RawAdjacency, append_if, degree
from denseblocks.kernels.base.bitsets import PackedSide, neighbours
from denseblocks.kernels.base.goal import Goal, allowance
from denseblocks.kernels.base.intrinsics import LANES, Pointer
from denseblocks.kernels.base.jit import inlined, step
from denseblocks.kernels.nodes.subproblem import Subproblem, new_subproblem, packed_words

_HUB_DEGREE = 4096
_ANCHOR_VOTE = 1 << 32


class VertexPicker(NamedTuple):
    """One side of the graph, with scratch memory for selecting vertices from it."""

    side: RawAdjacency
    picked: Pointer
    tally: Pointer  # all zero between steps


class SubproblemSpec(NamedTuple):
    """Which subproblem to cut out: its anchors, the row limit, and the minimum sizes."""

    anchors: Pointer
    anchor_count: int
    limit: int
    min_rows: int
    min_columns: int


class SubproblemSize(NamedTuple):
    """The size of the subproblem that was cut out, and the work that it took."""

    rows: int  # 0 if no block can be here
    candidates_end: int
    columns: int
    work: int


@inlined
def _keep_tallied(picks: VertexPicker, first: int, end: int, least: int) -> int:
    """Of `picked[first:end]`, keep those with a high enough tally, and zero all their tallies."""
    kept = first
    for at in range(first, end):
        vertex = picks.picked[at]
        kept = append_if(picks.picked, kept, vertex, picks.tally[vertex] >= least)
        picks.tally[vertex] = 0
    return kept


@inlined
def _vote(picks: VertexPicker, vertex: int, end: int, weight: int) -> int:
    end = append_if(picks.picked, end, vertex, picks.tally[vertex] == 0)
    picks.tally[vertex] += weight
    return end


@inlined
def _shared_with_anchor(goal: Goal, task: SubproblemSpec) -> int:
    """Two rows of a block have all but this many of its columns in common."""
    return task.min_columns - allowance(goal, 2)


@step
def _pick_candidates(
    rows: VertexPicker, columns: VertexPicker, goal: Goal, task: SubproblemSpec
) -> tuple[int, int, int]:
    """Pick rows by the columns that they share with the first anchor, and keep those columns.

    Returns the end of the rows, the number of columns, and the work done.
    """
    anchor, lists = task.anchors[0], columns.side
    shared = _shared_with_anchor(goal, task)
    end, kept, work = task.anchor_count, degree(rows.side, anchor), 0
    for at in range(kept):
        columns.picked[at] = rows.side.targets[rows.side.starts[anchor] + at]
    if shared <= 0:
        for row in range(task.limit):
            rows.picked[end + row] = row
        return end + task.limit, kept, task.limit
    for at in range(kept):
        column = columns.picked[at]
        for edge in range(lists.starts[column], lists.starts[column + 1]):
            if lists.targets[edge] >= task.limit:
                break
            end = _vote(rows, lists.targets[edge], end, 1)
            work += 1
    # All but k of a block's columns are the anchor's, and miss no more rows than they may of their
    # own. A column with fewer of the rows goes, and its votes with it: the common-neighbour
    # reduction, for the anchor's edges.
    support = task.min_rows - task.anchor_count - goal.own_misses
    while support > 0 and kept >= task.min_columns - goal.k:
        before, kept = kept, 0
        for at in range(before):
            column = columns.picked[at]
            first = edge = lists.starts[column]
            found = 0
            while edge < lists.starts[column + 1] and lists.targets[edge] < task.limit:
                found += rows.tally[lists.targets[edge]] >= shared
                edge += 1
                if found == support:
                    break
            work += edge - first
            if found == support:
                columns.picked[kept] = column
                kept += 1
            else:
                for dropped in range(first, edge):
                    rows.tally[lists.targets[dropped]] -= 1
        if 8 * (before - kept) <= before:
            break
    return _keep_tallied(rows, task.anchor_count, end, shared), kept, work


@step
def _pick_excluded(
    rows: VertexPicker,
    columns: VertexPicker,
    goal: Goal,
    task: SubproblemSpec,
    first: int,
    anchor_columns: int,
) -> tuple[int, int]:
    """Add the rows that no block here contains but that could extend one."""
    shared, lists = _shared_with_anchor(goal, task), columns.side
    end, work = first, 0
    for at in range(task.anchor_count):
        rows.tally[task.anchors[at]] = -_ANCHOR_VOTE
    if shared <= 0:
        for row in range(task.limit, rows.side.size):
            end = _vote(rows, row, end, 1)
    else:
        for at in range(anchor_columns):
            column = columns.picked[at]
            edge = lists.starts[column + 1] - 1
            while edge >= lists.starts[column] and lists.targets[edge] >= task.limit:
                end = _vote(rows, lists.targets[edge], end, 1)
                edge -= 1
            work += lists.starts[column + 1] - edge
    for at in range(task.anchor_count):
        rows.tally[task.anchors[at]] = 0
    return _keep_tallied(rows, first, end, shared), work


@step
def _edges_of(picks: VertexPicker, count: int) -> int:
    total = 0
    for at in range(count):
        total += degree(picks.side, picks.picked[at])
    return total


@step
def _pick_columns(
    rows: VertexPicker, columns: VertexPicker, goal: Goal, task: SubproblemSpec, row_count: int
) -> tuple[int, int]:
    """Pick the columns that miss few enough of the anchors and of the rows to come."""
    support = task.min_rows - goal.k
    if support <= 0:
        for column in range(columns.side.size):
            columns.picked[column] = column
        return columns.side.size, columns.side.size
    lists, edges = rows.side, _edges_of(rows, row_count)
    end, work, hubs, last_hub = 0, 0, 0, -1
    for at in range(row_count):
        row = rows.picked[at]
        is_hub = degree(lists, row) > max(_HUB_DEGREE, edges // 4)
        if is_hub and hubs < support - 1 and at >= task.anchor_count:
            # Every column that counts has another of the rows, so a hub's list need not be read.
            hubs += 1
            last_hub = max(last_hub, row)
            rows.tally[row] = 1
            continue
        weight = 1 + _ANCHOR_VOTE if at < task.anchor_count else 1
        for edge in range(lists.starts[row], lists.starts[row + 1]):
            end = _vote(columns, lists.targets[edge], end, weight)
        work += degree(lists, row)
    kept = 0
    for at in range(end):
        column = columns.picked[at]
        votes, columns.tally[column] = columns.tally[column], 0
        if hubs:
            for edge in range(columns.side.starts[column], columns.side.starts[column + 1]):
                if columns.side.targets[edge] > last_hub:
                    break
                votes += rows.tally[columns.side.targets[edge]]
        anchor_votes, row_votes = votes >> 32, votes & (_ANCHOR_VOTE - 1)
        wanted = (row_votes >= support) & (anchor_votes >= task.anchor_count - goal.k)
        kept = append_if(columns.picked, kept, column, wanted)
    if hubs:
        for at in range(row_count):
            rows.tally[rows.picked[at]] = 0
    return kept, work


@step
def _keep_rows_of_degree(
    rows: VertexPicker, columns: VertexPicker, first: int, end: int, column_count: int, least: int
) -> int:
    for at in range(column_count):
        columns.tally[columns.picked[at]] = 1
    for at in range(first, end):
        row = rows.picked[at]
        for edge in range(rows.side.starts[row], rows.side.starts[row + 1]):
            rows.tally[row] += columns.tally[rows.side.targets[edge]]
    for at in range(column_count):
        columns.tally[columns.picked[at]] = 0
    return _keep_tallied(rows, first, end, least)


@step
def cut(
    rows: VertexPicker, columns: VertexPicker, goal: Goal, task: SubproblemSpec
) -> SubproblemSize:
    """Pick a subproblem's vertices."""
    for at in range(task.anchor_count):
        rows.picked[at] = task.anchors[at]
    candidates_end, column_count, work = _pick_candidates(rows, columns, goal, task)
    if candidates_end < task.min_rows or column_count < task.min_columns - goal.k:
        return SubproblemSize(0, 0, 0, work)
    end, more_work = _pick_excluded(rows, columns, goal, task, candidates_end, column_count)
    work += more_work
    if goal.k > 0 or task.anchor_count > 1:
        column_count, more_work = _pick_columns(rows, columns, goal, task, candidates_end)
        work += more_work
    if column_count < task.min_columns:
        return SubproblemSize(0, 0, 0, work)
    if task.anchor_count > 1:
        # Further anchors were added to shrink the subproblem, so they must thin its rows too.
        least = task.min_columns - goal.k
        work += _edges_of(rows, end)
        kept = _keep_rows_of_degree(
            rows, columns, task.anchor_count, candidates_end, column_count, least
        )
        end = _keep_rows_of_degree(rows, columns, candidates_end, end, column_count, least)
        for at in range(candidates_end, end):
            rows.picked[kept + at - candidates_end] = rows.picked[at]
        end, candidates_end = end - (candidates_end - kept), kept
    return SubproblemSize(
        end if candidates_end >= task.min_rows else 0, candidates_end, column_count, work
    )


@step
def _set_edges(
    source: VertexPicker, into: PackedSide, other: VertexPicker, other_into: PackedSide
) -> None:
    for at in range(other_into.size):
        other.tally[other.picked[at]] = at + 1
        other_into.ids[at] = other.side.ids[other.picked[at]]
    for at in range(into.size):
        vertex = source.picked[at]
        into.ids[at] = source.side.ids[vertex]
        adjacent, word, bit = neighbours(into, at), LANES * (at >> 6), at & 63
        for edge in range(source.side.starts[vertex], source.side.starts[vertex + 1]):
            # Without a branch, for the reason in `append_if`: an absent vertex sets no bit.
            slot = other.tally[source.side.targets[edge]]
            present = min(slot, 1)
            slot -= present
            adjacent[LANES * (slot >> 6)] |= present << (slot & 63)
            neighbours(other_into, slot)[word] |= present << bit
    for at in range(other_into.size):
        other.tally[other.picked[at]] = 0


@step
def pack(
    rows: VertexPicker,
    columns: VertexPicker,
    task: SubproblemSpec,
    picked: SubproblemSize,
    arena: Pointer,
) -> tuple[Subproblem, int]:
    """Build the bit matrices at the start of the arena. Also returns the work done."""
    problem = new_subproblem(
        arena, picked.rows, picked.columns, task.anchor_count, picked.candidates_end
    )
    row_edges, column_edges = _edges_of(rows, picked.rows), _edges_of(columns, picked.columns)
    if row_edges < column_edges:
        _set_edges(rows, problem.rows, columns, problem.columns)
    else:
        _set_edges(columns, problem.columns, rows, problem.rows)
    clearing = packed_words(picked.rows, picked.columns) // LANES
    return problem, min(row_edges, column_edges) + clearing
