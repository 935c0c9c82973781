"""Keeps a large backlog's partitions in step by event time, across all workers.

No barrier comes until a backlog has been read whole. But a market that outgrows its memory must be
searched before then, so its reviews must arrive roughly in order.
"""

import asyncio
from collections.abc import Awaitable, Callable, Mapping

from ringwatch.settings import Detection
from ringwatch.stream.connection.offsets import Offsets
from ringwatch.stream.intake.batches import PartitionBuffer
from ringwatch.stream.intake.progress import Progress

MESSAGES_AT_ONCE = 20_000

_LEAST_AT_ONCE = 200
_BYTES_PER_REVIEW = 128
_WAIT_SECONDS = 0.05


class Pacer:
    """Decides which of this worker's partitions to read next.

    Args:
        detection: Gives the limits on a market's size.
        progress: The group's progress in every partition.
        ask_progress: Fetches that again.
        ask_ends: Fetches every partition's end offset.
    """

    def __init__(
        self,
        detection: Detection,
        progress: Mapping[int, Progress],
        ask_progress: Callable[[], Awaitable[dict[int, Progress]]],
        ask_ends: Callable[[], Awaitable[Offsets]],
    ) -> None:
        self._ask_progress, self._ask_ends = ask_progress, ask_ends
        self._group, self._ends = dict(progress), Offsets()
        self._before: dict[int, int] = {}  # each partition's time before its last turn
        # A partition gets two turns ahead at most. Together that is a quarter of a market's room.
        room = min(detection.max_reviews, detection.max_memory * 2**20 // _BYTES_PER_REVIEW)
        self._portion = max(min(room // (8 * len(progress)), MESSAGES_AT_ONCE), _LEAST_AT_ONCE)

    def note(self, partition: int, progress: Progress) -> None:
        """Record this worker's own progress in a partition."""
        if progress != self._group[partition]:
            self._before[partition], self._group[partition] = self._group[partition].time, progress

    async def turn(self, buffers: Mapping[int, PartitionBuffer]) -> dict[int, int]:
        """How many messages to take from which partitions. It is empty if others must catch up
        first.
        """
        backlogs = {it: buffer.stable_end - buffer.position for it, buffer in buffers.items()}
        unread = [it for it, backlog in backlogs.items() if backlog > 0 or buffers[it].has_data]
        if sum(backlogs[it] for it in unread) <= self._portion * len(buffers):
            return {it: max(MESSAGES_AT_ONCE // len(unread), 1) for it in unread}
        # The ends stay put until all have been reached, or a stray date could wait for ever.
        if not self._behind():
            self._ends = await self._ask_ends()
        if (partition := self._next(unread)) is None:
            others, ends = await self._ask_progress(), await self._ask_ends()
            self._ends = {it: min(end, ends.get(it, 0)) for it, end in self._ends.items()}
            self._group |= {it: others[it] for it in others.keys() - buffers.keys()}
            if (partition := self._next(unread)) is None:
                await asyncio.sleep(_WAIT_SECONDS)
                return {}
        return {partition: self._portion}

    def _behind(self) -> set[int]:
        return {it for it, at in self._group.items() if at.read < self._ends.get(it, 0)}

    def _next(self, unread: list[int]) -> int | None:
        """The group's earliest partition is always allowed, so some worker always has a turn."""
        behind, times = self._behind(), {it: at.time for it, at in self._group.items()}
        earliest = min((times[it] for it in behind), default=max(times.values()))
        allowed = [
            it for it in unread if min(times[it], self._before.get(it, times[it])) <= earliest
        ]
        return min(allowed, key=lambda it: (it not in behind, times[it]), default=None)
