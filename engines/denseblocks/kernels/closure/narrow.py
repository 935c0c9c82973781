"""Closures of at most 64 columns, where each row is one word."""

from denseblocks.kernels.base.bitsets import clear, first_bits
from denseblocks.kernels.base.context import FOUND, spend
from denseblocks.kernels.base.intrinsics import (
    LANES,
    Pointer,
    advance,
    at_least,
    compress_lanes,
    lowest_bit,
    mask_lanes,
    popcount,
    popcount_lanes,
    split,
    store_lanes,
)
from denseblocks.kernels.base.jit import inlined, step
from denseblocks.kernels.closure.walk import ClosureState, tally_rows, write_biclique

NARROW = 64

# A node is this header, the excluded rows' words, and the candidates' words. Places are distances
# from the first node.
_PARENT = 0
_ROWS = 1  # in the closure
_FIRST = 2  # the end of the excluded rows
_NEXT = 3  # the first candidate not yet tried
_END = 4
_HEADER = LANES

_BUCKETS = 2 * NARROW + 2  # they come before the first node


def narrow_words(rows: int) -> int:
    """Each node on a path has fewer columns than the last. A vector may overrun the last node."""
    return _BUCKETS + (NARROW + 1) * (_HEADER + rows) + LANES


@inlined
def _report_narrow(walk: ClosureState, columns: Pointer, members: int, rows: int) -> None:
    if rows < walk.goal.min_rows:
        return
    walk.context.local[FOUND] += 1
    if walk.context.output_size:
        size = popcount(members)
        for at in range(size):
            walk.chosen[at] = columns[lowest_bit(members)]
            members &= members - 1
        write_biclique(walk, walk.chosen, size, rows)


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
def _walk_narrow(walk: ClosureState, columns: Pointer, memory: Pointer) -> None:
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
        first = child + _HEADER
        middle, seen = _restrict(
            memory, node + _HEADER, memory[node + _FIRST], members, least, first, True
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
            memory[child + _FIRST] = memory[child + _NEXT] = middle
            memory[child + _END] = end
            node = child


@inlined
def _bucket(word: int, is_candidate: bool) -> int:
    """Excluded rows go widest first, since those cover most. Candidates follow, thinnest first."""
    return NARROW + popcount(word) if is_candidate else NARROW - popcount(word)


@step
def enter_narrow(
    walk: ClosureState, columns: Pointer, size: int, row: int, rows_after: int, memory: Pointer
) -> None:
    """Visit the closure of at most 64 columns if it is new, and everything under it."""
    touched = tally_rows(walk, columns, size, True)
    everything, least = first_bits(size), walk.goal.min_columns
    starts, nodes = split(memory, _BUCKETS)
    clear(starts, _BUCKETS)
    rows = later = useful = 0
    for at in range(touched):
        other = walk.touched[at]
        word = walk.tally[other]
        if word == everything or popcount(word) < least:
            rows += word == everything
            later += (word == everything) & (other > row)
            walk.tally[other] = 0
        else:
            starts[1 + _bucket(word, other < row)] += 1
            walk.touched[useful] = other
            useful += 1
    starts[0] = _HEADER
    for bucket in range(_BUCKETS - 1):
        starts[bucket + 1] += starts[bucket]
    nodes[_PARENT], nodes[_ROWS], nodes[_END] = -1, rows, _HEADER + useful
    nodes[_FIRST] = nodes[_NEXT] = starts[NARROW]
    for at in range(useful):
        other = walk.touched[at]
        word, walk.tally[other] = walk.tally[other], 0
        bucket = _bucket(word, other < row)
        nodes[starts[bucket]] = word
        starts[bucket] += 1
    if later == rows_after:
        _report_narrow(walk, columns, everything, rows)
        _walk_narrow(walk, columns, nodes)
