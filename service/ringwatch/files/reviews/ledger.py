"""Accounts for every row of a file: kept as a review, taken as an erasure, or skipped as broken."""

from operator import itemgetter

import numpy as np
import pyarrow as pa

from ringwatch.errors import RingwatchError
from ringwatch.events.review import Erasure
from ringwatch.events.tables import SCHEMA, ReviewTable
from ringwatch.files.checks.broken_rows import BrokenRows
from ringwatch.files.checks.ids import IdColumn
from ringwatch.files.opening.source import EmptyFileError, OtherFileError, Source
from ringwatch.files.reviews.parsing import ParsedChunk

_HOPELESS = 20_000  # rows with not one review among them
_IDS = {"user": "user_id", "product": "product_id", "market": "market"}


class Ledger:
    """The account of one file. It refuses a file that is mostly broken, or any if `strict`."""

    def __init__(self, source: Source, strict: bool) -> None:
        self._source, self._broken, self._good = source, BrokenRows(source.name, strict), 0
        self._ids = {column: IdColumn(field) for column, field in _IDS.items()}
        self.erasures: list[Erasure] = []
        self.lacking: OtherFileError | None = None
        """The column that the first rows lack, which is the cause if no later row is a review."""

    def enter(self, chunk: ParsedChunk) -> ReviewTable:
        """Count a chunk's rows, and return its reviews with their ids normalised."""
        table, lines, others = chunk.table, chunk.lines, list(chunk.others)
        for name, column in self._ids.items():
            ids, lost = column.normalised(table[name])
            table = table.set_column(SCHEMA.get_field_index(name), name, ids)
            if lost:
                others += zip(lines[list(lost)].tolist(), lost.values(), strict=True)
                kept = np.delete(np.arange(len(table)), list(lost))
                table, lines = table.take(kept), lines[kept]
        for line, other in sorted(others, key=itemgetter(0)):
            if isinstance(other, Erasure):
                (user,), lost = self._ids["user"].normalised(pa.array([other.user]))
                self.erasures.append(other if lost else other._replace(user=user.as_py()))
            else:
                self._broken.add(line, other)
        self._good += len(table)
        broken = len(self._broken) if self.lacking else self._broken.malformed
        if not self._good and broken >= _HOPELESS:
            raise self._too_many_broken()
        return table

    def close(self) -> list[str]:
        """Refuse a file that is empty or mostly broken. Returns the note on any skipped rows."""
        read = self._good + len(self.erasures)
        if self._broken.malformed > read or (self._broken and not read):
            raise self._too_many_broken()
        if not read:
            name = self._source.name
            raise EmptyFileError(f"{name} has no reviews", ": nothing follows its header")
        note = f"{self._source.name}: Skipped {self._share()} rows:{self._broken.causes()}"
        return [note] if self._broken else []

    def id_notes(self) -> list[str]:
        """What the user should know about how ids were read."""
        notes = [note for column in self._ids.values() for note in column.notes()]
        if self._source.guessed_encoding:
            notes.append(
                f"{self._source.name} is not UTF-8, and was read as Windows-1252. If it uses "
                "another code page, ids will be misspelt: pass --encoding"
            )
        return notes

    def _too_many_broken(self) -> RingwatchError:
        if self.lacking and not self._good:
            return self.lacking
        doubt = "\nIt is not UTF-8, which may be the cause: see --encoding"
        return RingwatchError(
            f"most rows of {self._source.name} are broken ({self._share()}):"
            f"{self._broken.causes()}{doubt * self._source.guessed_encoding}"
        )

    def _share(self) -> str:
        return f"{len(self._broken):,} of {len(self._broken) + self._good:,}"
