"""A branch of a search over both sides, with a trail to undo its changes.

The papers write a branch as (S, C, D), or as (R, C, X). Here those sets are the chosen vertices,
the candidates and the excluded vertices.
"""

from typing import NamedTuple

from denseblocks.kernels.base.bitsets import (
    PackedSide,
    count,
    neighbours,
    next_group,
    overlap,
    padded,
)
from denseblocks.kernels.base.intrinsics import (
    LANES,
    Pointer,
    advance,
    at_least,
    distance,
    load_lanes,
    lowest_bit,
    splat,
    split,
    store_lanes,
    subtract_lanes,
)
from denseblocks.kernels.base.jit import inlined

ROWS, COLUMNS = 0, 1
CHOSEN, LIVE = 0, 1  # indices of `BranchSide.sizes`
NO_VERTEX = -1


class BranchSide(NamedTuple):
    """One side's vertices. Live ones are chosen or candidates; excluded ones test maximality."""

    side: PackedSide
    chosen: Pointer
    live: Pointer
    excluded: Pointer
    sizes: Pointer
    missed_chosen: Pointer  # for each vertex, how many of the other side's chosen it misses
    missed_live: Pointer
    trail: Pointer  # its length, then pairs of a word's distance from here and its old value
    # Bitsets that one module each writes and reads.
    tight: Pointer  # `models.biplex.fastbb`
    unclaimed: Pointer  # `models.conflicts`
    unskippable: Pointer  # `models.pivoting`


Branch = tuple[BranchSide, BranchSide]


class Sizes(NamedTuple):
    """Bounds on the two sides of any wanted block under a branch. All are 0 if there is none."""

    least_rows: int
    most_rows: int
    least_columns: int
    most_columns: int


@inlined
def _lay_out_side(memory: Pointer, side: PackedSide, trail: Pointer) -> tuple[BranchSide, Pointer]:
    missed_chosen, memory = split(memory, padded(side.size))
    missed_live, memory = split(memory, padded(side.size))
    chosen, memory = split(memory, side.words)
    live, memory = split(memory, side.words)
    excluded, memory = split(memory, side.words)
    tight, memory = split(memory, side.words)
    unclaimed, memory = split(memory, side.words)
    unskippable, memory = split(memory, side.words)
    sizes, memory = split(memory, 2)
    return BranchSide(
        side, chosen, live, excluded, sizes, missed_chosen, missed_live, trail,
        tight, unclaimed, unskippable,
    ), memory  # fmt: skip


@inlined
def lay_out_branch(
    memory: Pointer, rows: PackedSide, columns: PackedSide
) -> tuple[Branch, Pointer]:
    """A branch, and the memory after it. The trail comes first, where `undo` expects it."""
    # On one path a vertex is at worst made not live, excluded and then dropped.
    trail, memory = split(memory, 1 + 6 * (rows.size + columns.size))
    row_side, memory = _lay_out_side(memory, rows, trail)
    column_side, memory = _lay_out_side(memory, columns, trail)
    return (row_side, column_side), memory


@inlined
def candidates(this: BranchSide, word: int) -> int:
    return this.live[word] & ~this.chosen[word]


@inlined
def _assign(trail: Pointer, bits: Pointer, word: int, value: int) -> bool:
    """Change a word so that `undo` can restore it. Returns whether it changed."""
    if bits[word] == value:
        return False
    length = trail[0]
    trail[length + 1], trail[length + 2] = distance(trail, bits) + word, bits[word]
    trail[0] = length + 2
    bits[word] = value
    return True


@inlined
def undo(memory: Pointer, length: int) -> None:
    """Take the branch that is laid out here back to when its trail was so long."""
    while memory[0] > length:
        memory[memory[memory[0] - 1]] = memory[memory[0]]
        memory[0] -= 2


@inlined
def include(this: BranchSide, word: int, members: int) -> bool:
    return _assign(this.trail, this.chosen, word, this.chosen[word] | members)


