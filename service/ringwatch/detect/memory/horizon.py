"""How far a market's event time has really got. One stray date must not move it."""

from collections.abc import Container
from dataclasses import dataclass, field

import numpy as np

from ringwatch.detect.memory.waiting import Waiting
from ringwatch.events.arrays import ReviewArrays
from ringwatch.events.strings import text_at

UNKNOWN = -1


@dataclass
class Horizon:
    settled: int = UNKNOWN
    """Every review up to this time has arrived, unless its producer is late."""
    proposed: int = UNKNOWN
    """The newest believable time at the last mark. The next mark settles it."""
    witnesses: dict[str, int] = field(default_factory=dict)
    """The users heard from last, least recent first, with the time that each gave."""

    def observe(self, reviews: ReviewArrays, quorum: int) -> None:
        room = 2 * quorum - 1
        latest: dict[str, int] = {}
        for place in reversed(range(len(reviews.times))):
            latest.setdefault(text_at(reviews.users, place), int(reviews.times[place]))
            if len(latest) == room:
                break
        earlier = [item for item in self.witnesses.items() if item[0] not in latest]
        self.witnesses = dict([*earlier, *reversed(latest.items())][-room:])

    def erase(self, users: Container[str]) -> None:
        self.witnesses = {user: time for user, time in self.witnesses.items() if user not in users}

    def mark(self, waiting: Waiting, quorum: int, longest_gap: int) -> None:
        """Call when everything that was sent before the previous mark has been added.

        A time is believed if most of the last few users have reached it, or if a chain of reviews
        with no long gap leads there from such a time.
        """
        self.settled = max(self.settled, self.proposed)
        if len(self.witnesses) < quorum:
            return
        vouched = max(self.proposed, sorted(self.witnesses.values())[-quorum])
        chain = np.append(vouched, waiting.times_after(vouched))
        gaps = np.flatnonzero(np.diff(chain) > longest_gap)
        self.proposed = int(chain[gaps[0] if len(gaps) else -1])
