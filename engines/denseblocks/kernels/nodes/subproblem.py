"""A subproblem as bit matrices: its layout in memory, and copying what is left of one."""

from typing import NamedTuple

from denseblocks.kernels.base.bitsets import Side, clear, count, neighbours, padded, words_for
from denseblocks.kernels.base.intrinsics import LANES, Pointer, advance, lowest_bit, popcount
from denseblocks.kernels.base.jit import inlined, step

_ROWS, _COLUMNS, _ANCHORS, _CANDIDATES_END = range(4)
_HEADER = LANES  # keeps the matrices aligned


class Subproblem(NamedTuple):
    """Rows come in three runs: anchors, candidates, and rows that only test maximality."""

    rows: Side
    columns: Side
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
def packed_words(rows: int, columns: int) -> int:
    matrices = padded(rows) * words_for(columns) + padded(columns) * words_for(rows)
    return _HEADER + matrices + padded(rows) + padded(columns)


@inlined
def subproblem_with(memory: Pointer, row_words: int, column_words: int) -> Subproblem:
    """The subproblem stored here. Constant widths let the compiler remove the loops over words."""
    rows, columns = memory[_ROWS], memory[_COLUMNS]
    row_matrix = advance(memory, _HEADER)
    column_matrix = advance(row_matrix, padded(rows) * column_words)
    row_ids = advance(column_matrix, padded(columns) * row_words)
    column_ids = advance(row_ids, padded(rows))
    return Subproblem(
        Side(rows, row_words, column_words, row_matrix, row_ids),
        Side(columns, column_words, row_words, column_matrix, column_ids),
        memory[_ANCHORS],
        memory[_CANDIDATES_END],
        advance(column_ids, padded(columns)),
    )


@inlined
def subproblem_at(memory: Pointer) -> Subproblem:
    return subproblem_with(memory, words_for(memory[_ROWS]), words_for(memory[_COLUMNS]))


@inlined
def new_subproblem(
    memory: Pointer, rows: int, columns: int, anchors: int, candidates_end: int
) -> Subproblem:
    """Lay out a subproblem that has no edges yet."""
    clear(memory, packed_words(rows, columns))
    memory[_ROWS], memory[_COLUMNS] = rows, columns
    memory[_ANCHORS], memory[_CANDIDATES_END] = anchors, candidates_end
    return subproblem_at(memory)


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
    at = 0
    for word in range(source.columns.words):
        rest = left.columns[word]
        while rest:
            into.columns.ids[at] = source.columns.ids[64 * word + lowest_bit(rest)]
            at += 1
            rest &= rest - 1
    first = 0
    for members in (left.chosen_rows, left.candidate_rows, left.excluded_rows):
        _copy_rows(source, members, left.columns, into, first)
        first += count(members, source.rows.words)
