"""A market's event-time watermark, made robust so that one wrong date cannot move it.

docs/architecture.md, under "Event time", has a worked example.
"""

from collections.abc import Container
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ringwatch.detect.memory.reorder_buffer import ReorderBuffer
from ringwatch.events.arrays import ReviewArrays
from ringwatch.events.strings import text_at

UNKNOWN = -1


@dataclass
class Watermark:
    """How far a market's event time has got, in microseconds. Barriers advance it."""

    time: int = UNKNOWN
    """Every review up to this time has arrived, unless its producer is late."""
    candidate: int = UNKNOWN
    """Computed at the last barrier. It becomes `time` at the next."""
    recent_users: dict[str, int] = field(default_factory=dict)
    """The last users heard from, least recent first, each with the time of their last review."""

    def to_state(self) -> dict[str, Any]:
        """Return the watermark as JSON values. The keys are a stored format."""
        return {
            "settled": self.time,
            "proposed": self.candidate,
            "witnesses": dict(self.recent_users),
        }

    @classmethod
    def from_state(cls, state: dict[str, Any]) -> "Watermark":
        """Read what `to_state` returned."""
        return cls(
            time=state["settled"], candidate=state["proposed"], recent_users=state["witnesses"]
        )

    def observe(self, reviews: ReviewArrays, quorum: int) -> None:
        """Update the recent users from a batch.

        `2 * quorum - 1` are kept, so a quorum is a majority.
        """
        kept = 2 * quorum - 1
        latest: dict[str, int] = {}
        for index in reversed(range(len(reviews.times))):
            latest.setdefault(text_at(reviews.users, index), int(reviews.times[index]))
            if len(latest) == kept:
                break
        earlier = [item for item in self.recent_users.items() if item[0] not in latest]
        self.recent_users = dict([*earlier, *reversed(latest.items())][-kept:])

    def erase(self, users: Container[str]) -> None:
        """Remove these users from the recent ones."""
        self.recent_users = {
            user: at for user, at in self.recent_users.items() if user not in users
        }

    def on_barrier(self, buffer: ReorderBuffer, quorum: int, longest_gap: int) -> None:
        """Make the previous candidate the watermark, and compute the next candidate.

        The candidate starts at the latest time that `quorum` recent users have reached. It then
        moves forward through the buffered reviews, up to the first gap of over `longest_gap`.

        Call this once everything that was sent before the previous barrier has been added.
        """
        self.time = max(self.time, self.candidate)
        if len(self.recent_users) < quorum:
            return
        reached = max(self.candidate, sorted(self.recent_users.values())[-quorum])
        chain = np.append(reached, buffer.times_after(reached))
        gaps = np.flatnonzero(np.diff(chain) > longest_gap)
        self.candidate = int(chain[gaps[0] if len(gaps) else -1])
