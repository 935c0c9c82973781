"""Cut&Count for the largest path forest (section 3.3), and a way back to its edges.

A table sums, for each state of a part's boundary and each number of edges, over the subgraphs of
degree at most 2 with every component on one side of a cut. Sums are in GF(2^31), so a cycle's two
sides cancel. Three things differ from the dissertation:

- A subgraph counts as the product of its edges' random values, in place of a weight that isolates
  it. A sum that has a forest is then zero with a chance of at most edges / 2^31 (Schwartz-Zippel).
- An end on the first side multiplies by x, in place of markers. A path's sides sum to x^2 + 1.
- A join tries pairs of states, in place of the Z4 product. Most joins have one small table.

So a table has two dimensions in place of five.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from denseblocks.general.paths.decomposition import Decomposition, Join
from denseblocks.kernels.base.context import Words, add_work
from denseblocks.kernels.base.intrinsics import pointer_to, popcount
from denseblocks.kernels.base.jit import inlined, kernel
from denseblocks.planning.limits import Control

FIELD_SIZE = 2**31

Sums = NDArray[np.int32]

# Two bits for each slot: 0 for no edge, 1 or 2 for an end on that side, 3 for two edges.
_LOW_BITS = 0x5555555555555555
_CLASH = -1
_CALL = 3000  # the work of a kernel's call


class _Table(NamedTuple):
    """The dynamic program's table for one part: a sum for each boundary state and edge count."""

    states: Words  # the first is 0
    sums: Sums  # a row for each state, and a column for each number of edges
    fewest: int  # the edges of the first column


class Trial:
    """One run of Cut&Count, with one random choice of the edges' values."""

    def __init__(self, tree: Decomposition, random: np.random.Generator, control: Control) -> None:
        self._tree, self._control = tree, control
        self._rows = np.zeros(4 * max(tree.edges), np.int32)  # for each state: 1 + its row, or 0
        values = random.integers(FIELD_SIZE, size=len(tree.edges)).tolist()
        self._tables = [
            _Table(np.array([0, ends, 2 * ends]), np.array([[1, 0], [0, x], [0, x]], np.int32), 0)
            for ends, x in zip(tree.edges, values, strict=True)
        ]
        for join in tree.joins:
            self._tables.append(self._joined(join))

    @property
    def size(self) -> int:
        """A forest has this many edges, for certain. Very probably none has more."""
        return self._tables[-1].fewest

    def needed_edges(self) -> Iterator[int]:
        """Delete each edge that the size can do without, and give the others. Call it once.

        The root's sum is linear in each table. Its coefficients are passed down the tree, so that
        all the tests together cost a few passes, and not one each.
        """
        tables, edge_count = self._tables, len(self._tree.edges)
        stack = [(len(tables) - 1, np.ones_like(tables[-1].sums), 0)]
        while stack:
            part, outside, visits = stack.pop()
            if part < edge_count:
                if outside[0, 0]:
                    tables[part].sums[1:] = 0
                else:
                    yield part
                continue
            join = self._tree.joins[part - edge_count]
            if visits == 2:
                tables[part].sums[:] = 0
                self._convolve(join, tables[join.left], tables[join.right], tables[part], False)
                continue
            child, sibling = (join.right, join.left) if visits else (join.left, join.right)
            below = tables[child]._replace(sums=np.zeros_like(tables[child].sums))
            self._convolve(join, below, tables[sibling], tables[part]._replace(sums=outside), True)
            stack += (part, outside, visits + 1), (child, below.sums, 0)

    def _joined(self, join: Join) -> _Table:
        left, right = self._tables[join.left], self._tables[join.right]
        states = np.empty(join.most_states, np.int64)
        count = _list_states(
            left.states, right.states, join, self._rows, states, self._control.shared
        )
        sums = np.zeros((count, left.sums.shape[1] + right.sums.shape[1] - 1), np.int32)
        self._control.check()
        whole = _Table(states[:count], sums, left.fewest + right.fewest)
        self._convolve(join, left, right, whole, False)
        # A forest that leaves the boundary alone can replace any other, so fewer edges never win.
        first = int(np.flatnonzero(sums[0]).max(initial=0))
        last = int(np.flatnonzero(sums.any(axis=0)).max(initial=first))
        live = sums[:, first:].any(axis=1) | (whole.states == 0)
        return _Table(whole.states[live], sums[live, first : last + 1], whole.fewest + first)

    def _convolve(self, join: Join, one: _Table, other: _Table, both: _Table, down: bool) -> None:
        _convolve(one, other, both, join, down, self._rows, self._control.shared)
        self._control.spend(_CALL)


@inlined
def _times(first: int, second: int) -> int:
    """A product modulo x^31 + x^3 + 1. Among every fourth bit, no carry reaches the next."""
    product, bits = 0, 0x1111111111111111
    for shift in range(4):
        for other in range(4):
            term = (first & bits << shift) * (second & bits << other)
            product ^= term & bits << (shift + other & 3)
    for _ in range(2):
        high = product >> 31
        product = product & FIELD_SIZE - 1 ^ high ^ high << 3
    return product


@inlined
def _merged(one: int, other: int, join: Join) -> int:
    """Definition 4: a vertex with edges in both parts must be an end on the same side in each."""
    shared = 3 * ((one | one >> 1) & (other | other >> 1) & _LOW_BITS)
    state = one | other | shared
    clash = (one ^ other | one & one >> 1 & _LOW_BITS) & shared | state & state >> 1 & join.single
    return _CLASH if clash else state


@kernel
def _list_states(
    left: Words, right: Words, join: Join, rows: Sums, states: Words, shared: Words
) -> int:
    count = 0
    for one in left:
        if add_work(pointer_to(shared), len(right)):
            break
        for other in right:
            state = _merged(one, other, join)
            if state != _CLASH and not rows[state & ~(3 * join.forgotten)]:
                states[count] = state & ~(3 * join.forgotten)
                rows[states[count]] = 1
                count += 1
    for at in range(count):
        rows[states[at]] = 0
    return count


@kernel
def _convolve(
    one: _Table, other: _Table, both: _Table, join: Join, down: bool, rows: Sums, shared: Words
) -> None:
    """Add the product of `one` and `other` to `both`, or pass the coefficients of `both` down."""
    for row in range(len(both.states)):
        rows[both.states[row]] = row + 1
    for first in range(len(one.states)):
        if add_work(pointer_to(shared), 4 * len(other.states)):
            break
        for second in range(len(other.states)):
            state = _merged(one.states[first], other.states[second], join)
            row = -1 if state == _CLASH else rows[state & ~(3 * join.forgotten)] - 1
            if row < 0:
                continue
            ends = 1 << popcount(state & ~(state >> 1) & join.forgotten)
            for edges in range(other.sums.shape[1]):
                if not other.sums[second, edges]:
                    continue
                factor = _times(other.sums[second, edges], ends)
                shift = one.fewest + other.fewest + edges - both.fewest
                for at in range(max(0, -shift), min(one.sums.shape[1], both.sums.shape[1] - shift)):
                    if down and both.sums[row, at + shift]:
                        one.sums[first, at] ^= _times(both.sums[row, at + shift], factor)
                    elif not down and one.sums[first, at]:
                        both.sums[row, at + shift] ^= _times(one.sums[first, at], factor)
    for state in both.states:
        rows[state] = 0
