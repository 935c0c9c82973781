"""The common-neighbour reduction: CnReduction, Algorithm 3 of Cui et al. 2026.

Take an edge of a block. All but k of the block's rows are adjacent to its column, and each of them
has most of the block's columns in common with its row. An edge without that support is in no block,
and removing it makes no new one: that would be a block with the edge too.

The paper has one size and one model. Here each side has its own size, and the bound on common
neighbours is the model's. One call is a pass over one side, and removes its edges together.
"""

import numpy as np

from denseblocks.kernels.base.adjacency import (
    Adjacency,
    RawAdjacency,
    Vertices,
    add_to_neighbours,
    lists_of,
)
from denseblocks.kernels.base.context import Words, add_work
from denseblocks.kernels.base.intrinsics import Pointer, pointer_to
from denseblocks.kernels.base.jit import inlined, kernel


@inlined
def _count_two_hops(
    rows: RawAdjacency, columns: RawAdjacency, row: int, common: Pointer, amount: int
) -> int:
    """Add to each row's count once for each column that it shares with this one."""
    work = 0
    for edge in range(rows.starts[row], rows.starts[row + 1]):
        work += add_to_neighbours(columns, rows.targets[edge], common, amount)
    return work


@kernel
def supported_edges(
    rows: Adjacency, columns: Adjacency, support: int, least_common: int, shared: Words
) -> tuple[Vertices, Vertices]:
    """The edges whose column has `support` rows with `least_common` columns of the edge's row.

    After a stop the result means nothing.
    """
    row_lists, column_lists = lists_of(rows), lists_of(columns)
    common = np.zeros(row_lists.size, np.int64)
    kept_rows = np.zeros(len(rows.targets), np.int32)
    kept_columns = np.zeros(len(rows.targets), np.int32)
    kept = 0
    for row in range(row_lists.size):
        work = _count_two_hops(row_lists, column_lists, row, pointer_to(common), 1)
        for edge in range(row_lists.starts[row], row_lists.starts[row + 1]):
            column, found = row_lists.targets[edge], 0
            for back in range(column_lists.starts[column], column_lists.starts[column + 1]):
                found += common[column_lists.targets[back]] >= least_common
                if found == support:
                    kept_rows[kept], kept_columns[kept] = row, column
                    kept += 1
                    break
        work += _count_two_hops(row_lists, column_lists, row, pointer_to(common), -1)
        if add_work(pointer_to(shared), work):
            break
    return kept_rows[:kept], kept_columns[:kept]
