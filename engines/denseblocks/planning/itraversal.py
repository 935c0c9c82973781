"""iTraversal: a reverse search from one maximal biplex to the next.

It starts from the biplex with the whole right side. Each step forces one left vertex in, and
follows only the results whose right side has shrunk; that still reaches every maximal biplex.
"""

import hashlib
from collections.abc import Iterator
from itertools import combinations

import numpy as np

from denseblocks.graph import Graph
from denseblocks.kernels.base.adjacency import Adjacency
from denseblocks.kernels.base.context import RANK_BITS, Words
from denseblocks.kernels.itraversal.extension import additions, neighbour_counts
from denseblocks.planning.limits import Control, StoppedError
from denseblocks.planning.query import Query
from denseblocks.planning.records import Record
from denseblocks.planning.size_classes import View, base_core
from denseblocks.results import Block, IncompleteError

Biplex = tuple[Words, Words]


def traverse(graph: Graph, query: Query, control: Control) -> Iterator[Block]:
    try:
        control.poll()
        core = base_core(graph, query, control)
        for left, right in _Traversal(core, query, control).biplexes():
            if len(left) >= query.min_left and len(right) >= query.min_right:
                edges = int(neighbour_counts(core.rows, left, len(core.columns.ids))[right].sum())
                ids = core.rows.ids[left].astype(np.int64), core.columns.ids[right].astype(np.int64)
                yield Record(edges << RANK_BITS, *ids).block(graph)
    except StoppedError:
        raise IncompleteError("the enumeration was stopped before its end") from None


class _Traversal:
    def __init__(self, core: View, query: Query, control: Control) -> None:
        self._left, self._right, self._control = core.rows, core.columns, control
        self._k, self._min_right = query.model.k, query.min_right

    def biplexes(self) -> Iterator[Biplex]:
        first = self._extended(np.zeros(0, np.int64), np.arange(len(self._right.ids)))
        seen = {_fingerprint(first)}
        yield first
        stack = [(first, self._successors(*first))]
        while stack:
            # Output on the way down at even depths and on the way up at odd ones bounds the delay.
            biplex = next(stack[-1][1], None)
            if biplex is None:
                biplex = stack.pop()[0]
                if len(stack) % 2:
                    yield biplex
            elif (fingerprint := _fingerprint(biplex)) not in seen:
                seen.add(fingerprint)
                if len(stack) % 2 == 0:
                    yield biplex
                stack.append((biplex, self._successors(*biplex)))

    def _successors(self, left: Words, right: Words) -> Iterator[Biplex]:
        self._pay()
        hits = neighbour_counts(self._right, right, len(self._left.ids))
        # The right side only shrinks, so a vertex with too few neighbours in it never helps.
        promising = hits + self._k >= self._min_right
        promising[left] = False
        # Held as a mask: a list for each level of the stack would be 64 times the size.
        packed = np.packbits(promising)
        del hits, promising
        for byte in range(len(packed)):
            for bit in range(8 if packed[byte] else 0):
                if packed[byte] << bit & 128:
                    yield from self._forced_in(left, right, 8 * byte + bit)

    def _forced_in(self, left: Words, right: Words, vertex: int) -> Iterator[Biplex]:
        """The maximal biplexes with this vertex whose right side lies within `right`."""
        k = self._k
        adjacent = np.isin(right, _neighbours(self._left, vertex), assume_unique=True)
        kept, missed = right[adjacent], right[~adjacent]
        misses = len(left) - neighbour_counts(self._left, left, len(self._right.ids))[missed]
        relaxed = int((misses < k).sum())
        for size in range(min(k, len(missed)), max(self._min_right - len(kept), 0) - 1, -1):
            for picks in _subsets(len(missed), size):
                saturated = missed[picks][misses[picks] == k]
                if size < k and size - len(saturated) < relaxed:
                    continue  # a vertex with slack was left out though there is room for it
                new_right = np.sort(np.concatenate([kept, missed[picks]]))
                for staying in self._repaired(left, saturated):
                    new_left = np.append(staying, vertex)
                    self._pay()
                    if not len(additions(self._right, self._left, new_right, new_left, k, 1)):
                        yield self._extended(new_left, new_right)

    def _repaired(self, left: Words, saturated: Words) -> Iterator[Words]:
        """`left` without each minimal set that frees one miss of every saturated vertex."""
        blockers = [
            set(np.setdiff1d(left, _neighbours(self._right, vertex), assume_unique=True).tolist())
            for vertex in saturated
        ]
        removable, minimal = sorted(set().union(*blockers)), list[set[int]]()
        for size in range(len(saturated) + 1):
            for removed in map(set, combinations(removable, size)):
                frees_all = all(removed & blocking for blocking in blockers)
                if frees_all and not any(smaller <= removed for smaller in minimal):
                    minimal.append(removed)
                    yield left[~np.isin(left, list(removed))] if removed else left

    def _extended(self, left: Words, right: Words) -> Biplex:
        added = additions(self._left, self._right, left, right, self._k, len(self._left.ids))
        return np.sort(np.concatenate([left, added])), right

    def _pay(self) -> None:
        self._control.spend(len(self._left.ids) + len(self._right.ids))


def _neighbours(side: Adjacency, vertex: int) -> Words:
    return side.targets[side.starts[vertex] : side.starts[vertex + 1]].astype(np.int64)


def _subsets(count: int, size: int) -> Iterator[list[int]]:
    """Like `combinations(range(count), size)`, without first listing the range."""
    if size == 0:
        yield []
        return
    for last in range(size - 1, count):
        yield from ([*rest, last] for rest in _subsets(last, size - 1))


def _fingerprint(biplex: Biplex) -> bytes:
    left, right = biplex
    return hashlib.blake2b(left.tobytes() + b"|" + right.tobytes(), digest_size=16).digest()
