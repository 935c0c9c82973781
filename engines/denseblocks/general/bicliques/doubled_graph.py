"""Maximal induced bicliques, as the maximal cliques of a doubled graph that is never built.

Two vertices *agree* if they are on one side and not adjacent, or on opposite sides and adjacent.
A biclique's first vertex, its anchor, fixes every side: its neighbours are far, and the rest near.
The search is Bron-Kerbosch with Tomita's pivot. A wide node works on the sparse lists, so memory
is linear. With at most 64 candidates, each vertex is one word.

The kernel returns after a slice of work and resumes from its stacks, so it needs no thread.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from denseblocks.kernels.base.adjacency import Adjacency, RawAdjacency, degree, lists_of
from denseblocks.kernels.base.bitsets import clear, copy, first_bits
from denseblocks.kernels.base.context import WORK_LIMIT, Words
from denseblocks.kernels.base.intrinsics import Pointer, advance, lowest_bit, pointer_to, popcount
from denseblocks.kernels.base.jit import inlined, kernel, step
from denseblocks.planning.limits import Control

Pair = tuple[Sequence[int], Sequence[int]]

SLICE = 2**20
"""The work between two looks at the limits: a few milliseconds."""
OUTPUT_WORDS = 2**14

_NARROW = 64
_NEAR, _FAR = 0, 1
# What outlasts a slice. The depths are of the two stacks, and 0 when one is empty.
_ANCHOR, _WIDE_DEPTH, _NARROW_DEPTH, _FAR_BITS, _FOUND, _WORK, _USED = range(7)
# A wide node: how many vertices are chosen on each side, how many `members` agree with them all,
# and what to branch on. That is a pivot, or ~side for all of one side.
_SIZE, _PIVOT = 2, 3
_UNEXAMINED = -3
# A narrow node: these three bitsets, and in _SIZE how many `words` agree with its choices.
_CHOSEN, _CANDIDATES, _BRANCHES = 0, 1, 3
_NODE = 4


class _CliqueSearch(NamedTuple):
    """The arrays of a Bron-Kerbosch search, which persist from one slice of work to the next."""

    graph: RawAdjacency
    small: int
    large: int
    state: Pointer
    output: Pointer
    listing: bool
    narrow: Pointer  # a stack of nodes, from 1
    vertex_of: Pointer  # for each bit of a narrow node
    agreeing: Pointer  # for each bit
    wide: Pointer  # a stack of nodes, from 1
    members: Pointer  # candidates and excluded vertices. A child's are a prefix of its parent's
    words: Pointer  # likewise, for narrow nodes
    side: Pointer  # for each member
    excluded: Pointer  # for each member: the depth that excluded it, or 0 for a candidate
    seen: Pointer  # for each vertex: 1 + the last anchor that had it as a member
    chosen: Pointer  # at 2 * place + side
    tally: Pointer  # at 2 * vertex + side. Only members' are ever reset or read


def bicliques(graph: Adjacency, small: int, large: int, control: Control) -> Iterator[Pair]:
    """By `graph.ids`: those with sides of at least `small` and `large`, either way round."""
    output = np.empty(OUTPUT_WORDS + len(graph.ids) + 2, np.int64)
    for state in _slices(graph, small, large, control, output):
        records, at = output[: state[_USED]].tolist(), 0
        while at < len(records):
            middle = at + 2 + records[at]
            end = middle + records[at + 1]
            yield records[at + 2 : middle], records[middle:end]
            at = end


def count_bicliques(graph: Adjacency, small: int, large: int, control: Control) -> int:
    no_output = np.empty(0, np.int64)
    return sum(int(state[_FOUND]) for state in _slices(graph, small, large, control, no_output))


def _slices(
    graph: Adjacency, small: int, large: int, control: Control, output: Words
) -> Iterator[Words]:
    state = np.zeros(_USED + 1, np.int64)
    # `_resume` shares out the rows. Pages that a search never reaches cost nothing.
    memory = np.zeros((12 + _NODE, max(len(graph.ids), _NODE * (_NARROW + 2)) + 2), np.int64)
    done = False
    while not done:
        allowed = min(SLICE, int(control.shared[WORK_LIMIT]) - control.work)
        done = _resume(graph, small, large, allowed, state, output, memory)
        yield state
        control.spend(int(state[_WORK]))


@inlined
def _fits(search: _CliqueSearch, one: int, other: int) -> bool:
    return min(one, other) >= search.small and max(one, other) >= search.large


@inlined
def _node(stack: Pointer, depth: int) -> Pointer:
    return advance(stack, _NODE * depth)


@inlined
def _swap(values: Pointer, first: int, second: int) -> None:
    values[first], values[second] = values[second], values[first]


@step
def _report(search: _CliqueSearch, node: Pointer, bits: int) -> None:
    """Account for the choices of a wide node, together with those of a narrow one."""
    search.state[_FOUND] += 1
    if not search.listing:
        return
    record, at = advance(search.output, search.state[_USED]), 2
    for side in range(2):
        rest = bits & (search.state[_FAR_BITS] if side == _FAR else ~search.state[_FAR_BITS])
        record[side] = node[side] + popcount(rest)
        for place in range(node[side]):
            record[at] = search.graph.ids[search.chosen[2 * place + side]]
            at += 1
        while rest:
            record[at] = search.graph.ids[search.vertex_of[lowest_bit(rest)]]
            at += 1
            rest &= rest - 1
    search.state[_USED] += at


@inlined
def _examine_narrow(search: _CliqueSearch, wide: Pointer, node: Pointer) -> int:
    """The candidates to branch on. Reports the node if it is a maximal biclique."""
    far, words = search.state[_FAR_BITS], search.words
    reach = node[_CHOSEN] | node[_CANDIDATES]
    if not _fits(search, wide[_NEAR] + popcount(reach & ~far), wide[_FAR] + popcount(reach & far)):
        return 0
    while True:
        chosen, candidates = node[_CHOSEN], node[_CANDIDATES]
        branches, size, forced = candidates, 0, 0
        search.state[_WORK] += 4 + node[_SIZE]
        for at in range(node[_SIZE]):
            word = words[at]
            if word & chosen != chosen:
                continue
            _swap(words, at, size)
            size += 1
            clashes = candidates & ~word
            if clashes == 0:
                return 0  # an excluded vertex would extend anything found here
            if popcount(clashes) == 1 and search.agreeing[lowest_bit(clashes)] == word:
                forced |= clashes  # a candidate that clashes with itself alone
            if popcount(clashes) < popcount(branches):
                branches = clashes
        node[_SIZE] = size
        if not forced:
            break
        node[_CHOSEN], node[_CANDIDATES] = chosen | forced, candidates & ~forced
    if not candidates:
        _report(search, wide, chosen)
    for side in range(2):
        own = far if side == _FAR else ~far
        short = wide[side] + popcount(chosen & own) < search.small
        if short and popcount(candidates & own) < popcount(branches):
            branches = candidates & own
    return branches


@inlined
def _step_narrow(search: _CliqueSearch) -> None:
    node = _node(search.narrow, search.state[_NARROW_DEPTH])
    if not node[_BRANCHES]:
        search.state[_NARROW_DEPTH] -= 1
        return
    bit, child = lowest_bit(node[_BRANCHES]), advance(node, _NODE)
    node[_BRANCHES] ^= 1 << bit
    node[_CANDIDATES] ^= 1 << bit
    child[_CHOSEN], child[_SIZE] = node[_CHOSEN] | 1 << bit, node[_SIZE]
    child[_CANDIDATES] = node[_CANDIDATES] & search.agreeing[bit]
    child[_BRANCHES] = _examine_narrow(search, _node(search.wide, search.state[_WIDE_DEPTH]), child)
    search.state[_NARROW_DEPTH] += child[_BRANCHES] != 0


@inlined
def _reset_tally(search: _CliqueSearch, node: Pointer) -> None:
    for at in range(node[_SIZE]):
        search.tally[2 * search.members[at]] = search.tally[2 * search.members[at] + 1] = 0
    search.state[_WORK] += 4 + node[_SIZE]


@inlined
def _tally(search: _CliqueSearch, vertex: int, side: int, amount: int) -> None:
    graph = search.graph
    for edge in range(graph.starts[vertex], graph.starts[vertex + 1]):
        search.tally[2 * graph.targets[edge] + side] += amount
    search.state[_WORK] += degree(graph, vertex)


@inlined
def _clashes(search: _CliqueSearch, vertex: int, nears: int, fars: int) -> int:
    """How many of the tallied vertices, so many of each side, disagree with this one."""
    side = search.side[vertex]
    missing = (nears if side == _FAR else fars) - search.tally[2 * vertex + 1 - side]
    return search.tally[2 * vertex + side] + missing


@step
def _enter_narrow(search: _CliqueSearch, wide: Pointer) -> None:
    _reset_tally(search, wide)
    bits = far = 0
    for at in range(wide[_SIZE]):
        vertex = search.members[at]
        if not search.excluded[vertex]:
            search.vertex_of[bits] = vertex
            far |= search.side[vertex] << bits
            search.tally[2 * vertex] += 1 << bits  # so that it disagrees with itself
            _tally(search, vertex, 0, 1 << bits)
            bits += 1
    for at in range(wide[_SIZE]):
        vertex = search.members[at]
        search.tally[2 * vertex] ^= far if search.side[vertex] == _FAR else ~far
        search.words[at] = search.tally[2 * vertex]
    for bit in range(bits):
        search.agreeing[bit] = search.tally[2 * search.vertex_of[bit]]
    root = _node(search.narrow, 1)
    root[_CHOSEN], root[_CANDIDATES], root[_SIZE] = 0, first_bits(bits), wide[_SIZE]
    search.state[_FAR_BITS], search.state[_NARROW_DEPTH] = far, 1
    root[_BRANCHES] = _examine_narrow(search, wide, root)


@step
def _choose(search: _CliqueSearch, node: Pointer, count: int) -> None:
    """Choose a node's last `count` members, and keep the others that agree with them."""
    size = node[_SIZE] = node[_SIZE] - count
    _reset_tally(search, node)
    fars = 0
    for at in range(size, size + count):
        vertex = search.members[at]
        side = search.side[vertex]
        search.chosen[2 * node[side] + side] = vertex
        node[side] += 1
        fars += side
        _tally(search, vertex, side, 1)
    kept = 0
    for at in range(size):
        if not _clashes(search, search.members[at], count - fars, fars):
            _swap(search.members, at, kept)
            kept += 1
    node[_SIZE] = kept


