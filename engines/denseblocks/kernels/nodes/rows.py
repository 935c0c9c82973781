"""A node of the short-side search: some chosen rows, and the columns that they leave.

The columns are kept as k + 1 bitsets, by how many chosen rows they miss. Counting those bitsets
bounds the block, and tells which rows can still join.
"""

from typing import NamedTuple

from denseblocks.kernels.base.bitsets import add, copy, neighbours, padded, words_for
from denseblocks.kernels.base.intrinsics import LANES, Pointer, advance, distance, nowhere, split
from denseblocks.kernels.base.jit import inlined
from denseblocks.kernels.nodes.subproblem import Subproblem

MIN_ROWS = 0
MAX_ROWS = 1
FRESH = 2  # a row was chosen since the node was last reduced
COVERING = 3  # a candidate that is adjacent to every live column, or -1
_HEADER = 4


class Node(NamedTuple):
    """The memory layout of one node: its chosen, candidate and excluded rows, and its columns."""

    memory: Pointer  # from the node's start on
    header: Pointer
    chosen: Pointer
    candidates: Pointer
    excluded: Pointer
    complete: Pointer  # columns that can still be adjacent to every row of the block
    within: Pointer  # bitset j holds the columns that miss at most j chosen rows


class Workspace(NamedTuple):
    """The scratch memory that all nodes of one subproblem share."""

    members: Pointer  # the chosen rows, in order
    sizes: Pointer  # of the bitsets in `within`
    targets: Pointer  # what a row must reach on each of them
    weights: Pointer  # how well each candidate covers the columns
    rivals: Pointer  # rows that might extend the block whose columns are being chosen
    nodes: Pointer


@inlined
def lay_out_workspace(memory: Pointer, k: int, rows: int) -> Workspace:
    weights, memory = split(memory, padded(rows))
    members, memory = split(memory, padded(rows))
    rivals, memory = split(memory, padded(rows))
    sizes, memory = split(memory, k + 1)
    targets, memory = split(memory, k + 1)
    return Workspace(members, sizes, targets, weights, rivals, memory)


@inlined
def _lay_out_node(start: Pointer, k: int, row_words: int, column_words: int) -> tuple[Node, int]:
    header, memory = split(start, _HEADER)
    chosen, memory = split(memory, row_words)
    candidates, memory = split(memory, row_words)
    excluded, memory = split(memory, row_words)
    complete, memory = split(memory, column_words)
    within, memory = split(memory, (k + 1) * column_words)
    node = Node(start, header, chosen, candidates, excluded, complete, within)
    return node, distance(start, memory)


@inlined
def nodes_words(k: int, rows: int, columns: int, nodes: int) -> int:
    """The size of a workspace with so many nodes."""
    start = lay_out_workspace(nowhere(), k, rows).nodes
    each = _lay_out_node(start, k, words_for(rows), words_for(columns))[1]
    return distance(nowhere(), start) + nodes * each


@inlined
def node_at(problem: Subproblem, k: int, space: Workspace, depth: int) -> Node:
    row_words, column_words = problem.rows.words, problem.columns.words
    each = _lay_out_node(space.nodes, k, row_words, column_words)[1]
    return _lay_out_node(advance(space.nodes, depth * each), k, row_words, column_words)[0]


@inlined
def inherit_rows(parent: Node, child: Node) -> None:
    """Copy all but the columns, which `choose_row` sets."""
    copy(child.memory, parent.memory, distance(parent.memory, parent.complete))


@inlined
def choose_row(problem: Subproblem, k: int, parent: Node, child: Node, row: int) -> None:
    """Make `child` the node with one more row. It may be the same as `parent`."""
    words, adjacent = problem.columns.words, neighbours(problem.rows, row)
    for word in range(words):
        mask = adjacent[LANES * word]
        child.complete[word] = parent.complete[word] & mask
        fewer = 0
        for level in range(k + 1):
            before = parent.within[level * words + word]
            child.within[level * words + word] = before & mask | fewer
            fewer = before
    add(child.chosen, row)
    child.header[FRESH] = 1
