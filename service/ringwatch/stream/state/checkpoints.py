"""Saving a shard in Kafka, and getting it back.

The journal holds a snapshot of the markets, and then the progress made since. The snapshot names
the place in the market log from which later reviews are replayed.
"""

import asyncio
import logging
from itertools import islice
from typing import NamedTuple

from ringwatch.detect.alert import Alert
from ringwatch.errors import RingwatchError
from ringwatch.stream.connection.partition_reader import PartitionReader
from ringwatch.stream.connection.topics import trim
from ringwatch.stream.context import Context
from ringwatch.stream.state.journal import Journal
from ringwatch.stream.state.records import Fields, decoded, encoded
from ringwatch.stream.state.store import RECORD_WEIGHT, StateStore
from ringwatch.units import duration_text

_ENTRIES_AT_ONCE = 16
_BYTES_PER_REVIEW = 64
_log = logging.getLogger("ringwatch.stream.store")


class Restored(NamedTuple):
    offset: int
    unconfirmed: list[Alert]
    """Alerts that are in the journal, and may not have been published."""
    outdated: bool
    """There is no snapshot that has today's settings."""


class Checkpointer:
    def __init__(
        self, context: Context, reader: PartitionReader, store: StateStore, partition: int
    ) -> None:
        self._context, self._topics, self._partition = context, context.topics, partition
        self._reader, self._store = reader, store
        self._journal = Journal(context.producer, reader, context.topics.state, partition)
        window, history = context.detection.window, context.detection.history
        self._layout = {
            "window": window,
            "history": max(window, history),
            "shards": context.topics.shards,
        }

    async def restore(self) -> Restored:
        run = self._context.on_detector_thread
        await self._journal.claim()
        start, header = await self._last_snapshot()
        replay_from = offset = header["offset"] if header else 0
        alerts: list[Alert] = []
        if header:
            self._check(header)
            in_snapshot = True  # a later one is unfinished, and skipped
            async for entry in self._journal.entries(start):
                in_snapshot &= entry.kind != "end"
                if entry.kind == "progress":
                    progress = await run(self._store.load, entry.value)
                    offset, alerts = progress["offset"], progress["alerts"]
                elif in_snapshot:
                    await run(self._store.load, entry.value)
        log = self._topics.log
        if replay_from < await self._reader.first_offset(
            log
        ) or offset > await self._reader.end_offset(log):
            raise RingwatchError(
                f"partition {self._partition} of {log} does not match {self._topics.state}, so "
                "part of a window is lost: start again under a new --group"
            )
        async for records in self._reader.read(log, replay_from, offset):
            await run(self._store.take, [record.value for record in records])
        await run(self._store.settle)
        outdated = not header or any(header.get(name) != it for name, it in self._layout.items())
        return Restored(offset, alerts, outdated)

    async def save_progress(self, offset: int, clocks: dict[str, int], alerts: list[Alert]) -> None:
        entry = encoded("progress", offset=offset, clocks=clocks, alerts=alerts)
        await self._journal.append([("progress", entry)])
        self._store.stored += RECORD_WEIGHT + len(entry) // _BYTES_PER_REVIEW

    async def save_snapshot(self, offset: int) -> None:
        """Until its last entry is written, a restore uses the one before. Only then is that cut."""
        context, start = self._context, self._journal.next_offset
        await self._journal.append([("begin", encoded("begin", offset=offset, **self._layout))])
        entries = self._store.snapshot()
        while some := await context.on_detector_thread(
            lambda: [*islice(entries, _ENTRIES_AT_ONCE)]
        ):
            await self._journal.append(some)
            self._reader.on_progress()
        await self._journal.append([("end", encoded("end"))])
        self._store.stored = self._store.held
        if offset:
            starts = {self._topics.state: start, self._topics.log: offset}
            try:
                await asyncio.to_thread(trim, context.connection, self._partition, starts)
            except RingwatchError as error:
                _log.warning("The internal topics could not be trimmed, and will grow: %s", error)

    async def _last_snapshot(self) -> tuple[int, Fields | None]:
        whole: tuple[int, Fields | None] = (0, None)
        begun = whole
        async for entry in self._journal.entries():
            if entry.kind == "begin":
                begun = entry.offset, decoded(entry.value, self._topics.state)
            elif entry.kind == "end":
                whole = begun
        return whole

    def _check(self, header: Fields) -> None:
        if header["shards"] != self._topics.shards:
            raise RingwatchError(
                f"{self._topics.log} had {header['shards']} partitions and now has "
                f"{self._topics.shards}, which parts markets from their windows: use a new --group"
            )
        for name in ("window", "history"):
            wanted, stored = self._layout[name], header[name if name in header else "window"]
            if wanted < stored and not self._context.serving.allow_shorter_window:
                raise RingwatchError(
                    f"--{name} {duration_text(wanted)} would drop part of the stored {name} of "
                    f"{duration_text(stored)}: pass --allow-shorter-window if that is meant"
                )
            if wanted > stored:
                length = duration_text(stored)
                _log.warning(
                    "The stored %s is %s long, so the longer one has yet to fill", name, length
                )
