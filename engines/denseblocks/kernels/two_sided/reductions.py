"""Rules that settle vertices of a two-sided search without branching."""

from denseblocks.kernels.base.bitsets import copy, neighbours, next_group
from denseblocks.kernels.base.context import Context, floor_of, spend
from denseblocks.kernels.base.goal import Goal, columns_needed
from denseblocks.kernels.base.intrinsics import (
    LANES,
    Pointer,
    advance,
    at_least,
    load_lanes,
    lowest_bit,
)
from denseblocks.kernels.base.jit import inlined, step
from denseblocks.kernels.nodes.branch import (
    CHOSEN,
    COLUMNS,
    LIVE,
    ROWS,
    Half,
    Halves,
    assign,
    candidates,
    count_misses,
    exclude,
    include,
)


@inlined
def at_most(counts: Pointer, word: int, members: int, most: int) -> int:
    """Those `members` of one word whose count is at most `most`."""
    over, rest = 0, members
    while rest:
        shift, rest = next_group(rest)
        over |= at_least(load_lanes(advance(counts, 64 * word + shift)), most + 1) << shift
    return members & ~over


@inlined
def total(counts: Pointer, members: Pointer, words: int) -> int:
    result = 0
    for word in range(words):
        rest = members[word] & ~at_most(counts, word, members[word], 0)
        while rest:
            result += counts[64 * word + lowest_bit(rest)]
            rest &= rest - 1
    return result


@inlined
def slack_left(goal: Goal, rows: Half) -> int:
    """The most chosen vertices that a vertex may miss and still join."""
    if goal.defective:
        return goal.k - total(rows.missed_chosen, rows.chosen, rows.side.words)
    return goal.k


@step
def _most_opposite(this: Half, other: Half, goal: Goal, slack: int) -> int:
    """A bound on the other side: what a chosen vertex is adjacent to, plus what it may miss."""
    lost = 0
    for word in range(this.side.words):
        rest = this.chosen[word] & ~at_most(this.missed_live, word, this.chosen[word], slack)
        while rest:
            vertex = 64 * word + lowest_bit(rest)
            allowed = slack + (this.missed_chosen[vertex] if goal.defective else 0)
            lost = max(lost, this.missed_live[vertex] - allowed)
            rest &= rest - 1
    return other.sizes[LIVE] - lost


@step
def _drop_hopeless(this: Half, other: Half, goal: Goal, slack: int, other_least: int) -> bool:
    """Drop vertices that cannot join the chosen, or have too few live neighbours."""
    allowed = this.scratch
    for word in range(this.side.words):
        undecided = candidates(this, word) | this.excluded[word]
        undecided = at_most(this.missed_chosen, word, undecided, slack)
        spare = other.sizes[LIVE] - other_least + slack
        allowed[word] = at_most(this.missed_live, word, undecided, spare)
    for word in range(0 if goal.defective or goal.k == 0 else other.side.words):
        chosen = other.chosen[word]
        saturated = chosen & ~at_most(other.missed_chosen, word, chosen, goal.k - 1)
        while saturated:
            adjacent = neighbours(other.side, 64 * word + lowest_bit(saturated))
            for own in range(this.side.words):
                allowed[own] &= adjacent[LANES * own]
            saturated &= saturated - 1
    changed = False
    for word in range(this.side.words):
        assign(this, this.excluded, word, this.excluded[word] & allowed[word])
        changed |= assign(
            this, this.live, word, this.chosen[word] | this.live[word] & allowed[word]
        )
    return changed


@inlined
def _fitting(this: Half, word: int, members: int, most: int, tight: Pointer) -> int:
    """Those `members` that miss at most `most` live vertices, and none of `tight`."""
    fitting = rest = at_most(this.missed_live, word, members, most)
    while rest:
        adjacent = neighbours(this.side, 64 * word + lowest_bit(rest))
        missed = 0
        for other_word in range(this.side.span):
            missed |= tight[other_word] & ~adjacent[LANES * other_word]
        if missed:
            fitting &= ~(rest & -rest)
        rest &= rest - 1
    return fitting


@inlined
def _mark_tight(half: Half, goal: Goal, most: int) -> None:
    """Put in `scratch` the live vertices of a biplex that may end with over `most` misses."""
    copy(half.scratch, half.live, half.side.words)
    for word in range(half.side.words):
        loose = -1 if goal.defective else at_most(half.missed_live, word, half.live[word], most)
        half.scratch[word] &= ~loose


@step
def _settle_fitting(this: Half, other: Half, goal: Goal, most: int) -> int:
    """Find vertices that extend every block here. -1 if one is excluded; 1 if some were chosen."""
    _mark_tight(other, goal, goal.k - 1)
    for word in range(this.side.words):
        if _fitting(this, word, this.excluded[word], most, other.scratch):
            return -1
    _mark_tight(other, goal, goal.k)
    most = 0 if goal.defective else goal.k
    changed = 0
    for word in range(this.side.words):
        changed |= include(
            this, word, _fitting(this, word, candidates(this, word), most, other.scratch)
        )
    return changed


@step
def reduce(
    halves: Halves, goal: Goal, context: Context, min_rows: int, max_rows: int
) -> tuple[int, int, int, int]:
    """Apply every rule until none bites.

    Returns the least and most rows, then columns, of a wanted block; all 0 if there is none.
    """
    rows, columns = halves[ROWS], halves[COLUMNS]
    floor = floor_of(context)
    while not spend(context, count_misses(rows, columns) + count_misses(columns, rows)):
        slack = slack_left(goal, rows)
        most_columns = _most_opposite(rows, columns, goal, slack)
        most_rows = min(_most_opposite(columns, rows, goal, slack), max_rows)
        most_rows = min(most_rows, most_columns - goal.margin)
        if most_rows < min_rows or most_columns < goal.min_columns:
            break
        least_rows = max(min_rows, rows.sizes[CHOSEN], floor // most_columns + 1)
        least_columns = columns_needed(goal, least_rows, most_rows, floor)
        if least_rows > most_rows or least_columns > most_columns:
            break
        changed = _drop_hopeless(rows, columns, goal, slack, least_columns)
        changed |= _drop_hopeless(columns, rows, goal, slack, least_rows)
        for word in range(rows.side.words if rows.sizes[CHOSEN] == max_rows else 0):
            changed |= exclude(rows, word, candidates(rows, word))
        if changed:
            continue
        most = goal.k
        if goal.defective:
            most = max(goal.k - total(rows.missed_live, rows.live, rows.side.words), 0)
        settled = _settle_fitting(rows, columns, goal, most)
        if settled >= 0:
            settled |= _settle_fitting(columns, rows, goal, most)
        if settled < 0:
            break
        if settled == 0:
            return least_rows, most_rows, least_columns, most_columns
    return 0, 0, 0, 0
