"""Puts reviews in time order, in bounded memory: sorted runs go to disk, and are then merged."""

import tempfile
from bisect import bisect_right
from collections.abc import Callable, Iterator
from functools import partial
from operator import attrgetter
from typing import IO, Any, NamedTuple

import numpy as np
import pyarrow as pa

from ringwatch.errors import RingwatchError
from ringwatch.events.tables import SCHEMA, ReviewTable, joined

RUN_LENGTH, BLOCK_LENGTH = 250_000, 2000

_RUN_BYTES = 2**26
_BLOCKS_MERGED = 32
_KEY = ["time", "market", "user", "product", "run"]  # the last keeps equal reviews as they came
_ORDER = [(name, "ascending") for name in _KEY]

_Key = tuple[Any, ...]


class _Block(NamedTuple):
    """Consecutive reviews of one sorted run, with the keys of the first and the last."""

    first: _Key
    last: _Key
    load: Callable[[], ReviewTable]


class Sorted:
    """An external merge sort of reviews, by time, market, user and product. It is stable."""

    def __init__(self) -> None:
        self._spill: IO[bytes] | None = None
        self._blocks: list[_Block] = []
        self._fresh: list[ReviewTable] = []
        self._length = self._bytes = 0

    def add(self, table: ReviewTable) -> None:
        """Take in a table. All must be added before any is given back."""
        self._fresh.append(table)
        self._length, self._bytes = self._length + len(table), self._bytes + table.nbytes
        if self._length >= RUN_LENGTH or self._bytes >= _RUN_BYTES:
            self._end_run(self._spilled)

    def tables(self) -> Iterator[ReviewTable]:
        """The reviews in order, once."""
        try:
            self._end_run(lambda table: lambda: table)
            blocks, self._blocks = sorted(self._blocks, key=attrgetter("first")), []
            for table in _merged(blocks):
                yield table.select(SCHEMA.names)
        finally:
            if self._spill:
                self._spill.close()

    def _end_run(self, keep: Callable[[ReviewTable], Callable[[], ReviewTable]]) -> None:
        if not self._length:
            return
        run, self._fresh = joined(self._fresh), []
        number = pa.repeat(pa.scalar(len(self._blocks), pa.int32()), len(run))
        run = run.append_column("run", number).sort_by(_ORDER)
        starts = np.arange(0, len(run), BLOCK_LENGTH)
        firsts, lasts = _keys(run, starts), _keys(run, np.append(starts[1:], len(run)) - 1)
        loaders = (keep(run[start : start + BLOCK_LENGTH]) for start in starts.tolist())
        self._blocks += map(_Block, firsts, lasts, loaders)
        self._length = self._bytes = 0

    def _spilled(self, table: ReviewTable) -> Callable[[], ReviewTable]:
        try:
            spill = self._spill = self._spill or tempfile.TemporaryFile()  # noqa: SIM115
            place = spill.tell(), spill.write(table.serialize())
            spill.flush()
        except OSError as error:
            raise RingwatchError(f"no room to sort the file; set TMPDIR: {error}") from None
        return partial(_read_back, spill, *place)


def _read_back(spill: IO[bytes], offset: int, size: int) -> ReviewTable:
    spill.seek(offset)
    schema = SCHEMA.append(pa.field("run", pa.int32()))
    return pa.ipc.read_record_batch(pa.py_buffer(spill.read(size)), schema)


def _merged(blocks: list[_Block]) -> Iterator[ReviewTable]:
    """Nothing in a later block comes before its first review. So at most a block a run is held."""
    held: list[ReviewTable] = []
    start, ordered = 0, True
    while start < len(blocks):
        stop = start + max(_BLOCKS_MERGED, sum(map(len, held)) // BLOCK_LENGTH)
        for place, block in enumerate(blocks[start:stop], start):
            ordered = ordered and (not place or blocks[place - 1].last <= block.first)
            held.append(block.load())
        table = joined(held) if ordered else joined(held).sort_by(_ORDER)
        ready = len(table) if stop >= len(blocks) else _count_up_to(table, blocks[stop].first)
        yield table[:ready]
        held, start, ordered = [table[ready:]], stop, ready == len(table)


def _count_up_to(table: ReviewTable, key: _Key) -> int:
    columns = table.select(_KEY).columns
    return bisect_right(
        range(len(table)), key, key=lambda row: tuple(column[row].as_py() for column in columns)
    )


def _keys(table: ReviewTable, rows: Any) -> Iterator[_Key]:
    columns = table.select(_KEY).take(rows).columns
    return zip(*(column.to_pylist() for column in columns), strict=True)
