"""A subproblem as bit matrices: its layout, copying what is left of it, and reporting blocks."""

from typing import NamedTuple

from denseblocks.kernels.base.bitsets import (
    PackedSide,
    clear,
    count,
    neighbours,
    padded,
    set_range,
    words_for,
)
from denseblocks.kernels.base.context import (
    CEILING,
    FOUND,
    RANK,
    RANK_BITS,
    TOP,
    ThreadContext,
    hold,
    reserve,
)
from denseblocks.kernels.base.intrinsics import (
    LANES,
    Pointer,
    advance,
    distance,
    lowest_bit,
    nowhere,
    popcount,
    split,
)
from denseblocks.kernels.base.jit import inlined, step

_ROWS, _COLUMNS, _ANCHORS, _CANDIDATES_END = range(4)
_HEADER = LANES  # keeps the matrices aligned


class Subproblem(NamedTuple):
    """A small part of the graph, packed as two bit matrices.

    Rows come in three runs: anchors, candidates, and rows that only test maximality.
    """

    rows: PackedSide
    columns: PackedSide
    anchors: int
    candidates_end: int
    spare: Pointer  # free memory


class Remainder(NamedTuple):
    """What a node of a search has left of its subproblem, as bitsets."""

    chosen_rows: Pointer
    candidate_rows: Pointer
    excluded_rows: Pointer
    columns: Pointer
    min_rows: int
    max_rows: int


@inlined
def _lay_out(memory: Pointer, rows: int, columns: int) -> tuple[PackedSide, PackedSide, Pointer]:
    row_words, column_words = words_for(rows), words_for(columns)
    _, memory = split(memory, _HEADER)
    row_matrix, memory = split(memory, padded(rows) * column_words)
    column_matrix, memory = split(memory, padded(columns) * row_words)
    row_ids, memory = split(memory, padded(rows))
    column_ids, memory = split(memory, padded(columns))
    return (
        PackedSide(rows, row_words, column_words, row_matrix, row_ids),
        PackedSide(columns, column_words, row_words, column_matrix, column_ids),
        memory,
    )


@inlined
def packed_words(rows: int, columns: int) -> int:
    return distance(nowhere(), _lay_out(nowhere(), rows, columns)[2])


@inlined
def subproblem_at(memory: Pointer) -> Subproblem:
    rows, columns, spare = _lay_out(memory, memory[_ROWS], memory[_COLUMNS])
    return Subproblem(rows, columns, memory[_ANCHORS], memory[_CANDIDATES_END], spare)


@inlined
def is_one_word(problem: Subproblem) -> bool:
    return problem.rows.words + problem.columns.words == 2


@inlined
def as_one_word(problem: Subproblem) -> Subproblem:
    """The same, with its widths as constants. A search inlined on it has no loops over words."""
    rows = PackedSide(problem.rows.size, 1, 1, problem.rows.matrix, problem.rows.ids)
    columns = PackedSide(problem.columns.size, 1, 1, problem.columns.matrix, problem.columns.ids)
    return Subproblem(rows, columns, problem.anchors, problem.candidates_end, problem.spare)


@inlined
def new_subproblem(
    memory: Pointer, rows: int, columns: int, anchors: int, candidates_end: int
) -> Subproblem:
    """Lay out a subproblem that has no edges yet."""
    clear(memory, packed_words(rows, columns))
    memory[_ROWS], memory[_COLUMNS] = rows, columns
    memory[_ANCHORS], memory[_CANDIDATES_END] = anchors, candidates_end
    return subproblem_at(memory)


@inlined
def fill_root(problem: Subproblem, root: Remainder) -> None:
    """Set a remainder's bitsets to the whole subproblem."""
    words = problem.rows.words
    set_range(root.chosen_rows, words, 0, problem.anchors)
    set_range(root.candidate_rows, words, problem.anchors, problem.candidates_end)
    set_range(root.excluded_rows, words, problem.candidates_end, problem.rows.size)
    set_range(root.columns, problem.columns.words, 0, problem.columns.size)


@inlined
def _write_ids(target: Pointer, side: PackedSide, members: Pointer) -> None:
    at = 0
    for word in range(side.words):
        rest = members[word]
        while rest:
            target[at] = side.ids[64 * word + lowest_bit(rest)]
            at += 1
            rest &= rest - 1


@step
def _copy_rows(
    source: Subproblem, rows: Pointer, columns: Pointer, into: Subproblem, at: int
) -> None:
    for row_word in range(source.rows.words):
        rest = rows[row_word]
        while rest:
            row = 64 * row_word + lowest_bit(rest)
            rest &= rest - 1
            into.rows.ids[at] = source.rows.ids[row]
            adjacent, copied, before = neighbours(source.rows, row), neighbours(into.rows, at), 0
            for word in range(source.columns.words):
                edges = adjacent[LANES * word] & columns[word]
                while edges:
                    column = before + popcount(columns[word] & ((edges & -edges) - 1))
                    copied[LANES * (column >> 6)] |= 1 << (column & 63)
                    neighbours(into.columns, column)[LANES * (at >> 6)] |= 1 << (at & 63)
                    edges &= edges - 1
                before += popcount(columns[word])
            at += 1


@step
def shrink(source: Subproblem, left: Remainder, memory: Pointer) -> None:
    """Store the remainder as a subproblem of its own, whose anchors are the chosen rows."""
    anchors = count(left.chosen_rows, source.rows.words)
    candidates_end = anchors + count(left.candidate_rows, source.rows.words)
    rows = candidates_end + count(left.excluded_rows, source.rows.words)
    into = new_subproblem(
        memory, rows, count(left.columns, source.columns.words), anchors, candidates_end
    )
    _write_ids(into.columns.ids, source.columns, left.columns)
    first = 0
    for members in (left.chosen_rows, left.candidate_rows, left.excluded_rows):
        _copy_rows(source, members, left.columns, into, first)
        first += count(members, source.rows.words)


@step
def _write(
    context: ThreadContext, problem: Subproblem, rows: Pointer, columns: Pointer, key: int
) -> None:
    row_count = count(rows, problem.rows.words)
    ids = reserve(context, key, row_count, count(columns, problem.columns.words))
    _write_ids(ids, problem.rows, rows)
    _write_ids(advance(ids, row_count), problem.columns, columns)


@inlined
def report(
    context: ThreadContext, problem: Subproblem, rows: Pointer, columns: Pointer, edges: int
) -> None:
    """Account for a maximal block that beats the floor."""
    if edges > context.shared[CEILING]:
        return  # an earlier round has it
    context.local[FOUND] += 1
    if context.output_size:
        key = (edges << RANK_BITS) | context.local[RANK]
        if context.shared[TOP]:
            hold(context, key)
        _write(context, problem, rows, columns, key)
