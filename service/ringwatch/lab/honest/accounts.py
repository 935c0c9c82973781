"""Who writes the honest reviews. Most accounts come once, and a few return for years.

The market is older than the stream, so its first day has the same mix of accounts as its last.
"""

from typing import NamedTuple

import numpy as np

from ringwatch.lab.rows import YEAR, Days, Integers, Serials


class Habit(NamedTuple):
    """How one class of returning accounts behaves."""

    share: float  # of the visits
    visits: float  # in an account's life, on average
    lifetime: float  # the days in which its activity falls by a factor of e


# The other visits are by accounts that never come again.
_RETURNING = (
    Habit(0.20, 1.5, 60),
    Habit(0.17, 4, YEAR),
    Habit(0.12, 12, 1.5 * YEAR),
    Habit(0.06, 40, 2 * YEAR),
    Habit(0.02, 150, 3 * YEAR),
    Habit(0.01, 700, 3 * YEAR),
)
_COHORT_SIZE = 2**40


class Accounts:
    """Draws the authors of honest visits, in a market with so many visits a day."""

    def __init__(self, visits_a_day: float, rng: np.random.Generator) -> None:
        self._visits_a_day, self._rng = visits_a_day, rng
        self._newcomers, self._cohorts = Serials(), Serials(used=1)
        self._returning = self.cohorts(len(_RETURNING))

    def cohorts(self, count: int) -> Integers:
        """Separate populations, each as the middle of its range of account numbers."""
        return self._cohorts.take(count) * _COHORT_SIZE + _COHORT_SIZE // 2

    def visitors(self, days: Days, more_newcomers: float = 0) -> Integers:
        """An account for each visit, from the ordinary mix of new and old."""
        shares = [habit.share * (1 - more_newcomers) for habit in _RETURNING]
        habits = self._rng.choice(len(shares) + 1, len(days), p=[*shares, 1 - sum(shares)])
        users = self._newcomers.take(len(days))
        for number, habit in enumerate(_RETURNING):
            own = habits == number
            users[own] = self._returning[number] + self.members(
                days[own], habit, self._visits_a_day
            )
        return users

    def members(self, days: Days, habit: Habit, visits_a_day: float | Days) -> Integers:
        """For each visit, its author's place in a cohort.

        A cohort's accounts open at a steady rate, and are numbered in that order. So an age drawn
        for a visit names its author, and the many who are silent need not be generated.
        """
        opened = days - self._rng.exponential(habit.lifetime, len(days))
        return np.floor(opened * visits_a_day * habit.share / habit.visits).astype(np.int64)
