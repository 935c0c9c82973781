"""Parses a file's chunks: by the column where that is sure, and otherwise row by row."""

from itertools import compress
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from ringwatch.events.arrays import NO_TIME
from ringwatch.events.column_parser import ColumnParser, Parsed
from ringwatch.events.decoding import decode
from ringwatch.events.json_columns import JsonColumn
from ringwatch.events.review import Erasure, Reason, RejectedError, Review
from ringwatch.events.row_parser import ErasureError, RoundedIdError, RowParser
from ringwatch.events.tables import Indices, ReviewTable, joined, table_of
from ringwatch.events.times import parse_time
from ringwatch.files.checks.broken_rows import EmptyIdError
from ringwatch.files.columnar.chunks import Chunk, Numbered, RowBlock
from ringwatch.files.formats.cells import cell_text
from ringwatch.files.formats.subject import Record, exact_row
from ringwatch.files.reviews.columns import REQUIRED, ReviewColumns, Row


class ParsedChunk(NamedTuple):
    """What a chunk's records turned out to be."""

    table: ReviewTable
    """The reviews, in the file's order."""
    lines: Indices
    """The line number of each review."""
    others: list[tuple[int, Erasure | RejectedError]]
    """What is not a review, with its line number."""
    rows: list[Row]
    """Every record that was decoded in Python, which all but the block's sure rows were."""
    doubtful: list[Row]
    """Those that are no review, or are dated before the earliest sure time."""


class ChunkParser:
    """Parses the chunks of one file, by the current settings of its row parser."""

    def __init__(self, parser: RowParser, columns: ReviewColumns) -> None:
        self._row_parser, self._columns = parser, columns

    def decoded(self, records: Numbered) -> list[Row]:
        """The records as rows, with the columns that the file's folders add."""
        rows = [_decoded(it) if isinstance(it, str) else it for _, it in records]
        if partition := self._columns.partition:
            return [partition | row if isinstance(row, dict) else row for row in rows]
        return rows

    def parse(self, chunk: Chunk, rows: list[Row], earliest: int) -> ParsedChunk:
        """Parse a chunk.

        Args:
            chunk: Its records.
            rows: Its `singles`, decoded.
            earliest: The time, in microseconds, before which a review is reported as doubtful.
        """
        column_parser = ColumnParser(self._row_parser, earliest)
        of_block = self._parse_block(column_parser, chunk.block)
        left = chunk.block.numbered(np.flatnonzero(~of_block.sure))
        records, rows = chunk.singles + left, rows + self.decoded(left)
        objects = [row if isinstance(row, dict) else {} for row in rows]
        of_rows = column_parser.parse_records(objects)
        reviews, others, doubtful = {}, [], []
        for index in np.flatnonzero(~of_rows.sure).tolist():
            line, record = records[index]
            if isinstance(outcome := self._parse_row(record, rows[index]), Review):
                reviews[index] = outcome
            else:
                others.append((line, outcome))
            if not isinstance(outcome, Review) or outcome.time < earliest:
                doubtful.append(rows[index])
        table = joined([of_block.table, of_rows.table, table_of(list(reviews.values()))])
        indices = [*compress(range(len(rows)), of_rows.sure), *reviews]
        lines = np.append(chunk.block.lines[of_block.sure], [records[it][0] for it in indices])
        if reviews or (indices and chunk.block):  # JSON may have many records on one line
            order = np.lexsort((np.append(np.zeros(len(of_block.table)), indices), lines))
            table, lines = table.take(order), lines[order]
        return ParsedChunk(table, lines.astype(np.int64), others, rows, doubtful)

    def _parse_block(self, parser: ColumnParser, block: RowBlock) -> Parsed:
        folders = {key: pa.repeat(it, len(block)) for key, it in self._columns.partition.items()}
        # A row that lacks a key takes its folder's value, which only the row parser does.
        own = [block.columns[key] for key in folders.keys() & block.columns.keys()]
        if any(isinstance(it, JsonColumn) and None in it.to_pylist() for it in own):
            return Parsed(table_of([]), np.zeros(len(block), bool))
        return parser.parse(folders | block.columns, len(block))

    def _parse_row(self, record: Record, row: Row) -> Review | Erasure | RejectedError:
        if isinstance(row, RejectedError):
            return row
        try:
            try:
                return self._row_parser.parse(row)
            except RoundedIdError:
                return self._row_parser.parse(self._columns.partition | exact_row(record))
        except ErasureError as request:
            return Erasure(self._time_of_request(row), request.user, request.market)
        except RejectedError as error:
            if error.reason is Reason.MISSING_FIELD:
                empty = [it for it in REQUIRED if not cell_text(self._columns.value(it, row))]
                if empty in (["user_id"], ["product_id"]):
                    return EmptyIdError(empty[0])
            return error.with_traceback(None)

    def _time_of_request(self, row: dict[str, Any]) -> int:
        """An erasure with no time that can be read is taken as the last row of all."""
        try:
            time_format = self._row_parser.parsing.time_format
            return parse_time(self._columns.value("timestamp", row), time_format)
        except RejectedError:
            return NO_TIME


def _decoded(text: str) -> Row:
    try:
        return decode(text)
    except RejectedError as error:
        return error.with_traceback(None)