@step
def _drop_hopeless(search: _CliqueSearch, node: Pointer, nears: int, fars: int) -> bool:
    """Drop members that no large enough biclique can hold. Says whether any was a candidate."""
    kept, dropped = 0, False
    for at in range(node[_SIZE]):
        vertex = search.members[at]
        side, candidate = search.side[vertex], search.excluded[vertex] == 0
        own = node[side] + (fars if side == _FAR else nears) - search.tally[2 * vertex + side]
        other = node[1 - side] + search.tally[2 * vertex + 1 - side]
        if _fits(search, own + (not candidate), other):
            _swap(search.members, at, kept)
            kept += 1
        else:
            dropped |= candidate
    node[_SIZE] = kept
    return dropped


@step
def _examine_wide(search: _CliqueSearch, node: Pointer) -> None:
    """Set a node's pivot, or shrink the node so that it is examined again, or finish it."""
    nears = fars = 0
    for at in range(node[_SIZE]):
        vertex = search.members[at]
        nears += (search.excluded[vertex] == 0) & (search.side[vertex] == _NEAR)
        fars += (search.excluded[vertex] == 0) & (search.side[vertex] == _FAR)
    if not _fits(search, node[_NEAR] + nears, node[_FAR] + fars):
        search.state[_WIDE_DEPTH] -= 1
        return
    if nears + fars <= _NARROW:
        _enter_narrow(search, node)
        node[_SIZE], node[_PIVOT] = 0, ~_FAR  # no branch is left once the narrow nodes are done
        return
    _reset_tally(search, node)
    for at in range(node[_SIZE]):
        if not search.excluded[search.members[at]]:
            _tally(search, search.members[at], search.side[search.members[at]], 1)
    if _drop_hopeless(search, node, nears, fars):
        return
    # Every biclique here takes another vertex on a side that is short, so that side will do.
    pivot, fewest, forced = _UNEXAMINED, nears + fars + 1, 0
    for side in range(2):
        if node[side] < search.small and (fars if side == _FAR else nears) < fewest:
            pivot, fewest = ~side, fars if side == _FAR else nears
    for at in range(node[_SIZE] - 1, -1, -1):
        vertex = search.members[at]
        candidate, clashes = search.excluded[vertex] == 0, _clashes(search, vertex, nears, fars)
        if candidate and not clashes:
            forced += 1
            _swap(search.members, at, node[_SIZE] - forced)
        elif clashes + candidate < fewest:
            pivot, fewest = vertex, clashes + candidate
    if forced and fewest:
        _choose(search, node, forced)
    else:
        node[_PIVOT] = pivot


