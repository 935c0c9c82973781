"""The starting heuristic: rows that probably make a large block, to give the search a floor.

It follows section 4.3 of Cui et al. 2026, which stops at the least number of rows and serves one
model. This goes on, estimates a block at each length, and leaves the columns to the exact search.
"""

import numpy as np

from denseblocks.kernels.base.adjacency import (
    Adjacency,
    add_to_neighbours,
    append_if,
    degree,
    lists_of,
)
from denseblocks.kernels.base.context import Words, add_work
from denseblocks.kernels.base.goal import Goal, allowance
from denseblocks.kernels.base.intrinsics import pointer_to
from denseblocks.kernels.base.jit import inlined, kernel

_CHOSEN = -(1 << 60)


@inlined
def _worth(k: int, misses: int) -> int:
    spare = max(k + 1 - misses, 0)
    return spare * spare


@inlined
def _estimate(goal: Goal, levels: Words, rows: int) -> int:
    columns, misses = int(levels[0]), 0
    for level in range(1, goal.k + 1):
        more = min(int(levels[level]), (allowance(goal, rows) - misses) // level)
        columns += more
        misses += more * level
    return rows * columns - misses if columns >= goal.min_columns else 0


@kernel
def greedy_rows(
    rows: Adjacency, columns: Adjacency, goal: Goal, first: int, shared: Words
) -> tuple[Words, Words]:
    """From one row, keep adding the row that best covers the columns still usable.

    Returns the rows in order, and an estimate of the edges of the block on each prefix of them.
    """
    k, row_lists, column_lists = goal.k, lists_of(rows), lists_of(columns)
    longest = min(goal.max_rows, row_lists.size)
    order, estimates = np.zeros(longest, np.int64), np.zeros(longest, np.int64)
    scores = np.zeros(row_lists.size, np.int64)
    missed = np.zeros(column_lists.size, np.int64)
    seen = np.zeros(column_lists.size, np.int64)
    usable = np.zeros(degree(row_lists, first), np.int64)
    levels = np.zeros(k + 2, np.int64)
    work, size, row = 0, len(usable), first
    for at in range(size):
        usable[at] = row_lists.targets[row_lists.starts[first] + at]
        work += add_to_neighbours(column_lists, usable[at], pointer_to(scores), _worth(k, 0))
    for chosen in range(1, longest + 1):
        order[chosen - 1], scores[row] = row, _CHOSEN
        for edge in range(row_lists.starts[row], row_lists.starts[row + 1]):
            seen[row_lists.targets[edge]] = chosen
        for level in range(k + 2):
            levels[level] = 0
        before, size = size, 0
        for at in range(before):
            column = usable[at]
            if seen[column] != chosen:
                missed[column] += 1
                loss = _worth(k, missed[column]) - _worth(k, missed[column] - 1)
                work += add_to_neighbours(column_lists, column, pointer_to(scores), loss)
            levels[missed[column]] += 1
            size = append_if(pointer_to(usable), size, column, missed[column] <= k)
        estimates[chosen - 1] = _estimate(goal, levels, chosen) if chosen >= goal.min_rows else 0
        for other in range(row_lists.size):
            if scores[other] > scores[row]:
                row = other
        work += before + degree(row_lists, row) + row_lists.size // 4
        if size + k < max(chosen, goal.min_columns) or add_work(pointer_to(shared), work):
            break
        work = 0
    return order, estimates