@inlined
def exclude(this: BranchSide, word: int, members: int) -> bool:
    _assign(this.trail, this.excluded, word, this.excluded[word] | members)
    return _assign(this.trail, this.live, word, this.live[word] & ~members)


@inlined
def keep_only(this: BranchSide, word: int, allowed: int) -> bool:
    """Forget the other candidates and excluded vertices. Returns whether a candidate went."""
    _assign(this.trail, this.excluded, word, this.excluded[word] & allowed)
    return _assign(this.trail, this.live, word, this.live[word] & (this.chosen[word] | allowed))


@inlined
def count_misses(this: BranchSide, other: BranchSide) -> int:
    """Refresh `other.sizes` and the misses of this side's vertices. Returns the work done."""
    side, groups = this.side, 0
    chosen = other.sizes[CHOSEN] = count(other.chosen, side.span)
    live = other.sizes[LIVE] = count(other.live, side.span)
    for word in range(side.words):
        rest = this.live[word] | this.excluded[word]
        while rest:
            shift, rest = next_group(rest)
            first = 64 * word + shift
            groups += 1
            missed = subtract_lanes(splat(chosen), overlap(side, first, other.chosen, side.span))
            store_lanes(advance(this.missed_chosen, first), missed)
            missed = subtract_lanes(splat(live), overlap(side, first, other.live, side.span))
            store_lanes(advance(this.missed_live, first), missed)
    return groups * (2 * side.span + 16)


@inlined
def at_most(counts: Pointer, word: int, members: int, most: int) -> int:
    """Those `members` of one word whose count is at most `most`."""
    over, rest = 0, members
    while rest:
        shift, rest = next_group(rest)
        over |= at_least(load_lanes(advance(counts, 64 * word + shift)), most + 1) << shift
    return members & ~over


@inlined
def total(counts: Pointer, members: Pointer, words: int) -> int:
    result = 0
    for word in range(words):
        rest = members[word] & ~at_most(counts, word, members[word], 0)
        while rest:
            result += counts[64 * word + lowest_bit(rest)]
            rest &= rest - 1
    return result


@inlined
def greatest(counts: Pointer, word: int, members: int, best: tuple[int, int]) -> tuple[int, int]:
    """The greatest count among `members` of one word and its vertex, or `best` if none beats it."""
    most, holder = best
    while members:
        vertex = 64 * word + lowest_bit(members)
        if counts[vertex] > most:
            most, holder = counts[vertex], vertex
        members &= members - 1
    return most, holder


@inlined
def either_side(row: tuple[int, int], column: tuple[int, int]) -> tuple[int, int, int]:
    """The greater of two results of `greatest`: its count, its side and its vertex."""
    return (row[0], ROWS, row[1]) if row[0] >= column[0] else (column[0], COLUMNS, column[1])


@inlined
def greatest_candidate(this: BranchSide, counts: Pointer) -> tuple[int, int]:
    best = -1, NO_VERTEX
    for word in range(this.side.words):
        best = greatest(counts, word, candidates(this, word), best)
    return best


@inlined
def most_missing_candidate(branch: Branch) -> tuple[int, int]:
    """The side and index of the candidate that misses the most live vertices."""
    rows, columns = branch
    row = greatest_candidate(rows, rows.missed_live)
    _, side, vertex = either_side(row, greatest_candidate(columns, columns.missed_live))
    return side, vertex


@inlined
def most_missing_non_neighbour(this: BranchSide, other: BranchSide, vertex: int) -> tuple[int, int]:
    """Of the candidates that a vertex of this side misses: the most live misses, and whose."""
    adjacent, best = neighbours(this.side, vertex), (-1, NO_VERTEX)
    for word in range(other.side.words):
        missed = candidates(other, word) & ~adjacent[LANES * word]
        best = greatest(other.missed_live, word, missed, best)
    return best
