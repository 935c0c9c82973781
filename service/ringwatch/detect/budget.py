"""The work that one search of one market may do."""

import threading
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, field

_SHARE_PER_CALL = 20
"""No one call to an engine gets more than this part of a budget, so that there are later ones."""
_WORK_PER_EDGE = 50

Timer = Callable[[str], AbstractContextManager[object]]
"""Encloses each piece of a model's work, for a caller that has a clock."""


class SearchCancelledError(Exception):
    """The search was abandoned. The market's rings are as they were before it."""


@dataclass
class Budget:
    total: int
    cancel: threading.Event
    timer: Timer = nullcontext
    spent: int = 0
    cut_short: set[str] = field(default_factory=set)
    """The models whose search did not reach its end."""

    @property
    def exhausted(self) -> bool:
        return self.spent >= self.total

    def for_a_call(self, edges: int) -> int:
        """The work of reading a graph is allowed on top, or a large one would get no further."""
        return self.total // _SHARE_PER_CALL + _WORK_PER_EDGE * edges

    def spend(self, work: int) -> None:
        self.spent += work
        if self.cancel.is_set():
            raise SearchCancelledError
