"""Looks at the columns that no field took, for a rating or a status that the user may want."""

from collections import Counter

import numpy as np

from ringwatch.events.tables import ReviewTable
from ringwatch.files.checks.ratings import unmapped_rating_note
from ringwatch.files.checks.statuses import Statuses
from ringwatch.files.columnar.chunks import RowBlock
from ringwatch.files.formats.cells import cell_text, cell_texts
from ringwatch.files.reviews.columns import ReviewColumns, Row, layouts_of


class UnusedColumns:
    """The unused columns of one file. `wants_ratings` is false if that field is switched off."""

    def __init__(self, columns: ReviewColumns, wants_ratings: bool) -> None:
        self._columns, self._statuses = columns, Statuses()
        self._rating_note: str | None = None
        self._lacks_ratings, self._lacks_deletions = wants_ratings, True

    def add(self, block: RowBlock, singles: list[Row], reviews: ReviewTable) -> None:
        """Look at a chunk: its block, its other rows, and the reviews that it gave."""
        rows, layouts = [row for row in singles if type(row) is dict], layouts_of(singles)
        if self._rating_note is None:
            fields = [self._columns.fields(keys) for keys in layouts]
            used = {path for some in fields for path in some.values()}
            self._rating_note = unmapped_rating_note(rows, used)
        for column in {it for keys in layouts for it in self._columns.statuses(keys)}:
            texts = Counter(cell_text(row.get(column)) for row in rows)
            self._statuses.add(column, texts.items())
        for column in block.columns.keys() & self._columns.statuses(block.keys):
            values, indices = cell_texts(block.columns[column])
            self._statuses.add(column, zip(values, np.bincount(indices).tolist(), strict=True))
        # A file that has given a rating, or a deletion, needs no other column for those.
        self._lacks_ratings &= reviews["rating"].null_count == len(reviews)
        self._lacks_deletions &= not reviews["deleted"].true_count

    def notes(self) -> list[str]:
        """The notes on a rating or a status that may have been overlooked."""
        notes = [self._rating_note] if self._rating_note and self._lacks_ratings else []
        return notes + self._statuses.notes() * self._lacks_deletions
