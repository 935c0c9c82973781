"""Reads a file as chunks. The usual lines are read by the column, and the others by the row."""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import chain, pairwise
from typing import Any

import numpy as np

from ringwatch.events.json_columns import JsonColumns
from ringwatch.events.tables import Indices
from ringwatch.files.columnar.chunks import NO_BLOCK, Chunk, Numbered, RowBlock
from ringwatch.files.columnar.delimited import delimited_block
from ringwatch.files.columnar.lines import LineArray, line_array
from ringwatch.files.formats.parquet import parquet_batches
from ringwatch.files.formats.records import JsonLines, Records, records_of
from ringwatch.files.formats.subject import Record, Subject
from ringwatch.files.formats.table import Table
from ringwatch.files.opening.source import Source
from ringwatch.files.opening.streams import Stream
from ringwatch.settings import Reading

SAMPLE_RECORDS = 5000
"""The length of a file's sample, and of any chunk that is read row by row."""

BLOCK_CHARACTERS = 2**20
_MOST_BYTES, _FEWEST_RECORDS = 10**7, 25


def chunks_of(source: Source, reading: Reading, subject: Subject) -> Iterator[Chunk]:
    """The records that `records_of` gives for the same arguments, as chunks."""
    if source.is_parquet:
        return _of_parquet(source, subject)
    records = records_of(source, reading, subject)
    if isinstance(records, Table):
        return _of_text(records, partial(delimited_block, records), source.stream)
    if isinstance(records, JsonLines) and not records.lines.are_rewritten:
        return _of_text(records, partial(_json_block, JsonColumns()), source.stream)
    return _of_records(records, source.stream)


def sample_first(chunks: Iterator[Chunk], stream: Stream) -> Iterator[Chunk]:
    """The same records in chunks that are not empty. The first is a sample, with no block."""
    sample: Numbered = []
    rest, start = Chunk([]), stream.position
    for chunk in chunks:
        records, rest = chunk.split(SAMPLE_RECORDS - len(sample))
        sample += records
        if _is_full(sample, stream.position - start):
            break
    yield from filter(None, chain([Chunk(sample), rest], chunks))


def _is_full(records: Numbered, size: int) -> bool:
    return len(records) >= (SAMPLE_RECORDS if size < _MOST_BYTES else _FEWEST_RECORDS)


def _of_records(records: Records, stream: Stream) -> Iterator[Chunk]:
    held, start = [], stream.position
    for record in records:
        held.append(record)
        if _is_full(held, stream.position - start):
            yield Chunk(held)
            held, start = [], stream.position
    yield Chunk(held)


def _of_text(
    reader: Table | JsonLines, parse: Callable[[LineArray], RowBlock], stream: Stream
) -> Iterator[Chunk]:
    lines = reader.lines
    while True:
        yield from _of_records(reader.records_in(lines.held()), stream)
        if not (text := lines.next_text(BLOCK_CHARACTERS)):
            return
        array = line_array(text, lines.next_number)
        block = parse(array) if array else NO_BLOCK
        if array and len(block) == len(array) and text[-1] == "\n":
            lines.next_number += len(array)
            yield Chunk([], block)
        else:
            lines.hold(text)
            if block:
                yield _interleaved(reader, block)


def _interleaved(reader: Table | JsonLines, block: RowBlock) -> Chunk:
    """Let the row reader read the held lines between the block's runs of rows."""
    singles: Numbered = []
    lines, kept, headers = reader.lines, np.zeros(len(block), bool), reader.headers
    numbers, gaps = block.lines.tolist(), np.flatnonzero(np.diff(block.lines) > 1) + 1
    for start, stop in pairwise([0, *gaps.tolist(), len(block)]):
        singles += reader.records_in(lines.held(before=numbers[start]))
        if reader.headers != headers:  # the rest of the block was parsed by the old header
            break
        # A cell of several lines may have used up the first of these.
        kept[stop - lines.drop(before=numbers[stop - 1] + 1) : stop] = True
    singles += reader.records_in(lines.held())
    return Chunk(singles, block.take(np.flatnonzero(kept)))


def _json_block(json: JsonColumns, lines: LineArray) -> RowBlock:
    columns, indices = json.read(lines.data.split(b"\n")[: len(lines)])

    def records(rows: Indices) -> list[Record]:
        return list(map(str.strip, lines.at(indices[rows])))

    return RowBlock(tuple(columns), columns, lines.first_number + indices, records)


def _of_parquet(source: Source, subject: Subject) -> Iterator[Chunk]:
    first = 1
    for batch in parquet_batches(source, subject):
        columns = dict(zip(batch.schema.names, batch.columns, strict=True))
        numbers = first + np.arange(len(batch))
        yield Chunk([], RowBlock(tuple(columns), columns, numbers, partial(_parquet_rows, batch)))
        first += len(batch)


def _parquet_rows(batch: Any, rows: Indices) -> list[Record]:
    return list(batch.take(rows).to_pylist())
