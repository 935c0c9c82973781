"""A running search's counters: the work spent, the blocks found, and the floor that they set.

The floor is the edge count that a block must exceed to be wanted. Blocks are ranked by a key: the
edge count, and then how early the block's anchor comes. So the floor depends on the anchor, and
ties go the same way however threads are timed.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from denseblocks.kernels.base.intrinsics import (
    Pointer,
    advance,
    atomic_add,
    atomic_load,
    atomic_swap,
    call,
    pointer_to,
)
from denseblocks.kernels.base.jit import inlined, step

Words = NDArray[np.int64]

# Slots shared by all threads. Those written often are a cache line away from those read often.
STOP, WORST_KEY, CEILING, TOP, WORK_LIMIT = range(5)
WORK, LOCK, HELD, NEXT_ANCHOR = range(16, 20)
SHARED_SLOTS = 24

# Slots of one thread.
PENDING_WORK, RANK, FOUND, OUTPUT_USED, WORDS_WANTED, CANDIDATES_END, ANCHOR, TWO_SIDED = range(8)
LOCAL_SLOTS = 16
WANTED = -1  # in TWO_SIDED, in place of the address of that search

RANK_BITS = 31
FIRST_RANK = 2**RANK_BITS - 1
RECORD_HEADER = 3  # key, row count, column count

_FLUSH_WORK = 4096


class ThreadMemory(NamedTuple):
    """The arrays that one thread works in, allocated by Python."""

    local: Words
    row_picks: Words  # a list of vertices
    row_tally: Words  # a count for each vertex; all zero between steps
    column_picks: Words
    column_tally: Words
    arena: Words
    output: Words
    flush: int


class ThreadContext(NamedTuple):
    """Pointers to the counters and the output buffer, passed to every step of a thread's search."""

    shared: Pointer
    local: Pointer
    keys: Pointer  # a heap of the best keys, worst first
    output: Pointer
    output_size: int  # 0 to count blocks only
    flush: int  # the address of a procedure that empties the output, and loads what is WANTED


@inlined
def context_of(shared: Words, keys: Words, memory: ThreadMemory) -> ThreadContext:
    local, output = pointer_to(memory.local), pointer_to(memory.output)
    return ThreadContext(
        pointer_to(shared), local, pointer_to(keys), output, len(memory.output), memory.flush
    )


@inlined
def stopped(shared: Pointer) -> bool:
    return atomic_load(advance(shared, STOP)) != 0


@inlined
def add_work(shared: Pointer, work: int) -> bool:
    """Add to the work done, and say whether to stop."""
    if atomic_add(advance(shared, WORK), work) + work > shared[WORK_LIMIT]:
        atomic_swap(advance(shared, STOP), 1)
    return stopped(shared)


@inlined
def flush_work(context: ThreadContext) -> bool:
    work, context.local[PENDING_WORK] = context.local[PENDING_WORK], 0
    return add_work(context.shared, work)


@inlined
def spend(context: ThreadContext, work: int) -> bool:
    """Count work in this thread and say whether to stop. It rarely writes shared memory."""
    context.local[PENDING_WORK] += work
    return (
        stopped(context.shared)
        if context.local[PENDING_WORK] < _FLUSH_WORK
        else flush_work(context)
    )


@inlined
def floor_of(context: ThreadContext) -> int:
    """A block of the current anchor is wanted only if it has more edges than this."""
    floor = (atomic_load(advance(context.shared, WORST_KEY)) - context.local[RANK]) >> RANK_BITS
    # Nothing is left between floor and ceiling, which a floor out of reach says to every bound.
    return floor if floor < context.shared[CEILING] else 1 << 40


@step
def hold(context: ThreadContext, key: int) -> None:
    """Put a key among the best, in place of the worst once enough are held."""
    shared, keys = context.shared, context.keys
    while atomic_swap(advance(shared, LOCK), 1):
        pass
    held = shared[HELD]
    if held < shared[TOP]:
        at = held
        held += 1
        while at > 0 and keys[(at - 1) >> 1] > key:
            keys[at] = keys[(at - 1) >> 1]
            at = (at - 1) >> 1
        keys[at] = key
    elif key > keys[0]:
        at = 0
        while 2 * at + 1 < held:
            child = 2 * at + 1
            if child + 1 < held and keys[child + 1] < keys[child]:
                child += 1
            if keys[child] >= key:
                break
            keys[at] = keys[child]
            at = child
        keys[at] = key
    shared[HELD] = held
    if held == shared[TOP]:
        atomic_swap(advance(shared, WORST_KEY), keys[0])
    atomic_swap(advance(shared, LOCK), 0)


@step
def reserve(context: ThreadContext, key: int, rows: int, columns: int) -> Pointer:
    """Start a record in the output. The ids of its rows, then its columns, go where this points."""
    size = RECORD_HEADER + rows + columns
    if context.local[OUTPUT_USED] + size > context.output_size:
        call(context.flush)
    record = advance(context.output, context.local[OUTPUT_USED])
    record[0], record[1], record[2] = key, rows, columns
    context.local[OUTPUT_USED] += size
    return advance(record, RECORD_HEADER)
