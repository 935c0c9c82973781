"""Cuts a file into chunks of so many records, whichever reader has parsed them."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import compress
from typing import NamedTuple

import numpy as np

from ringwatch.events.tables import Indices, Mask
from ringwatch.files.columnar.blocks import Block, Run
from ringwatch.files.columnar.pieces import Piece
from ringwatch.files.formats.subject import Record
from ringwatch.files.opening.streams import Stream

CHUNK_RECORDS = 5000

_MOST_BYTES, _FEWEST_RECORDS = 10**7, 25


class Part(NamedTuple):
    """Some rows of a block, and their places in a chunk."""

    block: Block
    rows: Indices
    places: Indices


class Chunk:
    def __init__(self, pieces: list[Piece], length: int) -> None:
        self.lines = np.empty(length, np.int64)
        self._singles: dict[int, Record] = {}
        spans: dict[Block, list[tuple[int, int, int]]] = defaultdict(list)
        place = 0
        for piece in pieces:
            if isinstance(piece, Run):
                spans[piece.block].append((place, piece.start, piece.stop - piece.start))
                place += piece.stop - piece.start
            else:
                self.lines[place], self._singles[place] = piece
                place += 1
        self.parts = [_part(block, np.array(some)) for block, some in spans.items()]
        for block, rows, places in self.parts:
            self.lines[places] = block.numbers[rows]

    def __len__(self) -> int:
        return len(self.lines)

    def records(self, wanted: Mask) -> list[Record]:
        found = dict(compress(self._singles.items(), wanted[list(self._singles)]))
        for block, rows, places in self.parts:
            if (some := wanted[places]).any():
                found.update(zip(places[some].tolist(), block.records(rows[some]), strict=True))
        return list(map(found.__getitem__, np.flatnonzero(wanted).tolist()))


def _part(block: Block, spans: Indices) -> Part:
    places, starts, lengths = spans.T
    steps = np.arange(lengths.sum()) - np.repeat(lengths.cumsum() - lengths, lengths)
    return Part(block, np.repeat(starts, lengths) + steps, np.repeat(places, lengths) + steps)


def chunks_of(pieces: Iterable[Piece], stream: Stream) -> Iterator[Chunk]:
    held: list[Piece] = []
    length, end = 0, stream.position + _MOST_BYTES
    for piece in pieces:
        while isinstance(piece, Run) and piece.stop - piece.start > CHUNK_RECORDS - length:
            cut = piece.start + CHUNK_RECORDS - length
            yield Chunk([*held, piece._replace(stop=cut)], CHUNK_RECORDS)
            piece = piece._replace(start=cut)
            held, length, end = [], 0, stream.position + _MOST_BYTES
        held.append(piece)
        length += piece.stop - piece.start if isinstance(piece, Run) else 1
        if length == CHUNK_RECORDS or (stream.position >= end and length >= _FEWEST_RECORDS):
            yield Chunk(held, length)
            held, length, end = [], 0, stream.position + _MOST_BYTES
    if length:
        yield Chunk(held, length)
