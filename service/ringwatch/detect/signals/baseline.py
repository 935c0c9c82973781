"""What is usual in a market, as one search sees it."""

from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ringwatch.detect.kernels.likelihood import Floats
from ringwatch.detect.kernels.lists import Mask
from ringwatch.detect.kernels.texts import Ids
from ringwatch.detect.memory.graph import PRODUCTS, USERS, contains
from ringwatch.detect.memory.history import History
from ringwatch.units import DAY

Levels = NDArray[np.int64]

UNRATED, LEVELS = 0, 13
"""Any scale is cut into ten levels. One more lies beyond each end, and one is for no rating."""

_SAMPLE = 5000
_STRAY_RATINGS = 0.005


class Baseline:
    def __init__(self, history: History) -> None:
        self.history, self.graph = history, history.graph
        self.month = min(history.window, 30 * DAY)
        """What counts as "at about the same time". A short window means a quick market."""
        self.day = max(self.month // 30, 1)
        self._claimed: list[Ids] = []
        self.reviews = len(self.graph)
        """Those that no alert has claimed."""

    @property
    def products(self) -> int:
        return self.graph.sides[PRODUCTS].population

    def claim(self, edges: Ids) -> None:
        """These reviews are explained. They are no fair baseline, and no evidence for another."""
        self._claimed.append(edges)
        self.graph.claimed[edges] = True
        self.reviews -= len(edges)

    def release_claims(self) -> None:
        for edges in self._claimed:
            self.graph.claimed[edges] = False
        self._claimed, self.reviews = [], len(self.graph)

    @cached_property
    def sample(self) -> Ids:
        """The latest reviews. All that share the first one's time count, whatever their order."""
        return self.graph.since(self.graph.time_at(max(len(self.graph) - _SAMPLE, 0)))

    def levels(self, edges: Ids) -> Levels:
        low, high = self._scale
        marks = self.graph.marks[edges].astype(np.float64)
        steps = np.clip(np.rint((marks - low) * (9 / (high - low))), -1, 10).astype(np.int64)
        return np.where(np.isfinite(marks), steps + 2, UNRATED)

    @cached_property
    def level_shares(self) -> Floats:
        """Of the reviews that have a rating."""
        counts = np.bincount(self.levels(self.sample), minlength=LEVELS) + 1 / LEVELS
        counts[UNRATED] = 0
        shares: Floats = counts / counts.sum()
        return shares

    def share_of_new(self, time: int, apart_from: Ids) -> float:
        """Among the accounts that wrote the market's last reviews up to this time."""
        graph = self.graph
        stop = int(graph.count_before([time + 1])[0])
        start = graph.count_before([graph.time_at(max(stop - _SAMPLE // 10, 0))])[0]
        users = graph.distinct(graph.ends(USERS, graph.in_time_order[start:stop]))[0]
        users = users[~contains(apart_from, users)]
        new = np.count_nonzero(time - graph.first_seen(users) <= self.month)
        return (new + 0.99) / (len(users) + 1)

    def used_once(self, edges: Ids) -> Mask:
        """Whether each review is the only one of an account that was new when it wrote it."""
        users = self.graph.ends(USERS, edges)
        new = self.graph.times[edges] - self.graph.first_seen(users) <= self.month
        once: Mask = new & (self.graph.degrees(USERS, users) == 1)
        return once

    @cached_property
    def _scale(self) -> tuple[float, float]:
        marks = self.graph.marks[self.sample]
        given = np.sort(marks[np.isfinite(marks)])
        if not len(given):
            return 0, 1
        strays = int(len(given) * _STRAY_RATINGS)
        low, high = float(given[strays]), float(given[-1 - strays])
        return low, high if high > low else low + max(abs(low), 1)
