"""Branches on a block's shorter side alone, the rows. `packing` then chooses the columns.

When a node has little of its subproblem left, the search goes on in a smaller copy.
"""

from denseblocks.kernels.base.bitsets import (
    add,
    copy,
    count,
    remove,
    set_range,
    with_degree,
    words_for,
)
from denseblocks.kernels.base.context import Context, spend
from denseblocks.kernels.base.goal import AUTO, Goal
from denseblocks.kernels.base.intrinsics import (
    LANES,
    Pointer,
    address_of,
    advance,
    pointer_at,
    popcount,
)
from denseblocks.kernels.base.jit import inlined, step
from denseblocks.kernels.nodes.subproblem import (
    Remainder,
    Subproblem,
    packed_words,
    shrink,
    subproblem_at,
    subproblem_with,
)
from denseblocks.kernels.short_side.columns import Rows, pack_columns, packing_words
from denseblocks.kernels.short_side.rows import (
    COVERING,
    MAX_ROWS,
    MIN_ROWS,
    NODE_HEADER,
    Node,
    Workspace,
    choose_row,
    lightest_candidate,
    node_at,
    node_words,
    reduce_node,
    workspace_of,
    workspace_words,
)
from denseblocks.kernels.two_sided.search import search_two_sided

# Chosen by timing the benchmark graphs. They change the speed, never the answer.
_SPARE_ROWS_TO_COPY = 10
_ROWS_TO_HAND_OVER = 8
_EXTRA_MISSES = 3
_DENSE_SHARE = 0.7

# Just before a smaller copy: where its parent is, and how to resume that.
_PARENT, _DEPTH, _ROOM = range(-3, 0)


@inlined
def _copy_words(k: int, rows: int, columns: int) -> int:
    nodes = 2 * node_words(k, words_for(rows), words_for(columns))
    return 2 * LANES + packed_words(rows, columns) + workspace_words(k, rows) + nodes


@step
def short_side_words(goal: Goal, candidates: int, rows: int, columns: int) -> int:
    depth = min(goal.max_rows, candidates, columns - goal.margin)
    nodes = (depth + 2) * node_words(goal.k, words_for(rows), words_for(columns))
    packing = packing_words(goal, depth, columns, words_for(columns))
    return workspace_words(goal.k, rows) + nodes + packing + _copy_words(goal.k, rows, columns)


@step
def _start(problem: Subproblem, k: int, min_rows: int, max_rows: int) -> None:
    row_words, column_words = problem.rows.words, problem.columns.words
    space = workspace_of(problem, k)
    node = node_at(problem, k, space, 0)
    node.header[MIN_ROWS], node.header[MAX_ROWS] = max(min_rows, problem.anchors), max_rows
    set_range(node.chosen, row_words, 0, 0)
    set_range(node.candidates, row_words, problem.anchors, problem.candidates_end)
    set_range(node.excluded, row_words, problem.candidates_end, problem.rows.size)
    set_range(node.complete, column_words, 0, problem.columns.size)
    for level in range(k + 1):
        copy(advance(node.within, level * column_words), node.complete, column_words)
    for anchor in range(problem.anchors):
        space.members[anchor] = anchor
        choose_row(problem, k, node, node, anchor)


@inlined
def _remainder(problem: Subproblem, k: int, node: Node) -> Remainder:
    columns = advance(node.within, k * problem.columns.words)
    sizes = node.header[MIN_ROWS], node.header[MAX_ROWS]
    return Remainder(node.chosen, node.candidates, node.excluded, columns, *sizes)


@inlined
def _is_worth_copying(
    problem: Subproblem, k: int, node: Node, space: Workspace, chosen: int, room: int
) -> bool:
    words = problem.rows.words + problem.columns.words
    if words == 2:
        return False
    candidates = count(node.candidates, problem.rows.words)
    rows, columns = chosen + candidates + count(node.excluded, problem.rows.words), space.sizes[k]
    wanted = node.header[MIN_ROWS] - chosen
    fewer = words_for(rows) + words_for(columns)
    return (
        candidates - wanted >= _SPARE_ROWS_TO_COPY
        and node.header[MAX_ROWS] - chosen > 2
        and (fewer == 2 or 2 * fewer <= words)
        and _copy_words(k, rows, columns) <= room
    )


