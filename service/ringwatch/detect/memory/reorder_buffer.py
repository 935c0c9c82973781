"""Holds a market's new events until its clock passes them, and releases them oldest first."""

from typing import Any

import numpy as np

from ringwatch.detect.kernels.lists import Times
from ringwatch.detect.kernels.strings import Ids
from ringwatch.detect.memory.events import NEVER, NOTHING, Events, by_time, joined

_LONG_RUN = 500_000  # events. Merging longer ones would take much memory, and save little


class ReorderBuffer:
    """Events in a few runs, each sorted by time. `first` is the earliest time among them."""

    def __init__(self) -> None:
        self.runs: list[Events] = []  # each sorted by time
        self.first = NEVER
        self._count = 0

    def __len__(self) -> int:
        return self._count

    def add(self, events: Events) -> None:
        """Buffer events that may be in any order."""
        runs = [*self.runs, by_time(events)]
        # Merging runs of like size keeps them few, however small the batches.
        while len(runs) > 1 and len(runs[-2].times) <= min(len(runs[-1].times) * 2, _LONG_RUN):
            runs[-2:] = [by_time(joined(runs[-2:]))]
        self._hold(runs)

    def take_before(self, time: int, about: int) -> Events:
        """Remove and return the oldest events before `time`: at most `about`, plus any ties."""
        cuts = [(run, run.times.searchsorted(time)) for run in self.runs]
        if sum(cut for _, cut in cuts) > about:
            oldest = np.concatenate([run.times[: min(cut, about)] for run, cut in cuts])
            oldest.partition(about - 1)
            cuts = [(run, run.times.searchsorted(oldest[about - 1], "right")) for run in self.runs]
        self._hold([_tail(run, cut) for run, cut in cuts])
        return joined([run.at(slice(cut)) for run, cut in cuts])

    def drop_users(self, users: Ids) -> None:
        """Remove every event of these users."""
        self._hold([run.at(~np.isin(run.users, users)) for run in self.runs])

    def times_after(self, time: int) -> Times:
        """Return the times of the events after `time`, sorted."""
        parts = [run.times[run.times.searchsorted(time, "right") :] for run in self.runs]
        return np.sort(np.concatenate([NOTHING.times, *parts]))

    def _hold(self, runs: list[Events]) -> None:
        self.runs = [run for run in runs if len(run.times)]
        self._count = sum(len(run.times) for run in self.runs)
        self.first = min((int(run.times[0]) for run in self.runs), default=NEVER)


def _tail(run: Events, cut: Any) -> Events:
    """Return a run from index `cut`. A short tail is copied, so that the rest can be freed."""
    tail = run.at(slice(cut, None))
    whole = run.times if run.times.base is None else run.times.base
    return joined([tail]) if 2 * len(tail.times) < len(whole) else tail
