"""Chooses the scope of each search, from event time and what changed, so a restart keeps it."""

from enum import IntEnum

import numpy as np

from ringwatch.detect.kernels.strings import Ids
from ringwatch.detect.memory.events import DELETED
from ringwatch.detect.memory.graph import USERS
from ringwatch.detect.memory.history import History

_PASSES_PER_WINDOW = 4
_MOST_EPISODE_PASSES = 50  # in the length of a history
_SMALL_MARKET = 50_000  # reviews


class Scope(IntEnum):
    """How far a search looks for seeds. Whatever it finds is grown and scored on all of history."""

    CHANGES = 0
    WINDOW = 1
    EPISODES = 2
    HISTORY = 3


def changed_users(history: History, step: int) -> Ids:
    """The user of each event that a search must look around.

    A search at a step looks around everything since the step before. Its result is then the same
    whether or not there were searches or a restart between the two.
    """
    changes, graph = history.changes, history.graph
    if history.clock % step:
        return changes.users
    others = (changes.times < history.clock - step) | (changes.ratings == DELETED)
    return np.append(graph.ends(USERS, graph.since(history.clock - step)), changes.users[others])


def scope_of(history: History, step: int, searched: int, resumed: bool) -> Scope:
    """The scope that is due. `searched` is the clock of the last search that ended."""
    pace = history.window // _PASSES_PER_WINDOW

    def has_passed(period: int) -> bool:
        return history.clock // period > searched // period

    # The last search of a file is between steps, and nothing may follow to make up for it.
    cheap_look = history.clock % step and len(history) <= _SMALL_MARKET
    episodes = max(pace, history.length // _MOST_EPISODE_PASSES)
    if cheap_look or has_passed(_PASSES_PER_WINDOW * episodes):
        return Scope.HISTORY
    if has_passed(episodes):
        return Scope.EPISODES
    much = _PASSES_PER_WINDOW * len(changed_users(history, step)) > history.in_window
    return Scope.WINDOW if much or resumed or has_passed(pace) else Scope.CHANGES
