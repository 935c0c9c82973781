"""When a shard writes a snapshot and deletes the records before it.

It does so when a restore would read too much, and in time for --compact-every when the topics hold
an erased user or an abandoned market.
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
    def __init__(
        self, context: Context, checkpointer: Checkpointer, store: StateStore, partition: int
    ) -> None:
        self._context, self._partition = context, partition
        self._checkpointer, self._store = checkpointer, store
        self._limit = context.serving.compact_every / SECOND
        self._snapshot_at = self._trim_at = self._overdue_at = math.inf

    @property
    def due_at(self) -> float:
        return min(self._snapshot_at, self._trim_at)

    async def take_over(self) -> None:
        """Call after a restore. The last owner's time may be up, so what it left is due now."""
        now = time.monotonic()
        if self._store.stores_erased or self._store.stores_abandoned:
            self._snapshot_at = now
        if not await self._checkpointer.is_trimmed():
            self._trim_at = now
            if len(self._store.erasures):
                self._overdue_at = now + self._limit

    async def tend(self, offset: int, force: bool = False) -> bool:
        """Do what is due. Returns whether that was a snapshot."""
        store, now = self._store, time.monotonic()
        if store.stores_erased or store.stores_abandoned:
            # Half the time gathers more erasures, and half is left for the work and for trouble.
            self._snapshot_at = min(self._snapshot_at, now + self._limit / 2)
        if store.stores_erased:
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
