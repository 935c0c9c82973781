"""Hashes many strings at once. It uses NumPy alone, so that reading waits for no compiler."""

import numpy as np
from numpy.typing import NDArray

from ringwatch.events.strings import StringArray

Hashes = NDArray[np.uint64]

_WORD = 8
_FIRST_BYTES = np.array([2 ** (8 * count) - 1 for count in range(_WORD + 1)], np.uint64)
# Differs by process, so that nobody can craft ids that collide.
_SEED = np.uint64(hash("ringwatch") % 2**64)
_ODD = np.uint64(0x9E3779B97F4A7C15)


def hashes_of(texts: StringArray) -> Hashes:
    """A 64-bit hash of each string, which differs from one process to the next."""
    padded = np.concatenate([texts.data, np.zeros(_WORD, np.uint8)])
    words = np.ndarray(len(padded) - _WORD + 1, "<u8", padded, strides=(1,))  # one at every byte
    offsets, left = texts.offsets[:-1], np.diff(texts.offsets)
    hashes = going = mixed(left.astype(np.uint64) + _SEED)
    indices = np.arange(len(left))
    while len(indices):
        word = words[offsets] & _FIRST_BYTES[np.minimum(left, _WORD)]
        hashes[indices] = going = mixed(going ^ word)
        offsets, left = offsets + _WORD, left - _WORD
        if left.min() <= 0:
            more = left > 0
            indices, going, offsets, left = indices[more], going[more], offsets[more], left[more]
    return hashes


def mixed(words: Hashes) -> Hashes:
    """Scramble words one to one, so that every bit of a word affects every other."""
    for _ in range(2):
        words = words * _ODD
        words ^= words >> np.uint64(32)
    return words
