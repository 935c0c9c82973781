"""Decides when a shard writes a snapshot and deletes the records before it.

It does so when a restore would read too much, and within `--compact-every` when the topics hold an
erased user or an abandoned market.
"""

import asyncio
import logging
import math
import time

from ringwatch.errors import RingwatchError
from ringwatch.stream.connection.topics import trim
from ringwatch.stream.context import Context
from ringwatch.stream.state.checkpoints import Checkpointer
from ringwatch.stream.state.store import StateStore
from ringwatch.units import SECOND

_RETRY_SECONDS = 60
_log = logging.getLogger("ringwatch.stream.store")


class Compactor:
    """The deadlines for one shard's next snapshot and trim, in monotonic seconds."""

    def __init__(
        self, context: Context, checkpointer: Checkpointer, store: StateStore, partition: int
    ) -> None:
        self._context, self._partition = context, partition
        self._checkpointer, self._store = checkpointer, store
        self._limit = context.serving.compact_every / SECOND
        self._snapshot_at = self._trim_at = self._overdue_at = math.inf

    @property
    def due_at(self) -> float:
        """When `run_due` will next have work."""
        return min(self._snapshot_at, self._trim_at)

    async def after_restore(self) -> None:
        """Make what the previous owner left undone due now, since its deadline is unknown."""
        now = time.monotonic()
        if self._store.in_topics.has_data_to_purge:
            self._snapshot_at = now
        if not await self._checkpointer.is_trimmed():
            self._trim_at = now
            if len(self._store.erased):
                self._overdue_at = now + self._limit

    async def run_due(self, offset: int, force: bool = False) -> bool:
        """Write a snapshot and trim the topics, as far as either is due.

        Args:
            offset: The next record of the repartition topic to read.
            force: Write a snapshot even if none is due.

        Returns:
            Whether a snapshot was written.
        """
        store, now = self._store, time.monotonic()
        if store.in_topics.has_data_to_purge:
            # Wait half the limit to batch more erasures. The rest is for the work and any retries.
            self._snapshot_at = min(self._snapshot_at, now + self._limit / 2)
        if store.in_topics.has_erased_users:
            self._overdue_at = min(self._overdue_at, now + self._limit)
        if saves := force or now >= self._snapshot_at or self._checkpointer.wants_snapshot:
            await self._checkpointer.save_snapshot(offset)
            self._snapshot_at, self._trim_at = math.inf, now if offset else math.inf
        if now >= self._trim_at:
            await self._trim()
        overdue = time.monotonic() > self._overdue_at
        self._context.metrics.erasure_overdue.labels(self._partition).set(overdue)
        return saves

    async def _trim(self) -> None:
        starts = self._checkpointer.starts
        try:
            await asyncio.to_thread(trim, self._context.connection, self._partition, starts)
        except RingwatchError as error:
            _log.warning("The internal topics could not be trimmed, and will grow: %s", error)
            self._trim_at = time.monotonic() + min(_RETRY_SECONDS, self._limit / 4)
        else:
            self._trim_at = self._overdue_at = math.inf
