"""Enumerates maximal bicliques by closure: add a row, and take every row that then fits.

Rows join from the thinnest up. A closure that takes in a row already passed over was reached
before. While a biclique has over 64 columns, it is followed on the sparse lists; after that each
row is one word, and eight are tested at once.
"""

from typing import NamedTuple

from denseblocks.kernels.base.adjacency import Adjacency, Lists, degree, lists_of
from denseblocks.kernels.base.bitsets import first_bits
from denseblocks.kernels.base.context import (
    FOUND,
    NEXT_ANCHOR,
    RANK_BITS,
    Context,
    ThreadMemory,
    Words,
    context_of,
    reserve,
    settle,
    spend,
    stopped,
)
from denseblocks.kernels.base.goal import Goal
from denseblocks.kernels.base.intrinsics import (
    LANES,
    Pointer,
    advance,
    at_least,
    atomic_add,
    compress_lanes,
    lowest_bit,
    mask_lanes,
    pointer_to,
    popcount,
    popcount_lanes,
    store_lanes,
)
from denseblocks.kernels.base.jit import inlined, kernel, step

NARROW = 64

# A narrow node is this header, the excluded rows' words, and the candidates' words.
_PARENT, _ROWS, _FIRST, _NEXT, _END = range(5)
_NARROW_HEADER = LANES
# A wide node is this header, its columns, and how far each column's list has been passed.
_COLUMNS, _BOUND = 2, 3
_WIDE_HEADER = 4


class _Walk(NamedTuple):
    rows: Lists
    columns: Lists
    goal: Goal
    context: Context
    touched: Pointer
    tally: Pointer  # for each row; all zero between steps
    chosen: Pointer  # columns, while a biclique is written


def closure_words(rows: Adjacency, columns: Adjacency) -> int:
    """The arena that a core needs. Each side of it is in order of falling degree."""
    reached = min(len(rows.ids), int(columns.starts[min(NARROW, len(columns.ids))]))
    narrow = (NARROW + 4) * (reached + _NARROW_HEADER + 2 * LANES)
    return (
        narrow + 2 * len(rows.targets) + 2 * len(columns.ids) + _WIDE_HEADER * (len(rows.ids) + 2)
    )


@inlined
def _tally(walk: _Walk, columns: Pointer, size: int, as_bits: bool) -> int:
    """Count each row's edges to these columns, or set them as bits. Returns the rows touched."""
    lists, touched, work = walk.columns, 0, 0
    for at in range(size):
        amount = 1 << at if as_bits else 1
        for edge in range(lists.starts[columns[at]], lists.starts[columns[at] + 1]):
            row = lists.targets[edge]
            walk.touched[touched] = row
            touched += walk.tally[row] == 0
            walk.tally[row] += amount
        work += degree(lists, columns[at])
    spend(walk.context, work)
    return touched


@step
def _write(walk: _Walk, columns: Pointer, size: int, rows: int) -> None:
    ids, at = reserve(walk.context, rows * size << RANK_BITS, rows, size), 0
    for index in range(_tally(walk, columns, size, False)):
        row = walk.touched[index]
        if walk.tally[row] == size:
            ids[at] = walk.rows.ids[row]
            at += 1
        walk.tally[row] = 0
    for index in range(size):
        ids[rows + index] = walk.columns.ids[columns[index]]


@inlined
def _report_narrow(walk: _Walk, columns: Pointer, members: int, rows: int) -> None:
    if rows < walk.goal.min_rows:
        return
    walk.context.local[FOUND] += 1
    if walk.context.output_size:
        size = popcount(members)
        for at in range(size):
            walk.chosen[at] = columns[lowest_bit(members)]
            members &= members - 1
        _write(walk, walk.chosen, size, rows)


@inlined
def _restrict(
    memory: Pointer, first: int, end: int, members: int, least: int, to: int, stop_if_full: bool
) -> tuple[int, int]:
    """Copy the words that keep at least `least` of the members, but not all of them.

    Returns the end of the copy, and how many words hold all the members.
    """
    size, full = popcount(members), 0
    while first < end:
        words = mask_lanes(advance(memory, first), members)
        kept, present = popcount_lanes(words), first_bits(min(end - first, LANES))
        whole = at_least(kept, size) & present
        full += popcount(whole)
        if stop_if_full and whole:
            break
        keep = at_least(kept, least) & present & ~whole
        store_lanes(advance(memory, to), compress_lanes(words, keep))
        to += popcount(keep)
        first += LANES
    return to, full


