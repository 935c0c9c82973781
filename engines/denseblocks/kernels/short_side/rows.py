"""Reduces a node of the short-side search: its sizes, its rows and its columns."""

from denseblocks.kernels.base.bitsets import count, next_group, overlap, words_for
from denseblocks.kernels.base.context import ThreadContext, floor_of, spend
from denseblocks.kernels.base.goal import Goal, allowance, columns_needed
from denseblocks.kernels.base.intrinsics import (
    Pointer,
    add_lanes,
    advance,
    at_least,
    lesser_lanes,
    lowest_bit,
    splat,
    store_lanes,
)
from denseblocks.kernels.base.jit import inlined
from denseblocks.kernels.models import rules
from denseblocks.kernels.nodes.rows import COVERING, FRESH, MAX_ROWS, MIN_ROWS, Node, Workspace
from denseblocks.kernels.nodes.subproblem import Subproblem


@inlined
def _level(problem: Subproblem, goal: Goal, node: Node, misses: int) -> Pointer:
    """The columns that bounds may count as having at most so many misses."""
    if misses == 0:
        return rules.unmissed_columns(goal, node)
    return advance(node.within, misses * problem.columns.words)


@inlined
def _narrow_sizes(
    problem: Subproblem, goal: Goal, node: Node, space: Workspace, chosen: int, floor: int
) -> bool:
    """Bound the columns by spending all misses on the cheapest, and the rows by the columns."""
    allowed = allowance(goal, chosen)
    columns = misses = cheaper = 0
    for level in range(goal.k + 1):
        size = count(_level(problem, goal, node, level), problem.columns.words)
        space.sizes[level] = size
        more = size - cheaper
        if more * level > allowed - misses:
            more = (allowed - misses) // level
        columns += more
        misses += more * level
        cheaper = size
    if columns < goal.min_columns:
        return False
    most = min(node.header[MAX_ROWS], columns - goal.margin)
    if most * columns - misses <= floor:
        return False
    node.header[MAX_ROWS] = most
    while node.header[MIN_ROWS] * columns - misses <= floor:
        node.header[MIN_ROWS] += 1
    return node.header[MIN_ROWS] <= most


@inlined
def _set_targets(goal: Goal, node: Node, space: Workspace, chosen: int, floor: int) -> int:
    """Set what a row must reach at each level, and return the columns that a block needs.

    A column with m misses is in the first t levels t - m times or more, so those levels hold a
    block's columns t * columns - misses times or more. Misses also cost edges, which more columns
    must make up for.
    """
    most = node.header[MAX_ROWS]
    allowed = allowance(goal, chosen)
    needed = columns_needed(goal, node.header[MIN_ROWS], most, floor)
    for level in range(goal.k + 1):
        times = level + 1
        target = times * needed
        if times <= most and times * (floor + 1 + allowed) > target * most:
            target = (times * (floor + 1 + allowed) + most - 1) // most
        space.targets[level] = target - allowed - goal.k  # the row may miss k columns itself
    space.targets[0] = rules.unmissed_target(goal, needed, space.targets[0])
    return needed


@inlined
def _filter_candidates(
    problem: Subproblem, goal: Goal, node: Node, space: Workspace, needed: int
) -> int:
    """Keep the candidates that reach the targets, and weigh them. Returns the work done."""
    k, words, groups = goal.k, problem.columns.words, 0
    node.header[COVERING] = -1
    for word in range(problem.rows.words):
        rest, kept = node.candidates[word], 0
        while rest:
            shift, rest = next_group(rest)
            first = 64 * word + shift
            passing = node.candidates[word] >> shift & 255
            credit = weight = covered = splat(0)
            for level in range(k + 1):
                covered = overlap(problem.rows, first, _level(problem, goal, node, level), words)
                passing &= at_least(add_lanes(credit, covered), space.targets[level])
                reachable = lesser_lanes(add_lanes(covered, splat(k)), splat(space.sizes[level]))
                credit = add_lanes(credit, reachable)
                weight = add_lanes(add_lanes(weight, weight), covered)
            groups += k + 1
            store_lanes(advance(space.weights, first), weight)
            passing &= at_least(covered, needed - k)
            kept |= passing << shift
            covering = passing & at_least(covered, space.sizes[k])
            if covering:
                node.header[COVERING] = first + lowest_bit(covering)
        node.candidates[word] = kept
    return groups * words


