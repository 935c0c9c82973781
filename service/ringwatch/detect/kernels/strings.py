"""Kernels on string arrays: hashing, copying, and a hash table with linear probing."""

import numpy as np
from numpy.typing import NDArray

from denseblocks.jit import kernel, step
from ringwatch.events.strings import StringArray

Ids = NDArray[np.int32]
ABSENT = -1
_AHEAD = 64


@step
def _hash(strings: StringArray, index: int, seed: int) -> int:
    mixed = seed
    for at in range(strings.offsets[index], strings.offsets[index + 1]):
        mixed = (mixed ^ (strings.data[at] + 1)) * 0x2545F4914F6CDD1D
        mixed ^= (mixed >> 29) & 0x7FFFFFFFF
    return mixed


@step
def _equal(these: StringArray, this: int, those: StringArray, that: int) -> bool:
    length = these.offsets[this + 1] - these.offsets[this]
    if length != those.offsets[that + 1] - those.offsets[that]:
        return False
    for at in range(length):
        if these.data[these.offsets[this] + at] != those.data[those.offsets[that] + at]:
            return False
    return True


@step
def _copy(source: StringArray, index: int, target: StringArray, position: int) -> None:
    end = target.offsets[position]
    for at in range(source.offsets[index], source.offsets[index + 1]):
        target.data[end] = source.data[at]
        end += 1
    target.offsets[position + 1] = end


@step
def _prefetch(
    table: Ids, known: StringArray, seed: int, strings: StringArray, first: int, slots: Ids
) -> None:
    """Write the next few strings' hash slots to `slots`, and load what each is compared with.

    Loads that do not wait for each other overlap, which halves the time in a large table.
    """
    last, touched = min(first + _AHEAD, len(slots)), 0
    for index in range(first, last):
        slots[index] = _hash(strings, index, seed) & (len(table) - 1)
    for index in range(first, last):
        touched |= table[slots[index]]
    for index in range(first, last):
        touched |= known.offsets[max(table[slots[index]], 0)]
    for index in range(first, last):
        start = known.offsets[max(table[slots[index]], 0)]
        touched |= known.data[start] if start < len(known.data) else 0
    slots[first] |= (touched & 1) << 31  # keeps the loads from being optimised away


@kernel
def look_up(
    table: Ids,
    known: StringArray,
    count: int,
    seed: int,
    strings: StringArray,
    insert: bool,
    ids: Ids,
) -> int:
    """Write each string's number to `ids`, and return how many strings are now known.

    `table` indexes the first `count` strings of `known`. An unknown string is appended if `insert`,
    for which the caller must have reserved space, and otherwise gets ABSENT.
    """
    mask = len(table) - 1
    for index in range(len(ids)):
        if index % _AHEAD == 0:
            _prefetch(table, known, seed, strings, index, ids)
        slot = ids[index] & mask
        while table[slot] != ABSENT and not _equal(known, table[slot], strings, index):
            slot = (slot + 1) & mask
        if insert and table[slot] == ABSENT:
            _copy(strings, index, known, count)
            table[slot] = count
            count += 1
        ids[index] = table[slot]
    return count


@kernel
def take(source: StringArray, ids: Ids, target: StringArray) -> None:
    """Copy the strings at these indices into `target`, which must be large enough."""
    for index in range(len(ids)):
        _copy(source, ids[index], target, index)


@kernel
def fingerprints(strings: StringArray, ids: Ids) -> NDArray[np.int64]:
    """Return an unseeded hash of the string at each of these indices."""
    hashes = np.zeros(len(ids), np.int64)
    for index in range(len(ids)):
        hashes[index] = _hash(strings, ids[index], 0)
    return hashes
