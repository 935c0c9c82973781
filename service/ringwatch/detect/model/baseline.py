"""What is usual in a market: its rating scale, and the kinds of review that it gets."""

from functools import cached_property

import numpy as np

from ringwatch.detect.kernels.likelihood import Floats
from ringwatch.detect.kernels.lists import Counts, Mask, Times
from ringwatch.detect.kernels.strings import Ids
from ringwatch.detect.memory.graph import USERS, contains
from ringwatch.detect.model.parameters import Parameters
from ringwatch.detect.view import View
from ringwatch.units import DAY

NO_STARS, LEVELS = 0, 6
"""A review's level is its rating as one to five stars, or `NO_STARS`."""
BUSY, LIGHT, SILENT = ACTIVITIES = range(3)
"""An account's activity: it has many other reviews, a few, or none."""

_SAMPLE = 2000  # reviews
_STRAY_RATINGS = 0.005  # the share at each end that does not stretch the scale


class Baseline:
    """The market as one search sees it. Everything is read from the reviews when it is needed."""

    def __init__(self, view: View, parameters: Parameters) -> None:
        self.view, self.graph, self.parameters = view, view.graph, parameters
        self.month = min(view.history.window, 30 * DAY)
        """What counts as "at about the same time". A short window means a quick market."""
        self.day = max(self.month // 30, 1)
        self.first_review = self.graph.time_at(0)
        self._samples: dict[tuple[int, int], tuple[Ids, Counts]] = {}

    def levels(self, edges: Ids) -> Counts:
        """The level of each review."""
        low, high = self._scale
        ratings = self.graph.ratings[edges].astype(np.float64)
        stars = np.rint((ratings - low) * (4 / (high - low))).clip(0, 4) + 1
        return np.where(np.isfinite(ratings), stars, NO_STARS).astype(np.int64)

    def is_new(self, users: Ids, times: Times) -> Mask:
        """Whether each account was under a month old at its time."""
        return times - self.graph.first_seen(users) <= self.month

    def activity(self, other_reviews: Ids | Counts) -> Counts:
        """The activity of accounts that have so many other reviews."""
        light, silent = other_reviews <= self.parameters.few_reviews, other_reviews == 0
        activity: Counts = light.astype(np.int64) + silent
        return activity

    def kinds(self, edges: Ids) -> Counts:
        """Each review's index in the flattened table of `census`."""
        users = self.graph.ends(USERS, edges)
        activity = self.activity(self.view.degrees(USERS, users) - 1)
        new = self.is_new(users, self.graph.times[edges])
        kinds: Counts = (new * len(ACTIVITIES) + activity) * LEVELS + self.levels(edges)
        return kinds

    def census(self, time: int, apart_from: Ids) -> Floats:
        """The market's last reviews up to this day, by new account or not, activity and level.

        Those of the sorted users `apart_from` are left out.
        """
        key = self.view.claims, time // self.day
        if key not in self._samples:
            edges = self._latest((key[1] + 1) * self.day)
            edges = edges[~self.view.claimed[edges]]
            self._samples[key] = self.graph.ends(USERS, edges), self.kinds(edges)
        users, kinds = self._samples[key]
        counts = np.bincount(kinds, ~contains(apart_from, users), 2 * len(ACTIVITIES) * LEVELS)
        return counts.reshape(2, len(ACTIVITIES), LEVELS).astype(np.float64)

    def _latest(self, before: int) -> Ids:
        """A sample of the last reviews. All that share a time are in or out, in any order."""
        graph = self.graph
        stop = int(graph.count_before([before])[0])
        start = graph.count_before([graph.time_at(max(stop - _SAMPLE, 0))])[0]
        return graph.in_time_order[start:stop]

    @cached_property
    def _scale(self) -> tuple[float, float]:
        ratings = self.graph.ratings[self._latest(self.view.history.clock)]
        given = np.sort(ratings[np.isfinite(ratings)])
        if not len(given):
            return 0, 1
        strays = int(len(given) * _STRAY_RATINGS)
        low, high = float(given[strays]), float(given[-1 - strays])
        return (low, high) if high > low else (high - max(abs(high), 1), high)