@step
def _branch_wide(search: _CliqueSearch, node: Pointer) -> None:
    """Enter the next child of a node, or else leave the node."""
    depth, pivot, members = search.state[_WIDE_DEPTH], node[_PIVOT], search.members
    far_pivot = pivot >= 0 and search.side[pivot] == _FAR
    if pivot >= 0:
        _reset_tally(search, node)
        _tally(search, pivot, search.side[pivot], 1)
    best = -1
    for at in range(node[_SIZE]):
        vertex = members[at]
        if search.excluded[vertex] or (best >= 0 and vertex < members[best]):
            continue
        if pivot < 0:
            best = at if search.side[vertex] == ~pivot else best
        elif vertex == pivot or _clashes(search, vertex, 1 - far_pivot, 0 + far_pivot):
            best = at
    if best < 0:
        for at in range(node[_SIZE]):
            if search.excluded[members[at]] == depth:
                search.excluded[members[at]] = 0
        search.state[_WIDE_DEPTH] -= 1
        return
    search.excluded[members[best]] = depth
    _swap(members, best, node[_SIZE] - 1)
    child = advance(node, _NODE)
    copy(child, node, _NODE)
    child[_PIVOT] = _UNEXAMINED
    _choose(search, child, 1)
    search.state[_WIDE_DEPTH] += 1


