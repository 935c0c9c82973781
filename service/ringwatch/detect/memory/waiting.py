"""The events that a market's clock has not reached, or that came since it last moved."""

from typing import Any

import numpy as np

from ringwatch.detect.kernels.lists import Times
from ringwatch.detect.kernels.texts import Ids
from ringwatch.detect.memory.events import NEVER, NOTHING, Events, by_time, joined

_LONG_RUN = 500_000  # events. Merging longer ones would take much memory, and save little


class Waiting:
    def __init__(self) -> None:
        self.runs: list[Events] = []  # each sorted by time
        self.first = NEVER
        self._count = 0

    def __len__(self) -> int:
        return self._count

    def add(self, events: Events) -> None:
        runs = [*self.runs, by_time(events)]
        # Merging runs of like size keeps them few, however small the batches.
        while len(runs) > 1 and len(runs[-2].times) <= min(len(runs[-1].times) * 2, _LONG_RUN):
            runs[-2:] = [by_time(joined(runs[-2:]))]
        self._hold(runs)

    def take_before(self, time: int, about: int) -> Events:
        """The oldest, and no more than `about` of them unless they share a time."""
        cuts = [(run, run.times.searchsorted(time)) for run in self.runs]
        if sum(cut for _, cut in cuts) > about:
            oldest = np.concatenate([run.times[: min(cut, about)] for run, cut in cuts])
            oldest.partition(about - 1)
            cuts = [(run, run.times.searchsorted(oldest[about - 1], "right")) for run in self.runs]
        self._hold([_tail(run, cut) for run, cut in cuts])
        return joined([run.at(slice(cut)) for run, cut in cuts])

    def drop_users(self, users: Ids) -> None:
        self._hold([run.at(~np.isin(run.users, users)) for run in self.runs])

    def times_after(self, time: int) -> Times:
        """In order."""
        parts = [run.times[run.times.searchsorted(time, "right") :] for run in self.runs]
        return np.sort(np.concatenate([NOTHING.times, *parts]))

    def _hold(self, runs: list[Events]) -> None:
        self.runs = [run for run in runs if len(run.times)]
        self._count = sum(len(run.times) for run in self.runs)
        self.first = min((int(run.times[0]) for run in self.runs), default=NEVER)


def _tail(run: Events, cut: Any) -> Events:
    """A view would keep the whole run in memory, so a short tail is copied."""
    tail = run.at(slice(cut, None))
    whole = run.times if run.times.base is None else run.times.base
    return joined([tail]) if 2 * len(tail.times) < len(whole) else tail
