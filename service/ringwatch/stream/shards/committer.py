"""Saves a shard's progress and publishes its output, in an order that makes any crash safe."""

import asyncio
import math
import time
from collections import deque

from ringwatch.detect.alert import Alert
from ringwatch.stream.output.messages import Rejection
from ringwatch.stream.output.publisher import Publisher
from ringwatch.stream.state.checkpoints import Checkpointer, Restored

_PROGRESS_SECONDS = 2


class Committer:
    """Uses the changelog as a write-ahead log for alerts, and tracks what is not yet in it."""

    def __init__(self, publisher: Publisher, checkpointer: Checkpointer) -> None:
        self._publisher, self._checkpointer = publisher, checkpointer
        self._has_unsaved = False
        self._clocks: dict[str, int] = {}  # of the markets searched since the last save
        self._saved_at = 0.0
        # Batches of rejections that the broker may not have yet, each with the offset it came from.
        self._unreported: deque[tuple[int, asyncio.Future[None]]] = deque()

    @property
    def due_at(self) -> float:
        """The monotonic time at which to commit even without alerts. Infinite if all is saved."""
        return self._saved_at + _PROGRESS_SECONDS if self._has_unsaved else math.inf

    async def commit(self, offset: int, alerts: list[Alert]) -> None:
        """Save progress up to `offset` of the repartition topic, then publish `alerts`."""
        # 1. Write the alerts to the changelog, with the clocks and the offset that produced them.
        #    After a crash before this, the next owner searches again: nobody has seen the alerts.
        await self._checkpointer.save_progress(
            offset, self._clocks, alerts, self._first_unreported()
        )
        # 2. Publish. After a crash during this, the next owner publishes the changelog's last
        #    alerts again, unchanged. So a ring_id and a revision always mean the same content.
        await self._publisher.publish(alerts)
        # 3. Make another entry due. It will tell a later owner that these alerts are out.
        self._has_unsaved, self._clocks, self._saved_at = bool(alerts), {}, time.monotonic()

    async def republish(self, restored: Restored) -> None:
        """Publish the alerts and rejections that the previous owner may not have got out."""
        await self._publisher.publish(restored.unconfirmed)
        await self.reject(restored.unreported, 0)
        self._has_unsaved = bool(restored.unconfirmed or restored.unreported)

    async def reject(self, rejections: list[Rejection], offset: int) -> None:
        """Publish rejections that arose at or after `offset` of the repartition topic.

        If their topic refuses writes they wait in memory. Progress entries then record the offset,
        so that a later owner can produce them again.
        """
        if rejections:
            self._unreported.append((offset, await self._publisher.reject(rejections)))

    def note_change(self) -> None:
        """Record that the shard has read or evicted something since the last save."""
        self._has_unsaved = True

    def note_search(self, market: str, clock: int) -> None:
        """Record that a market has been searched up to the event time `clock`."""
        self._has_unsaved, self._clocks[market] = True, clock

    def note_snapshot(self) -> None:
        """Record that a snapshot has just saved everything."""
        self._has_unsaved, self._clocks = False, {}

    def _first_unreported(self) -> int | None:
        while self._unreported and self._unreported[0][1].done():
            self._unreported.popleft()
        return self._unreported[0][0] if self._unreported else None
