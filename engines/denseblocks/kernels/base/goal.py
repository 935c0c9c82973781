"""What one run of the kernels looks for."""

from typing import NamedTuple

from denseblocks.kernels.base.jit import inlined

AUTO, SHORT_SIDE, SYMMETRIC, PIVOT, CLOSURE = range(5)

# A margin so low that it never binds.
ANY_SHAPE = -(2**40)


class Goal(NamedTuple):
    """Anchors are rows. Which side of the caller's graph they are is the frame's business."""

    k: int
    defective: bool
    min_rows: int
    max_rows: int
    min_columns: int
    margin: int  # a block has at least this many more columns than rows
    method: int
    best_only: bool  # one best block will do, so equally good ones may be discarded


@inlined
def columns_needed(goal: Goal, min_rows: int, max_rows: int, floor: int) -> int:
    return max(goal.min_columns, min_rows + goal.margin, floor // max_rows + 1)
