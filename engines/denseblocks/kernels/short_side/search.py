"""Branches on a block's shorter side alone, the rows. `columns` then chooses the other side.

The papers have no such search. When a node has little of its subproblem left, it goes on in a
smaller copy, and when a node is nearly complete, `auto` hands it to the search over both sides.
"""

from denseblocks.kernels.base.bitsets import (
    add,
    copy,
    count,
    padded,
    remove,
    with_degree,
    words_for,
)
from denseblocks.kernels.base.context import ThreadContext, spend
from denseblocks.kernels.base.goal import AUTO, Goal
from denseblocks.kernels.base.intrinsics import LANES, Pointer, advance, distance, popcount, split
from denseblocks.kernels.base.jit import inlined, step
from denseblocks.kernels.models import rules
from denseblocks.kernels.nodes.columns import FixedRows
from denseblocks.kernels.nodes.rows import (
    COVERING,
    MAX_ROWS,
    MIN_ROWS,
    Node,
    Workspace,
    choose_row,
    inherit_rows,
    lay_out_workspace,
    node_at,
    nodes_words,
)
from denseblocks.kernels.nodes.subproblem import (
    Remainder,
    Subproblem,
    as_one_word,
    fill_root,
    is_one_word,
    packed_words,
    shrink,
    subproblem_at,
)
from denseblocks.kernels.short_side.columns import choices_words, choose_columns
from denseblocks.kernels.short_side.rows import lightest_candidate, reduce_node
from denseblocks.kernels.two_sided.search import search_two_sided

# Chosen by timing the benchmark graphs. They change the speed, never the answer.
_SPARE_ROWS_TO_COPY = 10
_DENSE_SHARE = 0.7

# A smaller copy starts with a link: how far its parent is from the root, and how to resume that.
_PARENT, _DEPTH, _ROOM = range(3)
_LINK = LANES  # keeps the copy aligned


@inlined
def _copy_words(k: int, rows: int, columns: int) -> int:
    """The most that a copy adds to the stack, beyond the nodes that it takes over."""
    return LANES + _LINK + packed_words(rows, columns) + nodes_words(k, rows, columns, 2)


@step
def short_side_words(goal: Goal, candidates: int, rows: int, columns: int) -> int:
    """What a search wants after its subproblem: a path of nodes, choices, and room for copies."""
    depth = min(goal.max_rows, candidates, columns - goal.margin)
    path = nodes_words(goal.k, rows, columns, depth + 2)
    return path + choices_words(goal, depth, columns) + _copy_words(goal.k, rows, columns)


@inlined
def _remainder(problem: Subproblem, k: int, node: Node) -> Remainder:
    columns = advance(node.within, k * problem.columns.words)
    sizes = node.header[MIN_ROWS], node.header[MAX_ROWS]
    return Remainder(node.chosen, node.candidates, node.excluded, columns, *sizes)


@step
def _start(problem: Subproblem, k: int, min_rows: int, max_rows: int) -> None:
    words = problem.columns.words
    space = lay_out_workspace(problem.spare, k, problem.rows.size)
    node = node_at(problem, k, space, 0)
    node.header[MIN_ROWS], node.header[MAX_ROWS] = max(min_rows, problem.anchors), max_rows
    root = _remainder(problem, k, node)
    fill_root(problem, root)
    copy(node.complete, root.columns, words)
    for level in range(k):
        copy(advance(node.within, level * words), root.columns, words)
    for anchor in range(problem.anchors):
        space.members[anchor] = anchor
        choose_row(problem, k, node, node, anchor)


@inlined
def _is_worth_copying(
    problem: Subproblem, k: int, node: Node, space: Workspace, chosen: int, room: int
) -> bool:
    if is_one_word(problem):
        return False
    words = problem.rows.words + problem.columns.words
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
    rows_to_come, few_misses = rules.hand_over_point(goal)
    if node.header[MIN_ROWS] - chosen < rows_to_come:
        return False
    columns = advance(node.within, goal.k * problem.columns.words)
    least = space.sizes[goal.k] - few_misses
    dense = 0
    for word in range(problem.rows.words):
        dense += popcount(with_degree(problem.rows, word, node.candidates[word], columns, least))
    return dense >= _DENSE_SHARE * count(node.candidates, problem.rows.words)


