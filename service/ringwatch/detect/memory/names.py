"""Numbers for ids. Ten million of them in a dict of strings would take more than the window."""

from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from ringwatch.detect.kernels import texts as kernels
from ringwatch.detect.kernels.texts import ABSENT, Ids
from ringwatch.events.columns import Texts

# Differs by process, so that nobody can craft ids that collide. No result depends on it.
_SEED = hash("ringwatch")
_BYTES_PER_NAME = 20


class Names:
    def __init__(self) -> None:
        self._count = 0
        self._known = Texts(np.zeros(0, np.uint8), np.zeros(1, np.int64))
        self._table: Ids = np.full(4, ABSENT, np.int32)

    def __len__(self) -> int:
        return self._count

    @property
    def nbytes(self) -> int:
        """With the table at its usual size, so that how names were batched does not matter."""
        return int(self._known.starts[self._count]) + _BYTES_PER_NAME * self._count

    def add(self, texts: Texts) -> Ids:
        self._make_room(len(texts.starts) - 1, int(texts.starts[-1]))
        return self._look_up(texts, insert=True)

    def find(self, texts: Texts) -> Ids:
        """The ids of those texts that are known."""
        ids = self._look_up(texts, insert=False)
        return ids.compress(ids != ABSENT)

    def text_of(self, ids: Ids) -> list[str]:
        letters, starts = self.take(ids)
        raw = letters.tobytes()
        return [raw[start:end].decode() for start, end in pairwise(starts.tolist())]

    def fingerprints(self, ids: Ids) -> NDArray[np.int64]:
        """Hashes that, unlike the ids, do not depend on which name was seen first."""
        return kernels.fingerprints(self._known, ids)

    def only(self, ids: Ids) -> "Names":
        """These names alone, numbered in the order given."""
        kept = Names()
        kept._known, kept._count = self.take(ids), len(ids)
        kept._rebuild(len(ids))
        return kept

    def take(self, ids: Ids) -> Texts:
        length = (self._known.starts[ids + 1] - self._known.starts[ids]).sum()
        taken = Texts(np.empty(length, np.uint8), np.zeros(len(ids) + 1, np.int64))
        kernels.take(self._known, ids, taken)
        return taken

    def _look_up(self, texts: Texts, insert: bool) -> Ids:
        ids = np.empty(len(texts.starts) - 1, np.int32)
        self._count = kernels.look_up(
            self._table, self._known, self._count, _SEED, texts, insert, ids
        )
        return ids

    def _make_room(self, names: int, letters: int) -> None:
        names, letters = self._count + names, int(self._known.starts[self._count]) + letters
        if letters > len(self._known.letters) or names >= len(self._known.starts):
            old = self._known
            new = Texts(np.empty(letters * 3 // 2, np.uint8), np.zeros(2 * names, np.int64))
            used = old.starts[self._count]
            new.letters[:used] = old.letters[:used]
            new.starts[: self._count + 1] = old.starts[: self._count + 1]
            self._known = new
        if 3 * names >= 2 * len(self._table):
            self._rebuild(names)

    def _rebuild(self, room: int) -> None:
        self._table = np.full(4 << (room // 2).bit_length(), ABSENT, np.int32)
        held = Texts(self._known.letters, self._known.starts[: self._count + 1])
        # Each text is copied onto itself. The count stays, since another thread may be reading it.
        ids = np.empty(self._count, np.int32)
        kernels.look_up(self._table, self._known, 0, _SEED, held, True, ids)
