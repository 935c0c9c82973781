"""Strings packed end to end, and a hash table over them."""

import numpy as np
from numpy.typing import NDArray

from denseblocks.kernels.base.jit import kernel, step
from ringwatch.events.columns import Texts

Ids = NDArray[np.int32]
ABSENT = -1
_AHEAD = 64


@step
def _hash(texts: Texts, index: int, seed: int) -> int:
    mixed = seed
    for at in range(texts.starts[index], texts.starts[index + 1]):
        mixed = (mixed ^ (texts.letters[at] + 1)) * 0x2545F4914F6CDD1D
        mixed ^= (mixed >> 29) & 0x7FFFFFFFF
    return mixed


@step
def _equal(these: Texts, this: int, those: Texts, that: int) -> bool:
    length = these.starts[this + 1] - these.starts[this]
    if length != those.starts[that + 1] - those.starts[that]:
        return False
    for at in range(length):
        if these.letters[these.starts[this] + at] != those.letters[those.starts[that] + at]:
            return False
    return True


@step
def _copy(source: Texts, index: int, target: Texts, place: int) -> None:
    end = target.starts[place]
    for at in range(source.starts[index], source.starts[index + 1]):
        target.letters[end] = source.letters[at]
        end += 1
    target.starts[place + 1] = end


@step
def _fetch_ahead(table: Ids, known: Texts, seed: int, texts: Texts, first: int, slots: Ids) -> None:
    """Note the next few texts' slots, and touch what each will be compared with.

    Loads that do not wait for each other overlap, which halves the time in a large table.
    """
    last, touched = min(first + _AHEAD, len(slots)), 0
    for index in range(first, last):
        slots[index] = _hash(texts, index, seed) & (len(table) - 1)
    for index in range(first, last):
        touched |= table[slots[index]]
    for index in range(first, last):
        touched |= known.starts[max(table[slots[index]], 0)]
    for index in range(first, last):
        start = known.starts[max(table[slots[index]], 0)]
        touched |= known.letters[start] if start < len(known.letters) else 0
    slots[first] |= (touched & 1) << 31  # keeps the loads from being optimised away


@kernel
def look_up(
    table: Ids, known: Texts, count: int, seed: int, texts: Texts, insert: bool, ids: Ids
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
def take(source: Texts, ids: Ids, target: Texts) -> None:
    for place in range(len(ids)):
        _copy(source, ids[place], target, place)


@kernel
def fingerprints(texts: Texts, ids: Ids) -> NDArray[np.int64]:
    hashes = np.zeros(len(ids), np.int64)
    for place in range(len(ids)):
        hashes[place] = _hash(texts, ids[place], 0)
    return hashes
