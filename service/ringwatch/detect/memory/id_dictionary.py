"""Dictionary encoding of user or product ids: each distinct string gets a dense 32-bit number.

The strings are packed in one array, under an open-addressing hash table. Ten million of them in a
Python dict would take more memory than the window's reviews.
"""

from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from ringwatch.detect.kernels import strings as kernels
from ringwatch.detect.kernels.strings import ABSENT, Ids
from ringwatch.events.strings import StringArray

# Differs by process, so that nobody can craft ids that collide. No result depends on it.
_SEED = hash("ringwatch")
_BYTES_PER_NAME = 20


class IdDictionary:
    """Maps strings to numbers and back. Values are given out in order of first appearance."""

    def __init__(self) -> None:
        self._count = 0
        self._known = StringArray(np.zeros(0, np.uint8), np.zeros(1, np.int64))
        self._table: Ids = np.full(4, ABSENT, np.int32)

    def __len__(self) -> int:
        return self._count

    @property
    def nbytes(self) -> int:
        """The memory used. The table counts at its usual size, so batching has no effect."""
        return int(self._known.offsets[self._count]) + _BYTES_PER_NAME * self._count

    def add(self, strings: StringArray) -> Ids:
        """Return each string's number, giving new strings new numbers."""
        self._reserve(len(strings.offsets) - 1, int(strings.offsets[-1]))
        return self._look_up(strings, insert=True)

    def find(self, strings: StringArray) -> Ids:
        """Return the numbers of those strings that are known, and leave out the rest."""
        ids = self._look_up(strings, insert=False)
        return ids.compress(ids != ABSENT)

    def strings_of(self, ids: Ids) -> list[str]:
        """Return the strings with these numbers, as Python strings."""
        taken = self.take(ids)
        raw = taken.data.tobytes()
        return [raw[start:end].decode() for start, end in pairwise(taken.offsets.tolist())]

    def fingerprints(self, ids: Ids) -> NDArray[np.int64]:
        """Return a hash of each of these strings. Unlike its number, it ignores arrival order."""
        return kernels.fingerprints(self._known, ids)

    def only(self, ids: Ids) -> "IdDictionary":
        """Return a new dictionary of these strings alone, numbered in the order given."""
        kept = IdDictionary()
        kept._known, kept._count = self.take(ids), len(ids)
        kept._rebuild(len(ids))
        return kept

    def take(self, ids: Ids) -> StringArray:
        """Return the strings with these numbers, as a string array."""
        length = (self._known.offsets[ids + 1] - self._known.offsets[ids]).sum()
        taken = StringArray(np.empty(length, np.uint8), np.zeros(len(ids) + 1, np.int64))
        kernels.take(self._known, ids, taken)
        return taken

    def _look_up(self, strings: StringArray, insert: bool) -> Ids:
        ids = np.empty(len(strings.offsets) - 1, np.int32)
        self._count = kernels.look_up(
            self._table, self._known, self._count, _SEED, strings, insert, ids
        )
        return ids

    def _reserve(self, names: int, size: int) -> None:
        names, size = self._count + names, int(self._known.offsets[self._count]) + size
        if size > len(self._known.data) or names >= len(self._known.offsets):
            old = self._known
            new = StringArray(np.empty(size * 3 // 2, np.uint8), np.zeros(2 * names, np.int64))
            used = old.offsets[self._count]
            new.data[:used] = old.data[:used]
            new.offsets[: self._count + 1] = old.offsets[: self._count + 1]
            self._known = new
        if 3 * names >= 2 * len(self._table):
            self._rebuild(names)

    def _rebuild(self, room: int) -> None:
        self._table = np.full(4 << (room // 2).bit_length(), ABSENT, np.int32)
        held = StringArray(self._known.data, self._known.offsets[: self._count + 1])
        # Each text is copied onto itself. The count stays, since another thread may be reading it.
        ids = np.empty(self._count, np.int32)
        kernels.look_up(self._table, self._known, 0, _SEED, held, True, ids)
