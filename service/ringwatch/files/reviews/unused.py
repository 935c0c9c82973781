"""Looks at the columns that no field took, for a rating or a status that the user may want."""

from collections import Counter
from typing import Any

import numpy as np

from ringwatch.events.tables import Mask, ReviewTable
from ringwatch.files.checks.ratings import unmapped_rating_note
from ringwatch.files.checks.statuses import Statuses
from ringwatch.files.formats.cells import cell_text, cell_texts
from ringwatch.files.reviews.chunks import Chunk
from ringwatch.files.reviews.columns import Columns


class UnusedColumns:
    def __init__(self, columns: Columns, wants_ratings: bool) -> None:
        self._columns, self._statuses = columns, Statuses()
        self._rating_note: str | None = None
        self._lacks_ratings, self._lacks_deletions = wants_ratings, True

    def add(self, chunk: Chunk, by_row: Mask, records: list[Any]) -> None:
        """`records` are those of the chunk that are read `by_row`, as all of the first are."""
        rows = [row for row in records if type(row) is dict]
        layouts = set(map(tuple, rows))
        if self._rating_note is None:
            fields = [self._columns.fields(keys) for keys in layouts]
            used = {path for some in fields for path in some.values()}
            self._rating_note = unmapped_rating_note(rows, used)
        for column in {it for keys in layouts for it in self._columns.statuses(keys)}:
            texts = Counter(cell_text(row.get(column)) for row in rows)
            self._statuses.add(column, texts.items())
        for block, in_block, places in chunk.parts:
            for column in block.columns.keys() & self._columns.statuses(block.keys):
                values, indices = cell_texts(block.columns[column].take(in_block[~by_row[places]]))
                self._statuses.add(column, zip(values, np.bincount(indices).tolist(), strict=True))

    def compare(self, reviews: ReviewTable) -> None:
        """A file that has given a rating, or a deletion, needs no other column for those."""
        self._lacks_ratings &= reviews["rating"].null_count == len(reviews)
        self._lacks_deletions &= not reviews["deleted"].true_count

    def notes(self) -> list[str]:
        notes = [self._rating_note] if self._rating_note and self._lacks_ratings else []
        return notes + self._statuses.notes() * self._lacks_deletions
