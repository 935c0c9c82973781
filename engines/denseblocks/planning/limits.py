"""Time limits, work limits and cancellation, enforced by the calling thread while others search."""

import contextlib
import math
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future, wait
from typing import TypeVar

import numpy as np

from denseblocks.kernels.base import context
from denseblocks.planning.query import whole_number

Result = TypeVar("Result")

POLL_SECONDS = 0.01
_NO_LIMIT = 2**62
_BRIEF_WORK = 1_000_000


class StoppedError(Exception):
    """Unwinds a search whose stop flag is set."""


class Control:
    """The limits of one search, and the array of counters and flags that its threads share."""

    def __init__(
        self, time_limit: float | None, work_limit: int | None, cancel: threading.Event | None
    ) -> None:
        if time_limit is not None and not time_limit >= 0:
            raise ValueError(f"time_limit must be 0 or more seconds, not {time_limit}")
        self.shared = np.zeros(context.SHARED_SLOTS, np.int64)
        self.shared[context.WORK_LIMIT] = (
            _NO_LIMIT
            if work_limit is None
            else whole_number("work_limit", work_limit, 0, _NO_LIMIT)
        )
        self._deadline = math.inf if time_limit is None else time.monotonic() + time_limit
        self._cancel = cancel
        self._abandoned = False

    @property
    def work(self) -> int:
        return int(self.shared[context.WORK])

    @property
    def stopped(self) -> bool:
        return bool(self.shared[context.STOP])

    def stop(self) -> None:
        self._abandoned = True
        self.shared[context.STOP] = 1

    def check(self) -> None:
        if self.stopped:
            raise StoppedError

    @contextlib.contextmanager
    def at_most(self, work: int) -> Iterator[None]:
        """Abandon the enclosed part of a search, and no more, once it has done so much work."""
        limit = int(self.shared[context.WORK_LIMIT])
        self.shared[context.WORK_LIMIT] = min(limit, self.work + work)
        with contextlib.suppress(StoppedError):
            yield
        self.shared[context.WORK_LIMIT] = limit
        self.shared[context.STOP] = self.work > limit
        # Read last, so that a stop from another thread is never overwritten.
        if self._abandoned:
            self.stop()
        self.check()

    def spend(self, work: int) -> None:
        """Account for work done outside the kernels, on the caller's own thread."""
        self.shared[context.WORK] += work
        if self.work > self.shared[context.WORK_LIMIT]:
            self.stop()
        self.poll()
        self.check()

    def poll(self) -> None:
        """Stop if the time is up or the caller has cancelled."""
        if time.monotonic() >= self._deadline or (self._cancel and self._cancel.is_set()):
            self.stop()

    def brief(self) -> "Control | None":
        """A limit for a first try on the calling thread, too short for anything to need polling.

        Callers that budget work make many small searches, each cheaper than starting a thread.
        """
        self.poll()
        budgeted = 10 * _BRIEF_WORK <= self.shared[context.WORK_LIMIT] < _NO_LIMIT
        suits = budgeted and self._deadline == math.inf and not self.stopped
        return Control(None, _BRIEF_WORK, None) if suits else None

    def run(self, job: Callable[[], Result]) -> Result:
        """Run a job on another thread: Python cannot take Ctrl-C while it is inside a kernel."""
        self.poll()
        future = in_background(job)
        try:
            while not wait([future], POLL_SECONDS).done:
                self.poll()
        except BaseException:
            self.stop()
            wait([future], 20 * POLL_SECONDS)
            raise
        return future.result()


def in_background(job: Callable[[], Result]) -> Future[Result]:
    """Start a job on a daemon thread, so that one stuck in compilation never delays an exit."""
    future: Future[Result] = Future()

    def run() -> None:
        try:
            future.set_result(job())
        except BaseException as error:
            future.set_exception(error)

    threading.Thread(target=run, name="denseblocks", daemon=True).start()
    return future
