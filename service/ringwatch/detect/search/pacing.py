"""How far each search looks. It goes by event time and by what changed, so a restart keeps it."""

from enum import IntEnum

import numpy as np

from ringwatch.detect.kernels.texts import Ids
from ringwatch.detect.memory.events import DELETED
from ringwatch.detect.memory.graph import USERS
from ringwatch.detect.memory.history import History

_PASSES_PER_WINDOW = 4
_MOST_EPISODE_PASSES = 50  # in the length of a history
_SMALL_MARKET = 50_000  # reviews


class Reach(IntEnum):
    """How far a search looks for seeds. Whatever it finds is grown and scored on all of history."""

    CHANGES = 0
    WINDOW = 1
    EPISODES = 2
    HISTORY = 3


def news_in(history: History, step: int) -> Ids:
    """The user of each event that a search must look around.

    A step takes in all since the one before. Whether there were searches between them, each of
    which saw a few accounts alone, or a restart, then makes no difference to it.
    """
    changes, graph = history.changes, history.graph
    if history.clock % step:
        return changes.users
    others = (changes.times < history.clock - step) | (changes.marks == DELETED)
    return np.append(graph.ends(USERS, graph.since(history.clock - step)), changes.users[others])


def reach_of(history: History, step: int, searched: int, resumed: bool) -> Reach:
    """`searched` is the clock of the last search that ended."""
    pace = history.window // _PASSES_PER_WINDOW

    def has_passed(period: int) -> bool:
        return history.clock // period > searched // period

    # The last search of a file is between steps, and nothing may follow to make up for it.
    cheap_look = history.clock % step and len(history) <= _SMALL_MARKET
    episodes = max(pace, history.length // _MOST_EPISODE_PASSES)
    if cheap_look or has_passed(_PASSES_PER_WINDOW * episodes):
        return Reach.HISTORY
    if has_passed(episodes):
        return Reach.EPISODES
    much = _PASSES_PER_WINDOW * len(news_in(history, step)) > history.in_window
    return Reach.WINDOW if much or resumed or has_passed(pace) else Reach.CHANGES
