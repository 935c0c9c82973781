"""The threads of a search, and their memory."""

import ctypes
import weakref
from collections.abc import Callable, Sequence
from concurrent.futures import wait
from functools import partial

import numpy as np

from denseblocks.kernels.base import context
from denseblocks.kernels.base.context import ThreadMemory, Words
from denseblocks.kernels.base.goal import CLOSURE, ITRAVERSAL, Goal
from denseblocks.kernels.closure.wide import close_anchors, closure_words
from denseblocks.kernels.inclusion_exclusion import DONE, search_anchors
from denseblocks.kernels.itraversal.search import traverse
from denseblocks.kernels.two_sided.search import two_sided
from denseblocks.planning.limits import Control, in_background
from denseblocks.planning.views import OrientedGraph

Consumer = Callable[[Words, bool], None]
"""Takes a thread's output, which it must not keep, and whether that is transposed."""

ARENA_WORDS = 2**23
"""64 MiB. A subproblem that wants more is split by fixing another row."""

_FIRST_ARENA_WORDS = 2**13
_OUTPUT_WORDS = 2**14
_NO_ANCHORS = np.zeros(0, np.int64)
NO_CEILING = 2**31 - 1


class ThreadPool:
    """Runs a search on several threads, which claim anchors from a shared counter."""

    def __init__(
        self, base: OrientedGraph, control: Control, threads: int, consume: Consumer | None
    ) -> None:
        """With no consumer, blocks are only counted."""
        self._control = control
        self._keys = np.zeros(0, np.int64)
        size = max(len(base.rows.ids), len(base.columns.ids)) + 1
        self._workers = [_Worker(size, control, consume) for _ in range(threads)]
        self.aim(floor=-1, ceiling=NO_CEILING, top=0)

    @property
    def found(self) -> int:
        return sum(int(worker.memory.local[context.FOUND]) for worker in self._workers)

    @property
    def worst_key(self) -> int:
        return int(self._control.shared[context.WORST_KEY])

    def aim(self, floor: int, ceiling: int, top: int) -> None:
        """Ask for the best `top` blocks with edges in (floor, ceiling]; all if `top` is 0."""
        shared = self._control.shared
        shared[context.WORST_KEY] = floor << context.RANK_BITS | context.FIRST_RANK
        shared[context.CEILING], shared[context.TOP], shared[context.HELD] = ceiling, top, 0
        if top > len(self._keys):
            self._keys = np.empty(top, np.int64)

    def search(self, view: OrientedGraph, goal: Goal, first_rank: int = context.FIRST_RANK) -> None:
        """Search every anchor of a core."""
        if len(view.rows.ids) < goal.min_rows:
            return
        self._control.shared[context.NEXT_ANCHOR] = goal.min_rows - 1
        first, *others = (
            partial(worker.claim_anchors, view, goal, self._keys, first_rank)
            for worker in self._workers
        )
        helpers = [in_background(job) for job in others]
        try:
            first()
        finally:
            wait(helpers)
        for helper in helpers:
            helper.result()
        self._control.check()

    def search_one(
        self, view: OrientedGraph, goal: Goal, first_rank: int, anchors: Sequence[int], limit: int
    ) -> None:
        """Search the blocks that have these rows, and otherwise only rows before `limit`."""
        self._workers[0].solve(view, goal, self._keys, first_rank, anchors, limit)
        self._control.check()


class _Worker:
    """One thread's memory, and its calls into the kernels."""

    def __init__(self, size: int, control: Control, consume: Consumer | None) -> None:
        self._control, self._consume = control, consume
        self._transposed = False
        self._failure: BaseException | None = None
        # A cycle here would keep the arena and the graph until the next garbage collection.
        worker = weakref.proxy(self)
        self._callback = ctypes.CFUNCTYPE(None)(lambda: worker._flush())
        self.memory = ThreadMemory(
            local=np.zeros(context.LOCAL_SLOTS, np.int64),
            row_picks=np.empty(size, np.int64),
            row_tally=np.zeros(size, np.int64),
            column_picks=np.empty(size, np.int64),
            column_tally=np.zeros(size, np.int64),
            arena=_aligned(min(_FIRST_ARENA_WORDS, ARENA_WORDS)),
            output=np.empty(_OUTPUT_WORDS + 2 * size if consume else 0, np.int64),
            flush=ctypes.cast(self._callback, ctypes.c_void_p).value or 0,
        )

    def claim_anchors(self, view: OrientedGraph, goal: Goal, keys: Words, first_rank: int) -> None:
        try:
            while (anchor := self._run(view, goal, keys, first_rank, _NO_ANCHORS, 0)) != DONE:
                self.solve(view, goal, keys, first_rank, [anchor], anchor)
        except BaseException:
            self._control.stop()
            raise

    def solve(
        self,
        view: OrientedGraph,
        goal: Goal,
        keys: Words,
        first_rank: int,
        anchors: Sequence[int],
        limit: int,
    ) -> None:
        tasks = [(list(anchors), limit)]
        while tasks and not self._control.stopped:
            rows, limit = tasks.pop()
            run = partial(self._run, view, goal, keys, first_rank, np.array(rows, np.int64), limit)
            if run() == DONE:
                continue
            wanted = int(self.memory.local[context.WORDS_WANTED])
            candidates = self.memory.row_picks[
                len(rows) : self.memory.local[context.CANDIDATES_END]
            ]
            if wanted <= ARENA_WORDS:
                self.memory = self.memory._replace(arena=_aligned(min(2 * wanted, ARENA_WORDS)))
                run()
            elif len(candidates) and len(rows) < goal.max_rows:
                tasks += [([*rows, row], row) for row in np.sort(candidates)[::-1].tolist()]
                tasks.append((rows, 0))
            else:
                # With every row fixed there is nothing left to split on.
                usual, self.memory = self.memory, self.memory._replace(arena=_aligned(wanted))
                run()
                self.memory = usual

    def _run(
        self,
        view: OrientedGraph,
        goal: Goal,
        keys: Words,
        first_rank: int,
        anchors: Words,
        limit: int,
    ) -> int:
        self._transposed = view.transposed
        arguments, status = (view.rows, view.columns, goal, self._control.shared, keys), DONE
        if goal.method == CLOSURE:
            arena = _aligned(closure_words(view.rows, view.columns))
            close_anchors(*arguments, self.memory._replace(arena=arena))
        elif goal.method == ITRAVERSAL:
            traverse(*arguments, self.memory)
        else:
            self.memory.local[context.TWO_SIDED] = two_sided.address_unless_deferred()
            status = search_anchors(*arguments, self.memory, first_rank, anchors, limit)
        self._flush()
        if self._failure:
            raise self._failure
        return status

    def _flush(self) -> None:
        used, self.memory.local[context.OUTPUT_USED] = self.memory.local[context.OUTPUT_USED], 0
        try:
            if used and self._consume:
                self._consume(self.memory.output[:used], self._transposed)
            if self.memory.local[context.TWO_SIDED] == context.WANTED and not self._failure:
                self.memory.local[context.TWO_SIDED] = two_sided.address()
        except BaseException as error:  # ctypes would print it and carry on
            self._failure = error
            self._control.stop()


def _aligned(words: int) -> Words:
    """Memory that starts on a cache line, so that no vector load spans two."""
    memory = np.empty(words + 8, np.int64)
    start = -memory.ctypes.data % 64 // 8
    return memory[start : start + words]
