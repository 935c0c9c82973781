"""Reads one file as tables of reviews. It holds the order of the steps, and no step itself."""

from collections.abc import Callable, Iterator
from typing import Any

from ringwatch.events.layouts import Path
from ringwatch.events.row_parser import RowParser
from ringwatch.events.tables import ReviewTable
from ringwatch.files.columnar.chunks import Chunk
from ringwatch.files.columnar.reader import chunks_of, sample_first
from ringwatch.files.opening.folders import partition_of
from ringwatch.files.opening.source import OtherFileError, Source
from ringwatch.files.reviews.columns import REQUIRED, ReviewColumns, Row, layouts_of
from ringwatch.files.reviews.inference import Inference
from ringwatch.files.reviews.ledger import Ledger
from ringwatch.files.reviews.parsing import ChunkParser
from ringwatch.files.reviews.selection import Selection
from ringwatch.files.reviews.unused import UnusedColumns
from ringwatch.settings import Parsing, Reading

Describe = Callable[[Source, str], None]


class ReviewFile:
    """One file of reviews, to be read once. `now` is the present, in microseconds."""

    def __init__(self, source: Source, parsing: Parsing, reading: Reading, now: int) -> None:
        self._source, self._reading = source, reading
        self.parser = RowParser(parsing, now, from_file=True)
        self.ledger = Ledger(source, reading.strict)
        tested, partition = [it.column for it in reading.where], partition_of(source.inside)
        self._columns = ReviewColumns(source.name, parsing.fields, partition, tested)
        self._chunk_parser = ChunkParser(self.parser, self._columns)
        self._inference = Inference(source.name, self.parser, self._columns)
        self._unused = UnusedColumns(self._columns, parsing.fields.get("rating") != "")
        self._described: set[tuple[str, Path]] = set()
        self.keys: dict[str, None] = {}
        """The columns of its first chunk."""
        self.fields: set[str] = set()
        self.notes: list[str] = []
        """What the user should know, once it has been read."""

    def tables(self, describe: Describe) -> Iterator[ReviewTable]:
        """Its reviews, a chunk at a time. `describe` is told of each new mapping of columns."""
        source, columns = self._source, self._columns
        selection = Selection(source.name, self._reading.where, columns)
        chunks = selection.applied_to(chunks_of(source, self._reading, columns))
        for chunk in sample_first(chunks, source.stream):
            yield self._reviews_in(chunk, describe)
        self.notes = [f"{source.name}: {note}" for note in self._inference.notes]
        self.notes += source.notes + self.ledger.close() + selection.notes()
        self.notes += [f"{source.name}: {note}" for note in self._unused.notes()]
        self.notes += self.ledger.id_notes()

    def _reviews_in(self, chunk: Chunk, describe: Describe) -> ReviewTable:
        inference, parser = self._inference, self._chunk_parser
        # 1. Rows that may change how the file is read are looked at before any is parsed.
        if not self.keys or inference.needs_rows(chunk.block):
            chunk = Chunk(chunk.split(len(chunk))[0])
        rows = parser.decoded(chunk.singles)
        if not self.keys:
            self._check_sample(rows)
            inference.infer_time_format(rows)
        inference.infer_parents(rows)
        # 2. Parse, and once more if the times turn out to be dates in digits.
        unreadable = self.parser.unreadable_ratings
        parsed = parser.parse(chunk, rows, inference.earliest_sure_time)
        for keys in layouts_of(parsed.rows) + [chunk.block.keys] * bool(chunk.block):
            self._describe(keys, describe)
        if inference.turns_compact(parsed.doubtful, len(chunk)):
            self.parser.unreadable_ratings = unreadable
            parsed = parser.parse(chunk, rows, inference.earliest_sure_time)
        # 3. Account for every row, and for the columns that no field took.
        table = self.ledger.enter(parsed)
        self._unused.add(chunk.block, rows, table)
        return table

    def _check_sample(self, rows: list[Row]) -> None:
        self.keys = dict.fromkeys(key for keys in layouts_of(rows) for key in keys)
        if self.keys and (lacking := self._columns.lacking(list(self.keys), REQUIRED)):
            if self._source.inside or self._reading.strict:
                raise lacking
            self.ledger.lacking = lacking  # later lines of JSON may yet be reviews
        if len(rows) == 1 and type(row := rows[0]) is dict and _is_data_frame(row):
            raise OtherFileError(
                f"{self._source.name} holds columns, not rows",
                ": write a data frame with orient='records'",
            )

    def _describe(self, keys: tuple[str, ...], describe: Describe) -> None:
        fields = self._columns.fields(keys)
        self.fields.update(fields)
        if not fields.items() <= self._described and not self._columns.lacking(keys, REQUIRED):
            self._described.update(fields.items())
            describe(self._source, self._columns.described(keys, self.parser.parsing.time_format))


def _is_data_frame(row: dict[str, Any]) -> bool:
    """Whether each value is a whole column: a list, or an object whose keys number the rows."""
    return len(row) > 2 and all(
        type(value) is list or (type(value) is dict and "0" in value) for value in row.values()
    )
