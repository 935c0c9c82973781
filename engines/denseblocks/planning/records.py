"""Decodes the blocks that kernels write to their output buffers."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from denseblocks.graph import Graph
from denseblocks.kernels.base.context import RANK_BITS, RECORD_HEADER, Words
from denseblocks.results import Block


class Record(NamedTuple):
    """A block by vertex indices, with the key that ranks it."""

    key: int
    left: Words
    right: Words

    @property
    def edges(self) -> int:
        return self.key >> RANK_BITS

    def identity(self) -> tuple[int, bytes, bytes]:
        """Equal for equal blocks, and ordered with most edges first."""
        left, right = (np.sort(side).astype(">u4").tobytes() for side in (self.left, self.right))
        return -self.edges, left, right

    def block(self, graph: Graph) -> Block:
        left_ids, right_ids = graph._ids
        left, right = left_ids[np.sort(self.left)], right_ids[np.sort(self.right)]
        return Block(tuple(left.tolist()), tuple(right.tolist()), self.edges)


def records_in(output: Words, transposed: bool, least_key: int = 0) -> Iterator[Record]:
    at = 0
    while at < len(output):
        key, row_count, column_count = output[at : at + RECORD_HEADER].tolist()
        rows_at = at + RECORD_HEADER
        columns_at = rows_at + row_count
        at = columns_at + column_count
        if key >= least_key:
            rows, columns = output[rows_at:columns_at].copy(), output[columns_at:at].copy()
            yield Record(key, columns, rows) if transposed else Record(key, rows, columns)


def best_of(records: list[Record], top: int) -> list[Record]:
    distinct = {record.identity(): record for record in records}
    return [distinct[identity] for identity in sorted(distinct)[:top]]