@step
def _walk_narrow(walk: _Walk, columns: Pointer, memory: Pointer) -> None:
    """Visit everything under the narrow node at the start of `memory`."""
    least, node = walk.goal.min_columns, 0
    while node >= 0:
        at, end = memory[node + _NEXT], memory[node + _END]
        if at == end or memory[node + _ROWS] + end - at < walk.goal.min_rows:
            node = memory[node + _PARENT]
            continue
        if spend(walk.context, 2 + (end - node) // 4):
            return
        members, child = memory[at], end
        first = child + _NARROW_HEADER
        middle, seen = _restrict(
            memory, node + _NARROW_HEADER, memory[node + _FIRST], members, least, first, True
        )
        memory[node + _NEXT] = at + 1
        if seen:
            continue  # an excluded word covers this one, and so stands in for it
        memory[memory[node + _FIRST]] = members
        memory[node + _FIRST] += 1
        end, absorbed = _restrict(memory, at + 1, end, members, least, middle, False)
        rows = memory[node + _ROWS] + 1 + absorbed
        _report_narrow(walk, columns, members, rows)
        if end > middle:
            memory[child + _PARENT], memory[child + _ROWS] = node, rows
            memory[child + _FIRST], memory[child + _NEXT], memory[child + _END] = (
                middle,
                middle,
                end,
            )
            node = child


@step
def _enter_narrow(
    walk: _Walk, columns: Pointer, size: int, row: int, rows_after: int, memory: Pointer
) -> None:
    """Visit the closure of at most 64 columns if it is new, and everything under it."""
    touched = _tally(walk, columns, size, True)
    everything, least = first_bits(size), walk.goal.min_columns
    # Words are bucketed by size: candidates go thinnest first, and wide excluded ones cover most.
    starts = memory
    for bucket in range(2 * NARROW + 2):
        starts[bucket] = 0
    rows = later = useful = 0
    for at in range(touched):
        other = walk.touched[at]
        word = walk.tally[other]
        if word == everything or popcount(word) < least:
            rows += word == everything
            later += (word == everything) & (other > row)
            walk.tally[other] = 0
        else:
            starts[1 + (NARROW + popcount(word) if other < row else NARROW - popcount(word))] += 1
            walk.touched[useful] = other
            useful += 1
    memory = advance(memory, 2 * NARROW + 2)
    starts[0] = _NARROW_HEADER
    for bucket in range(2 * NARROW + 1):
        starts[bucket + 1] += starts[bucket]
    memory[_PARENT], memory[_ROWS], memory[_END] = -1, rows, _NARROW_HEADER + useful
    memory[_FIRST] = memory[_NEXT] = starts[NARROW]
    for at in range(useful):
        other = walk.touched[at]
        word, walk.tally[other] = walk.tally[other], 0
        bucket = NARROW + popcount(word) if other < row else NARROW - popcount(word)
        memory[starts[bucket]] = word
        starts[bucket] += 1
    if later == rows_after:
        _report_narrow(walk, columns, everything, rows)
        _walk_narrow(walk, columns, memory)


@step
def _enter_wide(walk: _Walk, node: Pointer, size: int, row: int, rows_after: int) -> bool:
    """Report the closure of a wide node's columns if it is new, and say whether it was."""
    columns = advance(node, _WIDE_HEADER)
    rows = later = 0
    for at in range(_tally(walk, columns, size, False)):
        other = walk.touched[at]
        rows += walk.tally[other] == size
        later += (walk.tally[other] == size) & (other > row)
        walk.tally[other] = 0
    if later != rows_after:
        return False
    if rows >= walk.goal.min_rows:
        walk.context.local[FOUND] += 1
        if walk.context.output_size:
            _write(walk, columns, size, rows)
    node[_ROWS], node[_COLUMNS], node[_BOUND] = later + 1, size, -1
    for at in range(size):
        edge = walk.columns.starts[columns[at]]
        while walk.columns.targets[edge] < row:
            node[_BOUND] = max(node[_BOUND], walk.columns.targets[edge])
            edge += 1
        columns[size + at] = edge
    return True


@step
def _pass_next_row(walk: _Walk, node: Pointer, into: Pointer) -> int:
    """Move a wide node past its next row, and list that row's columns."""
    columns, size, row = advance(node, _WIDE_HEADER), node[_COLUMNS], node[_BOUND]
    lists, found, following = walk.columns, 0, -1
    for at in range(size):
        first, edge = lists.starts[columns[at]], columns[size + at]
        if edge > first and lists.targets[edge - 1] == row:
            into[found] = columns[at]
            found += 1
            edge = columns[size + at] = edge - 1
        if edge > first:
            following = max(following, lists.targets[edge - 1])
    node[_BOUND] = following
    spend(walk.context, size)
    return found


@step
def _walk_anchor(walk: _Walk, anchor: int, memory: Pointer) -> None:
    # `rows_after` counts the parent's rows after `row`. A new closure has no others after it.
    node, child, row, rows_after = -1, 0, anchor, 0
    size = degree(walk.rows, anchor)
    for at in range(size):
        memory[_WIDE_HEADER + at] = walk.rows.targets[walk.rows.starts[anchor] + at]
    while not stopped(walk.context.shared):
        columns = advance(memory, child + _WIDE_HEADER)
        if node >= 0 and size == memory[node + _COLUMNS]:
            memory[node + _ROWS] += 1  # the row is in the parent's closure
        elif size < walk.goal.min_columns:
            pass
        elif size <= NARROW:
            _enter_narrow(walk, columns, size, row, rows_after, advance(columns, size))
        elif _enter_wide(walk, advance(memory, child), size, row, rows_after):
            memory[child + _PARENT], node = node, child
        while node >= 0 and memory[node + _BOUND] < 0:
            node = memory[node + _PARENT]
        if node < 0:
            return
        child = node + _WIDE_HEADER + 2 * memory[node + _COLUMNS]
        row, rows_after = memory[node + _BOUND], memory[node + _ROWS]
        size = _pass_next_row(walk, advance(memory, node), advance(memory, child + _WIDE_HEADER))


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
    walk = _Walk(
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
    settle(context)
