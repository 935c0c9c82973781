"""The top-K search: a greedy start, then exact rounds under a falling floor.

This is the outer loop of PBIE (Algorithm 3 of Yu and Long 2023) and of MDBP (Algorithm 5 of Cui et
al. 2026). Those make one pass over their size intervals, under the best block found so far. Here a
pass over the size classes is a round, under a floor that is only hoped for, which prunes far more.
That is safe because a round finds every block above its floor, or the best K of them: if they are
too few, the next round has a lower floor. The floor rises to the K-th best only once K are held.
"""

import contextlib
import math
import threading
import weakref
from collections.abc import Iterator
from operator import attrgetter
from typing import NamedTuple

from denseblocks.graph import Graph
from denseblocks.kernels.base.context import FIRST_RANK, RANK_BITS, Words
from denseblocks.kernels.base.goal import Goal
from denseblocks.planning.greedy_start import greedy_trials
from denseblocks.planning.limits import Control, StoppedError
from denseblocks.planning.query import Query
from denseblocks.planning.records import Record, best_of, records_in
from denseblocks.planning.size_classes import SizeClass, size_classes_of
from denseblocks.planning.thread_pool import NO_CEILING, ThreadPool
from denseblocks.planning.views import OrientedGraph, base_core
from denseblocks.results import SearchResult

# Chosen by timing the benchmark graphs. They change the speed, never the edge counts.
_SMALLEST_DROP, _LARGEST_DROP = 0.04, 0.3
_COST_GROWTH = 5
_CHEAP = 1_000_000


class _Searched(NamedTuple):
    """A size class's part in one round. Its anchors take the ranks from `first_rank` downwards."""

    first_rank: int
    goal: Goal
    view: OrientedGraph

    def anchor_of(self, record: Record) -> int | None:
        anchor = self.first_rank - (record.key & FIRST_RANK)
        return anchor if 0 <= anchor < len(self.view.rows.ids) else None


class TopSearch:
    """One top-K search. `run` does the greedy start and the rounds, and returns the result."""

    def __init__(
        self, graph: Graph, query: Query, top: int, threads: int, control: Control
    ) -> None:
        self._graph, self._query, self._top, self._threads = graph, query, top, threads
        self._control = control
        self._proven: list[Record] = []  # every block above the ceiling
        self._guessed: list[Record] = []  # real blocks, not known to be among the best
        self._fresh: list[Record] = []  # found since the pool was last aimed
        self._lock = threading.Lock()
        self._ceiling = graph.edge_count  # no block that is yet to be found has more edges

    def run(self) -> SearchResult:
        complete = False
        with contextlib.suppress(StoppedError):
            self._search()
            complete = True
        found = self._proven if complete else self._proven + self._guessed + self._fresh
        blocks = tuple(record.block(self._graph) for record in best_of(found, self._top))
        best = blocks[0].edges if blocks else 0
        bound = best if complete else max(best, self._ceiling)
        return SearchResult(blocks, complete, bound, self._control.work)

    def _search(self) -> None:
        self._control.check()
        base = base_core(self._graph, self._query, self._control)
        classes = size_classes_of(base, self._query, self._control)
        if not classes:
            return
        self._ceiling = min(self._ceiling, max(size_class.most_edges for size_class in classes))
        search = weakref.proxy(self)  # no cycle, so that the pool's memory goes with the search
        self._pool = ThreadPool(
            base, self._control, self._threads, lambda *it: search._collect(*it)
        )
        hope = self._guess(classes)
        lowest = max(
            min(size_class.fewest_edges for size_class in classes) - 1, self._guessed_floor()
        )
        for floor in self._floors(hope, lowest):
            self._round(classes, floor)
            if len(self._proven) == self._top:
                return
            self._ceiling = floor

    def _guess(self, classes: list[SizeClass]) -> int:
        """Find some real blocks fast: they bound the floor, and are the answer if time runs out.

        Returns a hopeful figure for the best block's edges.
        """
        trials = greedy_trials(classes, self._control)
        for estimate, view, goal, rows in trials:
            if estimate <= self._guessed_floor():
                break
            self._pool.aim(max(self._guessed_floor() + 1, estimate * 3 // 4), NO_CEILING, self._top)
            with self._control.at_most(_CHEAP // 5):
                self._pool.search_one(view, goal, FIRST_RANK, rows, 0)
            self._guessed, self._fresh = best_of(self._guessed + self._fresh, self._top), []
        if not trials:
            return self._ceiling
        # Where the estimate did not come true the graph is tangled, and greed may be far off.
        came_true = self._guessed and self._guessed[0].edges >= 0.95 * trials[0].estimate
        return trials[0].estimate if came_true else trials[0].estimate * 3 // 2

    def _guessed_floor(self) -> int:
        """A floor that enough blocks are known to beat."""
        return self._guessed[-1].edges - 1 if len(self._guessed) == self._top else 0

    def _floors(self, hope: int, lowest: int) -> Iterator[int]:
        """Lower the floor so that each round costs a few times the one before.

        The rounds then cost little more than the last, and that one little more than it must.
        """
        floor, drop, cost = min(hope, self._ceiling), _SMALLEST_DROP, _CHEAP
        while (floor := int(floor * (1 - drop))) > lowest * (1 + _SMALLEST_DROP):
            before = self._control.work
            yield floor
            cost, previous = max(self._control.work - before, _CHEAP), cost
            drop *= min(math.log(_COST_GROWTH) / math.log(max(cost / previous, 1.01)), 2)
            drop = min(max(drop, _SMALLEST_DROP), _LARGEST_DROP / (1 if cost == _CHEAP else 2))
        yield lowest

    def _round(self, classes: list[SizeClass], floor: int) -> None:
        """Add the best blocks above the floor to those proven."""
        pool, wanted = self._pool, self._top - len(self._proven)
        pool.aim(floor, self._ceiling, wanted)
        first_rank = FIRST_RANK
        fruitful: list[_Searched] = []
        for size_class in classes:
            floor = pool.worst_key >> RANK_BITS
            if size_class.most_edges > floor and size_class.fewest_edges <= self._ceiling:
                view, found_before = size_class.core(floor, self._control), pool.found
                pool.search(view, size_class.goal, first_rank)
                if pool.found > found_before:
                    fruitful.append(_Searched(first_rank, size_class.goal, view))
                first_rank -= len(view.rows.ids)
        found = sorted(self._fresh, key=attrgetter("key"), reverse=True)[:wanted]
        self._guessed, self._fresh = self._guessed + found, []
        self._proven += self._ties_settled(found, fruitful) if len(found) == wanted else found

    def _ties_settled(self, found: list[Record], classes: list[_Searched]) -> list[Record]:
        """Replace the blocks that tie for last place by the first that their anchor gives.

        Which of them were met depends on when the floor rose, and so on the threads. Under a
        fixed floor it does not.
        """
        last = found[-1]
        better = [record for record in found if record.key > last.key]
        tied = len(found) - len(better)
        self._pool.aim(last.edges - 1, last.edges, tied)
        for size_class in classes:
            if (anchor := size_class.anchor_of(last)) is not None:
                self._pool.search_one(
                    size_class.view, size_class.goal, size_class.first_rank, [anchor], anchor
                )
        return better + self._fresh[:tied]

    def _collect(self, output: Words, transposed: bool) -> None:
        with self._lock:
            worst = self._pool.worst_key
            self._fresh = [record for record in self._fresh if record.key >= worst]
            self._fresh += records_in(output, transposed, worst)
