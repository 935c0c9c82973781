"""A node of the search for a block's columns, once its rows are fixed."""

from typing import NamedTuple

from denseblocks.kernels.base.bitsets import add, has, remove
from denseblocks.kernels.base.intrinsics import Pointer, advance, distance, split
from denseblocks.kernels.base.jit import inlined

COLUMN_COUNT = 0
MISSES = 1
BRANCH_COLUMN = 2
HITS = 3  # how many blocks, maximal or not, had been met when it branched
_HEADER = 4


class FixedRows(NamedTuple):
    """The block's rows, as the short-side search has chosen them."""

    size: int
    members: Pointer
    bits: Pointer
    within: Pointer  # bitset j holds the columns that miss at most j of them
    rivals: Pointer  # rows that might extend the block


class Choice(NamedTuple):
    """A node of the column search: the columns that are taken, still open, or refused."""

    memory: Pointer  # from the choice's start on
    header: Pointer
    slack: Pointer  # how many more columns each row may miss of its own
    taken: Pointer
    open: Pointer
    refused: Pointer  # must not fit in the end, or the block is not maximal


class Masks(NamedTuple):
    """Sets of columns that hold for the current choice only."""

    uncontested: Pointer  # open, and in competition with no other
    fitting: Pointer  # refused, and bound to fit in the end
    reach: Pointer  # taken or open
    twins: Pointer  # open, and as costly as the one just refused


class ColumnCapacity(NamedTuple):
    """How many more of the open columns the rows can tolerate."""

    slack: int  # that open columns can use; -1 if a refused column is bound to fit in the end
    singles: int  # the most columns with one miss that can be taken
    doubles: int  # and then, with two
    scarcest: int  # the contested row with the fewest columns to spare


@inlined
def lay_out_masks(memory: Pointer, words: int) -> tuple[Masks, Pointer]:
    """The masks, and where the choices start."""
    uncontested, memory = split(memory, words)
    fitting, memory = split(memory, words)
    reach, memory = split(memory, words)
    twins, memory = split(memory, words)
    return Masks(uncontested, fitting, reach, twins), memory


@inlined
def lay_out_choice(start: Pointer, rows: int, words: int) -> tuple[Choice, int]:
    """A choice, and its size."""
    header, memory = split(start, _HEADER)
    slack, memory = split(memory, rows)
    taken, memory = split(memory, words)
    still_open, memory = split(memory, words)
    refused, memory = split(memory, words)
    return Choice(start, header, slack, taken, still_open, refused), distance(start, memory)


@inlined
def level_of(rows: FixedRows, column: int, words: int) -> int:
    """How many rows an open column misses."""
    level = 1
    while not has(advance(rows.within, level * words), column):
        level += 1
    return level


@inlined
def mark_taken(choice: Choice, column: int) -> None:
    add(choice.taken, column)
    remove(choice.open, column)
    choice.header[COLUMN_COUNT] += 1