@inlined
def _filter_excluded(
    problem: Subproblem, goal: Goal, node: Node, space: Workspace, needed: int
) -> bool:
    """Keep the excluded rows that might extend a block. False if one extends them all."""
    k, words = goal.k, problem.columns.words
    live, complete = advance(node.within, k * words), _level(problem, goal, node, 0)
    for word in range(problem.rows.words):
        rest, kept = node.excluded[word], 0
        while rest:
            shift, rest = next_group(rest)
            covered = overlap(problem.rows, 64 * word + shift, live, words)
            if at_least(covered, space.sizes[k]) << shift & node.excluded[word]:
                return False
            passing = at_least(covered, needed - k)
            if space.targets[0] > 0:
                covered = overlap(problem.rows, 64 * word + shift, complete, words)
                passing &= at_least(covered, space.targets[0])
            kept |= passing << shift
        node.excluded[word] &= kept
    return True


@inlined
def _filter_columns(problem: Subproblem, goal: Goal, node: Node, wanted: int) -> int:
    """Drop columns that would miss too many of the `wanted` rows to come. Returns the work done."""
    k, words = goal.k, problem.columns.words
    row_words = min(words_for(problem.candidates_end), problem.rows.words)
    groups = 0
    for word in range(words):
        live = node.within[k * words + word]
        rest, kept, complete = live, 0, 0
        while rest:
            shift, rest = next_group(rest)
            groups += 1
            support = overlap(problem.columns, 64 * word + shift, node.candidates, row_words)
            complete |= at_least(support, wanted) << shift
            for level in range(k + 1):
                passing = at_least(support, wanted - k + level) << shift
                kept |= passing & node.within[level * words + word]
        for level in range(k + 1):
            node.within[level * words + word] &= kept
        node.complete[word] &= complete
    return groups * row_words


@inlined
def reduce_node(
    problem: Subproblem,
    goal: Goal,
    context: ThreadContext,
    node: Node,
    space: Workspace,
    chosen: int,
) -> bool:
    """Apply every rule until none bites. Returns whether a wanted block can remain."""
    floor, row_words = floor_of(context), problem.rows.words
    supported = -1  # the number of candidates that the columns were last checked against
    work = 8
    candidates = count(node.candidates, row_words)
    # A node that has only lost a candidate can lose more rows only by first losing columns.
    rows_first = node.header[FRESH] != 0
    while True:
        node.header[MAX_ROWS] = min(node.header[MAX_ROWS], chosen + candidates)
        wanted = node.header[MIN_ROWS] - chosen
        if not rows_first and 1 < wanted <= candidates:
            supported = candidates
            work += _filter_columns(problem, goal, node, wanted)
        rows_first = False
        if not _narrow_sizes(problem, goal, node, space, chosen, floor):
            spend(context, work)
            return False
        needed = _set_targets(goal, node, space, chosen, floor)
        work += _filter_candidates(problem, goal, node, space, needed)
        candidates = count(node.candidates, row_words)
        wanted = node.header[MIN_ROWS] - chosen
        if candidates < wanted or wanted <= 1 or candidates == supported:
            break
    node.header[FRESH] = 0
    if spend(context, work) or candidates < wanted:
        return False
    return _filter_excluded(problem, goal, node, space, needed)


@inlined
def lightest_candidate(problem: Subproblem, node: Node, space: Workspace) -> int:
    """The candidate likeliest to fail, which makes the smallest subtree."""
    lightest = 1 << 62
    for word in range(problem.rows.words):
        rest = node.candidates[word]
        while rest:
            row = 64 * word + lowest_bit(rest)
            lightest = min(lightest, space.weights[row] << 31 | row)
            rest &= rest - 1
    return lightest & ((1 << 31) - 1)
