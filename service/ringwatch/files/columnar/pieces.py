"""A file as runs of rows that pyarrow has parsed, with the row reader's records between them."""

from collections.abc import Iterable, Iterator
from itertools import pairwise
from typing import Any

import numpy as np
import pyarrow as pa

from ringwatch.events.tables import Indices
from ringwatch.files.columnar.blocks import Block, LineArray, Run
from ringwatch.files.columnar.delimited import DelimitedBlocks
from ringwatch.files.columnar.json_lines import JsonBlocks
from ringwatch.files.formats.parquet import parquet_batches
from ringwatch.files.formats.records import JsonLines, records_of
from ringwatch.files.formats.subject import Record, Subject
from ringwatch.files.formats.table import Table
from ringwatch.files.opening.source import Source
from ringwatch.settings import Reading

Piece = Run | tuple[int, Record]

BLOCK_LETTERS = 2**20


def pieces_of(source: Source, reading: Reading, subject: Subject) -> Iterable[Piece]:
    """It stands for the same records as `records_of` gives, in the same order."""
    if source.is_parquet:
        return _of_parquet(source, subject)
    records = records_of(source, reading, subject)
    if isinstance(records, Table):
        return _of_text(records, DelimitedBlocks(records))
    if isinstance(records, JsonLines) and not records.lines.are_rewritten:
        return _of_text(records, JsonBlocks())
    return records


def _of_text(rows: Table | JsonLines, blocks: DelimitedBlocks | JsonBlocks) -> Iterator[Piece]:
    lines = rows.lines
    while True:
        yield from rows.records_in(lines.held())
        if not (text := lines.next_text(BLOCK_LETTERS)):
            return
        array = _line_array(text, lines.next_number)
        if not array or not (block := blocks.parse(array)) or not len(block.numbers):
            lines.hold(text)
        elif len(block.numbers) == len(array) and text[-1] == "\n":
            lines.next_number += len(array)
            yield Run(block, 0, len(array))
        else:
            lines.hold(text)
            numbers, gaps = block.numbers.tolist(), np.flatnonzero(np.diff(block.numbers) > 1) + 1
            for start, stop in pairwise([0, *gaps.tolist(), len(numbers)]):
                yield from rows.records_in(lines.held(before=numbers[start]))
                if blocks.is_outdated:
                    break
                # A cell of many lines may have taken some of them.
                if left := lines.drop(before=numbers[stop - 1] + 1):
                    yield Run(block, stop - left, stop)


def _line_array(text: str, first_number: int) -> LineArray | None:
    try:
        data = text.encode()
    except UnicodeEncodeError:  # it holds a stray byte
        return None
    if b"\r" in data and data.count(b"\r") != data.count(b"\r\n"):
        return None
    return LineArray(data, first_number)


def _of_parquet(source: Source, subject: Subject) -> Iterator[Piece]:
    first = 1
    for batch in parquet_batches(source, subject):
        yield Run(_parquet_block(batch, first), 0, len(batch))
        first += len(batch)


def _parquet_block(batch: Any, first: int) -> Block:
    def records(rows: Indices) -> list[Record]:
        span = batch[rows[0] : rows[-1] + 1]
        try:
            return list(span.take(rows - rows[0]).to_pylist())
        except pa.ArrowNotImplementedError:  # for some types
            return list(map(span.to_pylist().__getitem__, rows - rows[0]))

    columns = dict(zip(batch.schema.names, batch.columns, strict=True))
    return Block(tuple(columns), columns, first + np.arange(len(batch)), records)
