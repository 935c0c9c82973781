"""The state of a search that branches on both sides, with a trail to undo its changes."""

from typing import NamedTuple

from denseblocks.kernels.base.bitsets import Side, count, next_group, overlap, padded, words_for
from denseblocks.kernels.base.intrinsics import (
    Pointer,
    address_of,
    advance,
    pointer_at,
    splat,
    store_lanes,
    subtract_lanes,
)
from denseblocks.kernels.base.jit import inlined, step

ROWS, COLUMNS = 0, 1
CHOSEN, LIVE = 0, 1  # indices of `Half.sizes`


class Half(NamedTuple):
    """One side's vertices. Live ones are chosen or candidates; excluded ones test maximality."""

    side: Side
    chosen: Pointer
    live: Pointer
    excluded: Pointer
    scratch: Pointer  # a bitset
    sizes: Pointer
    missed_chosen: Pointer  # for each vertex, how many of the other side's chosen it misses
    missed_live: Pointer
    trail: Pointer  # its length, then pairs of an address and the word that was there


Halves = tuple[Half, Half]


@inlined
def half_words(size: int) -> int:
    return 2 * padded(size) + 4 * words_for(size) + 2


@inlined
def trail_words(vertices: int) -> int:
    # On one path a vertex is at worst made not live, excluded and then dropped.
    return 1 + 6 * vertices


@inlined
def half_at(side: Side, memory: Pointer, trail: Pointer) -> Half:
    chosen = advance(memory, 2 * padded(side.size))
    return Half(
        side,
        chosen,
        advance(chosen, side.words),
        advance(chosen, 2 * side.words),
        advance(chosen, 3 * side.words),
        advance(chosen, 4 * side.words),
        memory,
        advance(memory, padded(side.size)),
        trail,
    )


@inlined
def candidates(half: Half, word: int) -> int:
    return half.live[word] & ~half.chosen[word]


@inlined
def assign(half: Half, bits: Pointer, word: int, value: int) -> bool:
    """Change a word so that `undo` can restore it. Returns whether it changed."""
    if bits[word] == value:
        return False
    length = half.trail[0]
    half.trail[length + 1], half.trail[length + 2] = address_of(advance(bits, word)), bits[word]
    half.trail[0] = length + 2
    bits[word] = value
    return True


@inlined
def include(half: Half, word: int, members: int) -> bool:
    return assign(half, half.chosen, word, half.chosen[word] | members)


@inlined
def exclude(half: Half, word: int, members: int) -> bool:
    assign(half, half.excluded, word, half.excluded[word] | members)
    return assign(half, half.live, word, half.live[word] & ~members)


@inlined
def undo(trail: Pointer, length: int) -> None:
    while trail[0] > length:
        pointer_at(trail[trail[0] - 1])[0] = trail[trail[0]]
        trail[0] -= 2


@step
def count_misses(this: Half, other: Half) -> int:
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
