"""Bitsets, and bit matrices laid out so that one instruction serves eight vertices."""

from typing import NamedTuple

from denseblocks.kernels.base.intrinsics import (
    LANES,
    Lanes,
    Pointer,
    add_lanes,
    advance,
    at_least,
    lowest_bit,
    mask_lanes,
    popcount,
    popcount_lanes,
)
from denseblocks.kernels.base.jit import inlined


class PackedSide(NamedTuple):
    """One side of a subproblem. Each group of eight vertices interleaves its neighbour bitsets."""

    size: int
    words: int  # in a bitset of this side
    span: int  # words in a bitset of the other side
    matrix: Pointer
    ids: Pointer


@inlined
def words_for(bits: int) -> int:
    return (bits + 63) >> 6


@inlined
def padded(count: int) -> int:
    return (count + LANES - 1) & -LANES


@inlined
def has(bits: Pointer, index: int) -> bool:
    return (bits[index >> 6] >> (index & 63)) & 1 != 0


@inlined
def add(bits: Pointer, index: int) -> None:
    bits[index >> 6] |= 1 << (index & 63)


@inlined
def remove(bits: Pointer, index: int) -> None:
    bits[index >> 6] &= ~(1 << (index & 63))


@inlined
def first_bits(count: int) -> int:
    """A word with its lowest `count` bits set, for any count."""
    return -1 if count >= 64 else (1 << max(count, 0)) - 1


@inlined
def set_range(bits: Pointer, words: int, first: int, end: int) -> None:
    for word in range(words):
        bits[word] = first_bits(end - 64 * word) & ~first_bits(first - 64 * word)


@inlined
def clear(target: Pointer, words: int) -> None:
    for word in range(words):
        target[word] = 0


@inlined
def copy(target: Pointer, source: Pointer, words: int) -> None:
    for word in range(words):
        target[word] = source[word]


@inlined
def count(bits: Pointer, words: int) -> int:
    total = 0
    for word in range(words):
        total += popcount(bits[word])
    return total


@inlined
def count_both(first: Pointer, second: Pointer, words: int) -> int:
    total = 0
    for word in range(words):
        total += popcount(first[word] & second[word])
    return total


@inlined
def next_member(bits: Pointer, words: int, start: int) -> int:
    """The least member from `start` on, or -1."""
    word = start >> 6
    if word >= words:
        return -1
    rest = bits[word] & (-1 << (start & 63))
    while rest == 0:
        word += 1
        if word == words:
            return -1
        rest = bits[word]
    return 64 * word + lowest_bit(rest)


@inlined
def neighbours(side: PackedSide, vertex: int) -> Pointer:
    """A vertex's neighbours. Word `w` of them is at index `LANES * w`."""
    return advance(side.matrix, (vertex & -LANES) * side.span + (vertex & (LANES - 1)))


@inlined
def next_group(rest: int) -> tuple[int, int]:
    """Split the lowest occupied group of eight off a word: its first bit, and what remains."""
    shift = lowest_bit(rest) & -LANES
    return shift, rest & ~(255 << shift)


@inlined
def overlap(side: PackedSide, first: int, others: Pointer, words: int) -> Lanes:
    """How many of `others` each of the eight vertices from `first` is adjacent to."""
    group = advance(side.matrix, first * side.span)
    total = popcount_lanes(mask_lanes(group, others[0]))
    word = 1
    while word < words:
        shared = mask_lanes(advance(group, LANES * word), others[word])
        total = add_lanes(total, popcount_lanes(shared))
        word += 1
    return total


@inlined
def with_degree(side: PackedSide, word: int, members: int, others: Pointer, least: int) -> int:
    """Those `members` of one word that are adjacent to at least `least` of `others`."""
    passing, rest = 0, members
    while rest:
        shift, rest = next_group(rest)
        passing |= at_least(overlap(side, 64 * word + shift, others, side.span), least) << shift
    return passing & members
