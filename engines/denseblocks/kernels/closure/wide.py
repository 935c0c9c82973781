"""Closures of over 64 columns, on the sparse lists. Each anchor starts here."""

from typing import NamedTuple

from denseblocks.kernels.base.adjacency import Adjacency, degree, lists_of
from denseblocks.kernels.base.context import (
    FOUND,
    NEXT_ANCHOR,
    ThreadMemory,
    Words,
    context_of,
    flush_work,
    spend,
    stopped,
)
from denseblocks.kernels.base.goal import Goal
from denseblocks.kernels.base.intrinsics import (
    Pointer,
    advance,
    atomic_add,
    distance,
    pointer_to,
    split,
)
from denseblocks.kernels.base.jit import inlined, kernel, step
from denseblocks.kernels.closure.narrow import NARROW, enter_narrow, narrow_words
from denseblocks.kernels.closure.walk import ClosureState, tally_rows, write_biclique

_PARENT = 0  # its distance from the first node
_SIZE = 1
_ROWS_AFTER = 2  # the closure's rows after the next one
_NEXT_ROW = 3  # or -1
_HEADER = 4


class _WideNode(NamedTuple):
    """The memory layout of a closure that has over 64 columns."""

    header: Pointer
    columns: Pointer
    passed: Pointer  # for each column, the edge of its list down to which rows have been tried
    end: Pointer


@inlined
def _lay_out(memory: Pointer, size: int) -> _WideNode:
    header, memory = split(memory, _HEADER)
    columns, memory = split(memory, size)
    passed, memory = split(memory, size)
    return _WideNode(header, columns, passed, memory)


def closure_words(rows: Adjacency, columns: Adjacency) -> int:
    """The arena that a core needs. Each side of it is in order of falling degree."""
    reached = min(len(rows.ids), int(columns.starts[min(NARROW, len(columns.ids))]))
    # Each node on a path has a row of its own, and no more columns than that row.
    return _HEADER * len(rows.ids) + 2 * len(rows.targets) + narrow_words(reached)


@step
def _enter_wide(walk: ClosureState, node: _WideNode, size: int, row: int, rows_after: int) -> bool:
    """Report the closure of a node's columns if it is new, and say whether it was."""
    rows = later = 0
    for at in range(tally_rows(walk, node.columns, size, False)):
        other = walk.touched[at]
        rows += walk.tally[other] == size
        later += (walk.tally[other] == size) & (other > row)
        walk.tally[other] = 0
    if later != rows_after:
        return False
    if rows >= walk.goal.min_rows:
        walk.context.local[FOUND] += 1
        if walk.context.output_size:
            write_biclique(walk, node.columns, size, rows)
    following = -1
    for at in range(size):
        edge = walk.columns.starts[node.columns[at]]
        while walk.columns.targets[edge] < row:
            following = max(following, walk.columns.targets[edge])
            edge += 1
        node.passed[at] = edge
    node.header[_SIZE], node.header[_ROWS_AFTER], node.header[_NEXT_ROW] = (
        size,
        later + 1,
        following,
    )
    return True


@step
def _pass_next_row(walk: ClosureState, node: _WideNode, into: Pointer) -> int:
    """Move a node past its next row, and list that row's columns."""
    lists, row, found, following = walk.columns, node.header[_NEXT_ROW], 0, -1
    for at in range(node.header[_SIZE]):
        first, edge = lists.starts[node.columns[at]], node.passed[at]
        if edge > first and lists.targets[edge - 1] == row:
            into[found] = node.columns[at]
            found += 1
            edge = node.passed[at] = edge - 1
        if edge > first:
            following = max(following, lists.targets[edge - 1])
    node.header[_NEXT_ROW] = following
    spend(walk.context, node.header[_SIZE])
    return found


@step
def _walk_anchor(walk: ClosureState, anchor: int, memory: Pointer) -> None:
    # `rows_after` counts the parent's rows after `row`. A new closure has no others after it.
    parent, free, row, rows_after = -1, memory, anchor, 0
    size = degree(walk.rows, anchor)
    columns = _lay_out(free, size).columns
    for at in range(size):
        columns[at] = walk.rows.targets[walk.rows.starts[anchor] + at]
    while not stopped(walk.context.shared):
        child = _lay_out(free, size)
        if parent >= 0 and size == memory[parent + _SIZE]:
            memory[parent + _ROWS_AFTER] += 1  # the row is in the parent's closure
        elif size >= walk.goal.min_columns:
            if size <= NARROW:
                enter_narrow(walk, child.columns, size, row, rows_after, child.end)
            elif _enter_wide(walk, child, size, row, rows_after):
                child.header[_PARENT], parent = parent, distance(memory, free)
        while parent >= 0 and memory[parent + _NEXT_ROW] < 0:
            parent = memory[parent + _PARENT]
        if parent < 0:
            return
        node = _lay_out(advance(memory, parent), memory[parent + _SIZE])
        free, row, rows_after = node.end, node.header[_NEXT_ROW], node.header[_ROWS_AFTER]
        size = _pass_next_row(walk, node, _lay_out(free, node.header[_SIZE]).columns)


@kernel
def close_anchors(
    rows: Adjacency,
    columns: Adjacency,
    goal: Goal,
    shared: Words,
    keys: Words,
    memory: ThreadMemory,
) -> None:
    """Enumerate the maximal bicliques whose thinnest row is one not yet claimed."""
    context = context_of(shared, keys, memory)
    walk = ClosureState(
        lists_of(rows),
        lists_of(columns),
        goal,
        context,
        pointer_to(memory.row_picks),
        pointer_to(memory.row_tally),
        pointer_to(memory.column_picks),
    )
    while not stopped(context.shared):
        anchor = atomic_add(advance(context.shared, NEXT_ANCHOR), 1)
        if anchor >= walk.rows.size:
            break
        _walk_anchor(walk, anchor, pointer_to(memory.arena))
    flush_work(context)
