"""The parameters of one run of the kernels."""

from typing import NamedTuple

from denseblocks.kernels.base.jit import inlined

AUTO, SHORT_SIDE, SYMMETRIC, PIVOT, CLOSURE, ITRAVERSAL = range(6)

# A margin so low that it never binds.
ANY_SHAPE = -(2**40)


class Goal(NamedTuple):
    """The kind and the sizes of the blocks to find, and the method.

    Kernels call the side that they branch on rows, and the other columns. `planning` knows which
    side of the caller's graph each is.
    """

    model: int  # the first three fields are a `BlockModel`
    k: int
    own_misses: int
    min_rows: int
    max_rows: int
    min_columns: int
    margin: int  # a block has at least this many more columns than rows
    method: int
    best_only: bool  # one best block will do, so equally good ones may be discarded


class BlockModel(NamedTuple):
    """A kind of block, by how many edges it may miss. `models.rules` makes them."""

    model: int
    k: int  # the most edges that one vertex may miss
    own_misses: int  # how many of those it may miss whatever the rest of its side does


def allowance_of(model: BlockModel | Goal, vertices: int) -> int:
    """The most edges that so many vertices of one side of a block may miss together."""
    return model.k + model.own_misses * (vertices - 1)


allowance = inlined(allowance_of)


@inlined
def columns_needed(goal: Goal, min_rows: int, max_rows: int, floor: int) -> int:
    return max(goal.min_columns, min_rows + goal.margin, floor // max_rows + 1)