@inlined
def _admit_neighbours(
    search: _CliqueSearch, root: Pointer, of: int, side: int, anchor: int
) -> None:
    graph = search.graph
    for edge in range(graph.starts[of], graph.starts[of + 1]):
        vertex = graph.targets[edge]
        if search.seen[vertex] <= anchor:
            search.seen[vertex], search.side[vertex] = anchor + 1, side
            search.excluded[vertex] = -1 if vertex < anchor else 0
            search.members[root[_SIZE]] = vertex
            root[_SIZE] += 1
    search.state[_WORK] += 1 + degree(graph, of)


@step
def _enter_anchor(search: _CliqueSearch, anchor: int) -> None:
    root = _node(search.wide, 1)
    clear(root, _NODE)
    root[_NEAR], root[_PIVOT] = 1, _UNEXAMINED
    search.chosen[_NEAR], search.seen[anchor] = anchor, anchor + 1
    _admit_neighbours(search, root, anchor, _FAR, anchor)
    for at in range(root[_SIZE]):
        if search.members[at] > anchor:
            _admit_neighbours(search, root, search.members[at], _NEAR, anchor)
    search.state[_WIDE_DEPTH] = 1


@kernel
def _resume(
    graph: Adjacency,
    small: int,
    large: int,
    allowed: int,
    state: Words,
    output: Words,
    memory: Words,
) -> bool:
    """Search until the work allowed or the output is used up. Says whether the search is over."""
    rows, row = pointer_to(memory), memory.shape[1]
    search = _CliqueSearch(
        lists_of(graph), small, large, pointer_to(state), pointer_to(output), len(output) > 0,
        narrow=rows, vertex_of=advance(rows, row), agreeing=advance(rows, 2 * row),
        members=advance(rows, 3 * row), words=advance(rows, 4 * row), side=advance(rows, 5 * row),
        excluded=advance(rows, 6 * row), seen=advance(rows, 7 * row), chosen=advance(rows, 8 * row),
        tally=advance(rows, 10 * row), wide=advance(rows, 12 * row),
    )  # fmt: skip
    now = search.state
    now[_FOUND] = now[_WORK] = now[_USED] = 0
    while now[_WORK] <= allowed and now[_USED] < OUTPUT_WORDS:
        node = _node(search.wide, now[_WIDE_DEPTH])
        if now[_NARROW_DEPTH]:
            _step_narrow(search)
        elif now[_WIDE_DEPTH] and node[_PIVOT] == _UNEXAMINED:
            _examine_wide(search, node)
        elif now[_WIDE_DEPTH]:
            _branch_wide(search, node)
        elif now[_ANCHOR] < search.graph.size:
            _enter_anchor(search, now[_ANCHOR])
            now[_ANCHOR] += 1
        else:
            return True
    return False
