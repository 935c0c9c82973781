"""Parses with pyarrow the lines of a delimited table that are one whole, well-quoted row each."""

from typing import Any

import numpy as np
import pyarrow as pa
from pyarrow import compute as pc
from pyarrow import csv

from ringwatch.events.column_parser import stripped
from ringwatch.events.decoding import MAX_MESSAGE_BYTES
from ringwatch.events.tables import Array, Bools, Indices, bytes_of, mask_of, offsets_of
from ringwatch.files.columnar.chunks import NO_BLOCK, RowBlock
from ringwatch.files.columnar.lines import LineArray
from ringwatch.files.formats.splitting import STAND_IN, cells_of
from ringwatch.files.formats.subject import Record
from ringwatch.files.formats.table import Table
from ringwatch.files.opening.lines import NOISE_STARTS

_IS_NOISE = np.isin(np.arange(256), [start.encode()[0] for start in NOISE_STARTS])


def delimited_block(table: Table, lines: LineArray) -> RowBlock:
    """The block of those lines that are usual rows under the table's current header."""
    names, delimiter = table.columns, table.delimiter
    if table.time_at is None or delimiter == " " or set(delimiter) & set('"\\\r\n\0'):
        return NO_BLOCK
    separator, given = delimiter, lines
    if len(delimiter.encode()) > 1:  # which pyarrow does not take
        if b'"' in lines.data or STAND_IN.encode() in lines.data:
            return NO_BLOCK
        separator = STAND_IN
        given = LineArray(lines.data.replace(delimiter.encode(), separator.encode()), 0)
    usual = _are_usual(lines)
    if b'"' in lines.data:
        code = f"\\x{ord(separator):02x}"
        # The splitter learns from the first delimiter in quotes, so it must see that.
        quoted = '[^"]' if table.splitter.quotes_text else f'[^"{code}]'
        cell = f'([^"{code}]*|"({quoted}|"")*")'
        usual &= mask_of(pc.match_substring_regex(lines.texts, rf"^{cell}({code}{cell})*\r?\n$"))
    if not usual.any():
        return NO_BLOCK
    texts = given.texts if usual.all() else given.texts.filter(usual)
    columns, misfits = _parsed(table, texts, separator)
    indices = np.delete(np.flatnonzero(usual), misfits)

    def records(rows: Indices) -> list[Record]:
        cells = (cells_of(text, delimiter) for text in lines.at(indices[rows]))
        return [dict(zip(names, row, strict=True)) for row in cells]

    block = RowBlock(tuple(dict.fromkeys(names)), columns, lines.first_number + indices, records)
    timed = _are_times(columns[names[table.time_at]])
    return block if timed.all() else block.take(np.flatnonzero(timed))


def _are_usual(lines: LineArray) -> Bools:
    """False for a line that is too long, starts with noise, or ends in an escaping backslash."""
    data, starts, ends = np.frombuffer(lines.data, np.uint8), lines.offsets[:-1], lines.offsets[1:]
    last = data[ends - 2 - (data[ends - 2] == ord("\r"))]
    usual: Bools = ~_IS_NOISE[data[starts]] & (ends - starts < MAX_MESSAGE_BYTES)
    usual &= last != ord("\\")
    return usual


def _parsed(table: Table, texts: Array, separator: str) -> tuple[dict[str, Array], list[int]]:
    """The needed columns of the lines that have the header's width, and the others' indices."""
    misfits = []

    def skip(row: Any) -> str:
        misfits.append(row.number - 1)
        return "skip"

    data = pa.py_buffer(bytes_of(texts))
    numbered = list(map(str, range(len(table.columns))))  # names may repeat
    wanted = [str(table.columns.index(name)) for name in table.needed]
    parsed = csv.read_csv(
        pa.BufferReader(data),
        csv.ReadOptions(use_threads=False, block_size=len(data) + 1, column_names=numbered),
        csv.ParseOptions(delimiter=separator, ignore_empty_lines=False, invalid_row_handler=skip),
        csv.ConvertOptions(
            check_utf8=False,
            column_types=dict.fromkeys(wanted, pa.string()),
            include_columns=wanted,
        ),
    )
    columns = (stripped(column.combine_chunks()) for column in parsed.columns)
    return dict(zip(table.needed, columns, strict=True)), misfits


def _are_times(cells: Array) -> Bools:
    """Whether each cell looks like a time, by which the row reader tells a row from a header."""
    data, offsets = bytes_of(cells), offsets_of(cells)
    if np.diff(offsets).all() and (data[offsets[:-1]] - np.uint8(ord("0")) < 10).all():
        return np.ones(len(cells), bool)
    return mask_of(pc.match_substring_regex(cells, "^[0-9]|[0-9][0-9]"))
