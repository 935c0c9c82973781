"""Applies a file's rows that ask for a user to be erased."""

from collections.abc import Sequence

import numpy as np
import pyarrow as pa
from pyarrow import compute as pc

from ringwatch.events.review import Erasure
from ringwatch.events.tables import ReviewTable, mask_of, reviews_in


class ErasureFilter:
    """Leaves out each erased user's reviews, up to the time of the request."""

    def __init__(self, requests: Sequence[Erasure]) -> None:
        self._until = {
            (it.user, it.market): it.time for it in sorted(requests, key=lambda it: it.time)
        }
        self._users = pa.array({it.user for it in requests}, pa.string())

    def applied_to(self, table: ReviewTable) -> ReviewTable:
        """The table without those reviews."""
        erased = mask_of(pc.is_in(table["user"], self._users))
        erased[np.flatnonzero(erased)] = [
            it.time <= max(self._until.get((it.user, market), -1) for market in (it.market, None))
            for it in reviews_in(table.filter(erased))
        ]
        return table.filter(~erased)
