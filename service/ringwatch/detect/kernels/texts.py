"""Strings packed end to end, and a hash table over them."""

import numpy as np
from numpy.typing import NDArray

from denseblocks.kernels.base.jit import kernel, step
from ringwatch.events.strings import StringArray

Ids = NDArray[np.int32]
ABSENT = -1
_AHEAD = 64


@step
def _hash(texts: StringArray, index: int, seed: int) -> int:
    mixed = seed
    for at in range(texts.offsets[index], texts.offsets[index + 1]):
        mixed = (mixed ^ (texts.data[at] + 1)) * 0x2545F4914F6CDD1D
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
def _copy(source: StringArray, index: int, target: StringArray, place: int) -> None:
    end = target.offsets[place]
    for at in range(source.offsets[index], source.offsets[index + 1]):
        target.data[end] = source.data[at]
        end += 1
    target.offsets[place + 1] = end


@step
def _fetch_ahead(
    table: Ids, known: StringArray, seed: int, texts: StringArray, first: int, slots: Ids
) -> None:
    """Note the next few texts' slots, and touch what each will be compared with.

    Loads that do not wait for each other overlap, which halves the time in a large table.
    """
    last, touched = min(first + _AHEAD, len(slots)), 0
    for index in range(first, last):
        slots[index] = _hash(texts, index, seed) & (len(table) - 1)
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
    texts: StringArray,
    insert: bool,
    ids: Ids,
) -> int:
    """Fill in each text's id, and return how many texts are now known. There must be room."""
    mask = len(table) - 1
    for index in range(len(ids)):
        if index % _AHEAD == 0:
            _fetch_ahead(table, known, seed, texts, index, ids)
        slot = ids[index] & mask
        while table[slot] != ABSENT and not _equal(known, table[slot], texts, index):
            slot = (slot + 1) & mask
        if insert and table[slot] == ABSENT:
            _copy(texts, index, known, count)
            table[slot] = count
            count += 1
        ids[index] = table[slot]
    return count


@kernel
def take(source: StringArray, ids: Ids, target: StringArray) -> None:
    for place in range(len(ids)):
        _copy(source, ids[place], target, place)


@kernel
def fingerprints(texts: StringArray, ids: Ids) -> NDArray[np.int64]:
    hashes = np.zeros(len(ids), np.int64)
    for place in range(len(ids)):
        hashes[place] = _hash(texts, ids[place], 0)
    return hashes