@inlined
def _is_nearly_complete(
    problem: Subproblem, goal: Goal, node: Node, space: Workspace, chosen: int
) -> bool:
    """Whether so few edges are missing that it pays to branch on those."""
    if node.header[MIN_ROWS] - chosen < (2 if goal.defective else 1) * _ROWS_TO_HAND_OVER:
        return False
    columns = advance(node.within, goal.k * problem.columns.words)
    least = space.sizes[goal.k] - (1 if goal.defective else goal.k + _EXTRA_MISSES)
    dense = 0
    for word in range(problem.rows.words):
        dense += popcount(with_degree(problem.rows, word, node.candidates[word], columns, least))
    return dense >= _DENSE_SHARE * count(node.candidates, problem.rows.words)


@inlined
def _descend(problem: Subproblem, goal: Goal, context: Context, depth: int, room: int) -> int:
    """Search on from a depth. Returns -1 at the end, or the depth of a node worth copying."""
    k, row_words = goal.k, problem.rows.words
    space = workspace_of(problem, k)
    while depth >= 0:
        chosen = problem.anchors + depth
        node, child = node_at(problem, k, space, depth), node_at(problem, k, space, depth + 1)
        if not reduce_node(problem, goal, context, node, space, chosen):
            depth -= 1
        elif chosen == node.header[MIN_ROWS]:
            for word in range(row_words):
                space.rivals[word] = node.candidates[word] | node.excluded[word]
            rows = Rows(chosen, space.members, node.chosen, node.within, space.rivals)
            if node.header[COVERING] < 0:
                pack_columns(problem, goal, context, rows, child.header)
            node.header[MIN_ROWS] += 1
            depth -= chosen == node.header[MAX_ROWS]
        elif _is_worth_copying(problem, k, node, space, chosen, room):
            break
        elif goal.method == AUTO and _is_nearly_complete(problem, goal, node, space, chosen):
            search_two_sided(problem, goal, context, _remainder(problem, k, node), child.header)
            depth -= 1
        else:
            # A covering row goes first: once it is excluded, it ends its node.
            row = node.header[COVERING]
            if row < 0:
                row = lightest_candidate(problem, node, space)
            remove(node.candidates, row)
            copy(child.header, node.header, NODE_HEADER + 3 * row_words)
            add(node.excluded, row)
            choose_row(problem, k, node, child, row)
            space.members[chosen] = row
            depth += 1
    return depth


@step
def _descend_any(memory: Pointer, goal: Goal, context: Context, depth: int, room: int) -> int:
    return _descend(subproblem_at(memory), goal, context, depth, room)


@step
def _descend_one_word(memory: Pointer, goal: Goal, context: Context, depth: int, room: int) -> int:
    return _descend(subproblem_with(memory, 1, 1), goal, context, depth, room)


@step
def search_short_side(root: Pointer, goal: Goal, context: Context) -> None:
    k, memory, problem = goal.k, root, subproblem_at(root)
    depth, room = 0, _copy_words(k, problem.rows.size, problem.columns.size)
    _start(problem, k, goal.min_rows, goal.max_rows)
    while True:
        problem = subproblem_at(memory)
        if problem.rows.words + problem.columns.words == 2:
            depth = _descend_one_word(memory, goal, context, depth, room)
        else:
            depth = _descend_any(memory, goal, context, depth, room)
        if depth >= 0:
            space = workspace_of(problem, k)
            left = _remainder(problem, k, node_at(problem, k, space, depth))
            free = address_of(node_at(problem, k, space, depth + 1).header)
            smaller = pointer_at((free + 16 * LANES) & -8 * LANES)
            smaller[_PARENT], smaller[_DEPTH], smaller[_ROOM] = address_of(memory), depth - 1, room
            shrink(problem, left, smaller)
            memory, problem, depth = smaller, subproblem_at(smaller), 0
            _start(problem, k, left.min_rows, left.max_rows)
            room -= _copy_words(k, problem.rows.size, problem.columns.size)
            spend(context, problem.rows.size * problem.columns.size // 4)
        elif address_of(memory) == address_of(root):
            return
        else:
            memory, depth, room = pointer_at(memory[_PARENT]), memory[_DEPTH], memory[_ROOM]
