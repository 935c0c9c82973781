"""The work limit and the cancellation of one search of one market."""

import threading
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, field

_SHARE_PER_CALL = 20
"""One call to an engine gets at most a twentieth of the budget, which leaves some for others."""
_WORK_PER_EDGE = 50

Timer = Callable[[str], AbstractContextManager[object]]
"""Called with a block model's name around each piece of its work, so that a caller can time it."""


class SearchCancelledError(Exception):
    """The search was cancelled. The market's campaigns are as they were before it."""


@dataclass
class Budget:
    """Counts a search's work against `total`, in the units of the engines' `work_limit`.

    Work is counted and not timed, so a search gives the same result on any machine.
    """

    total: int
    cancel: threading.Event
    timer: Timer = nullcontext
    spent: int = 0
    cut_short: set[str] = field(default_factory=set)
    """The models whose search did not reach its end."""

    @property
    def exhausted(self) -> bool:
        """Whether the whole budget has been spent."""
        return self.spent >= self.total

    def limit_for_call(self, edges: int) -> int:
        """Return the work limit for one call to an engine, on a graph with this many edges.

        That is a share of the budget, plus the work of reading the graph. Without the second part,
        a search of a large graph would stop before it began.
        """
        return self.total // _SHARE_PER_CALL + _WORK_PER_EDGE * edges

    def spend(self, work: int) -> None:
        """Count work that has been done. Raises `SearchCancelledError` if `cancel` is set."""
        self.spent += work
        if self.cancel.is_set():
            raise SearchCancelledError
