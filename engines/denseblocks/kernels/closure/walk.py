"""What the wide and narrow nodes share: counting rows, and writing a biclique."""

from typing import NamedTuple

from denseblocks.kernels.base.adjacency import RawAdjacency, append_if, degree
from denseblocks.kernels.base.context import RANK_BITS, ThreadContext, reserve, spend
from denseblocks.kernels.base.goal import Goal
from denseblocks.kernels.base.intrinsics import Pointer
from denseblocks.kernels.base.jit import inlined, step


class ClosureState(NamedTuple):
    """The graph, the goal and the scratch memory of one thread's closure enumeration."""

    rows: RawAdjacency
    columns: RawAdjacency
    goal: Goal
    context: ThreadContext
    touched: Pointer
    tally: Pointer  # for each row; all zero between steps
    chosen: Pointer  # columns, while a biclique is written


@inlined
def tally_rows(walk: ClosureState, columns: Pointer, size: int, as_bits: bool) -> int:
    """Count each row's edges to these columns, or set them as bits. Returns the rows touched."""
    lists, touched, work = walk.columns, 0, 0
    for at in range(size):
        amount = 1 << at if as_bits else 1
        for edge in range(lists.starts[columns[at]], lists.starts[columns[at] + 1]):
            row = lists.targets[edge]
            touched = append_if(walk.touched, touched, row, walk.tally[row] == 0)
            walk.tally[row] += amount
        work += degree(lists, columns[at])
    spend(walk.context, work)
    return touched


@step
def write_biclique(walk: ClosureState, columns: Pointer, size: int, rows: int) -> None:
    ids, at = reserve(walk.context, rows * size << RANK_BITS, rows, size), 0
    for index in range(tally_rows(walk, columns, size, False)):
        row = walk.touched[index]
        if walk.tally[row] == size:
            ids[at] = walk.rows.ids[row]
            at += 1
        walk.tally[row] = 0
    for index in range(size):
        ids[rows + index] = walk.columns.ids[columns[index]]
