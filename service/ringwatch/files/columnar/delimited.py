"""The lines of a table that are one whole row each, with any quotation marks in their places."""

from typing import Any

import numpy as np
import pyarrow as pa
from pyarrow import compute as pc
from pyarrow import csv

from ringwatch.events.column_parser import stripped
from ringwatch.events.tables import Array, Indices, Mask, mask_of, texts_of
from ringwatch.files.columnar.blocks import Block, LineArray
from ringwatch.files.formats.splitting import STAND_IN, cells_of
from ringwatch.files.formats.subject import Record
from ringwatch.files.formats.table import Table


class DelimitedBlocks:
    def __init__(self, table: Table) -> None:
        self._table, self._splitter = table, table.splitter

    @property
    def is_outdated(self) -> bool:
        """Whether the table has met a new header since the last block was parsed."""
        return self._splitter is not self._table.splitter

    def parse(self, lines: LineArray) -> Block | None:
        table = self._table
        self._splitter, names, delimiter = table.splitter, table.columns, table.delimiter
        if table.time_at is None or delimiter == " " or set(delimiter) & set('"\\\r\n\0'):
            return None
        mark, given = delimiter, lines
        if len(delimiter.encode()) > 1:  # which pyarrow does not take
            if b'"' in lines.data or STAND_IN.encode() in lines.data:
                return None
            mark = STAND_IN
            given = LineArray(lines.data.replace(delimiter.encode(), mark.encode()), 0)
        if not len(places := np.flatnonzero(lines.usual & self._are_rows(given, mark))):
            return None
        columns, places = self._parsed(given, places, mark)
        if not (timed := _are_times(columns[names[table.time_at]])).all():
            columns, places = {key: it.filter(timed) for key, it in columns.items()}, places[timed]

        def records(rows: Indices) -> list[Record]:
            cells = (cells_of(text, delimiter) for text in lines.at(places[rows]))
            return [dict(zip(names, row, strict=True)) for row in cells]

        return Block(tuple(dict.fromkeys(names)), columns, lines.first_number + places, records)

    def _are_rows(self, lines: LineArray, mark: str) -> Mask:
        rows: Mask = lines.last_bytes != ord("\\")  # which may escape the newline
        if b'"' in lines.data:
            code = f"\\x{ord(mark):02x}"
            # The splitter learns from the first delimiter in quotes, so it must see that.
            quoted = '[^"]' if self._splitter.quotes_text else f'[^"{code}]'
            cell = f'([^"{code}]*|"({quoted}|"")*")'
            rows &= lines.matching(rf"^{cell}({code}{cell})*\r?\n$")
        return rows

    def _parsed(
        self, lines: LineArray, places: Indices, mark: str
    ) -> tuple[dict[str, Array], Indices]:
        """The needed columns of the lines that have the header's width, and those lines."""
        table, misfits = self._table, []

        def skip(row: Any) -> str:
            misfits.append(row.number - 1)
            return "skip"

        numbered = list(map(str, range(len(table.columns))))  # names may repeat
        wanted = [str(table.columns.index(name)) for name in table.needed]
        parsed = csv.read_csv(
            lines.file_of(places),
            csv.ReadOptions(
                use_threads=False, block_size=len(lines.data) + 1, column_names=numbered
            ),
            csv.ParseOptions(delimiter=mark, ignore_empty_lines=False, invalid_row_handler=skip),
            csv.ConvertOptions(
                check_utf8=False,
                column_types=dict.fromkeys(wanted, pa.string()),
                include_columns=wanted,
            ),
        )
        columns = (stripped(column.combine_chunks()) for column in parsed.columns)
        return dict(zip(table.needed, columns, strict=True)), np.delete(places, misfits)


def _are_times(cells: Array) -> Mask:
    """As the row reader tells a row from a header, or from a blank line."""
    letters, starts = texts_of(cells)
    if np.diff(starts).all() and (letters[starts[:-1]] - np.uint8(ord("0")) < 10).all():
        return np.ones(len(cells), bool)
    return mask_of(pc.match_substring_regex(cells, "^[0-9]|[0-9][0-9]"))
