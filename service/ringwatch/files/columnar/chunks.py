"""A chunk of a file: a block of rows that were read by the column, and the other records."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from operator import itemgetter

import numpy as np

from ringwatch.events.tables import Array, Indices
from ringwatch.files.formats.subject import Record

Numbered = list[tuple[int, Record]]
"""Records, each with its line number."""


@dataclass(frozen=True)
class RowBlock:
    """Rows of a file as columns: Arrow arrays, or for JSON a `JsonColumn` each."""

    keys: tuple[str, ...]
    columns: dict[str, Array]
    """At least those of `keys` that the reader's subject needs."""
    lines: Indices
    """The line number of each row."""
    records: Callable[[Indices], list[Record]]
    """Gives the rows at some indices as the row reader would have."""

    def __len__(self) -> int:
        return len(self.lines)

    def take(self, rows: Indices) -> "RowBlock":
        """The block of the rows at these indices, which are in order."""
        columns = {key: values.take(rows) for key, values in self.columns.items()}
        return replace(
            self, columns=columns, lines=self.lines[rows], records=lambda it: self.records(rows[it])
        )

    def numbered(self, rows: Indices) -> Numbered:
        """The rows at these indices, which are in order, as records."""
        records = self.records(rows) if len(rows) else []
        return list(zip(self.lines[rows].tolist(), records, strict=True))


NO_BLOCK = RowBlock((), {}, np.zeros(0, np.int64), lambda rows: [])


@dataclass(frozen=True)
class Chunk:
    """Consecutive records of a file. Line numbers tell how its two parts interleave."""

    singles: Numbered
    """The records that the row reader has read."""
    block: RowBlock = NO_BLOCK

    def __len__(self) -> int:
        return len(self.singles) + len(self.block)

    def split(self, count: int) -> tuple[Numbered, "Chunk"]:
        """Its first `count` records in order, and a chunk of the others."""
        rows = np.arange(len(self.block))
        records = sorted(self.singles + self.block.numbered(rows[:count]), key=itemgetter(0))
        return records[:count], Chunk(records[count:], self.block.take(rows[count:]))