@inlined
def _descend(problem: Subproblem, goal: Goal, context: ThreadContext, depth: int, room: int) -> int:
    """Search on from a depth. Returns -1 at the end, or the depth of a node worth copying."""
    k, row_words = goal.k, problem.rows.words
    space = lay_out_workspace(problem.spare, k, problem.rows.size)
    while depth >= 0:
        chosen = problem.anchors + depth
        node, child = node_at(problem, k, space, depth), node_at(problem, k, space, depth + 1)
        if not reduce_node(problem, goal, context, node, space, chosen):
            depth -= 1
        elif chosen == node.header[MIN_ROWS]:
            for word in range(row_words):
                space.rivals[word] = node.candidates[word] | node.excluded[word]
            rows = FixedRows(chosen, space.members, node.chosen, node.within, space.rivals)
            if node.header[COVERING] < 0:  # or that row would extend any choice
                choose_columns(problem, goal, context, rows, child.memory)
            node.header[MIN_ROWS] += 1
            if chosen == node.header[MAX_ROWS]:
                depth -= 1
        elif _is_worth_copying(problem, k, node, space, chosen, room):
            break
        elif goal.method == AUTO and _is_nearly_complete(problem, goal, node, space, chosen):
            search_two_sided(problem, goal, context, _remainder(problem, k, node), child.memory)
            depth -= 1
        else:
            # A covering row goes first: once it is excluded, it ends its node.
            row = node.header[COVERING]
            if row < 0:
                row = lightest_candidate(problem, node, space)
            remove(node.candidates, row)
            inherit_rows(node, child)
            add(node.excluded, row)
            choose_row(problem, k, node, child, row)
            space.members[chosen] = row
            depth += 1
    return depth


@step
def _descend_any(memory: Pointer, goal: Goal, context: ThreadContext, depth: int, room: int) -> int:
    return _descend(subproblem_at(memory), goal, context, depth, room)


@step
def _descend_one_word(
    memory: Pointer, goal: Goal, context: ThreadContext, depth: int, room: int
) -> int:
    return _descend(as_one_word(subproblem_at(memory)), goal, context, depth, room)


@step
def search_short_side(root: Pointer, goal: Goal, context: ThreadContext) -> None:
    k, memory, problem = goal.k, root, subproblem_at(root)
    depth, room = 0, _copy_words(k, problem.rows.size, problem.columns.size)
    _start(problem, k, goal.min_rows, goal.max_rows)
    while True:
        problem = subproblem_at(memory)
        if is_one_word(problem):
            depth = _descend_one_word(memory, goal, context, depth, room)
        else:
            depth = _descend_any(memory, goal, context, depth, room)
        if depth >= 0:
            space = lay_out_workspace(problem.spare, k, problem.rows.size)
            left = _remainder(problem, k, node_at(problem, k, space, depth))
            free = distance(root, node_at(problem, k, space, depth + 1).memory)
            link, smaller = split(advance(root, padded(free)), _LINK)
            link[_PARENT], link[_DEPTH], link[_ROOM] = distance(root, memory), depth - 1, room
            shrink(problem, left, smaller)
            memory, problem, depth = smaller, subproblem_at(smaller), 0
            _start(problem, k, left.min_rows, left.max_rows)
            room -= _copy_words(k, problem.rows.size, problem.columns.size)
            spend(context, problem.rows.size * problem.columns.size // 4)
        elif distance(root, memory) == 0:
            return
        else:
            link = advance(memory, -_LINK)
            memory, depth, room = advance(root, link[_PARENT]), link[_DEPTH], link[_ROOM]
