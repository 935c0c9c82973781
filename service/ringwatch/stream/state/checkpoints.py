"""Saving a shard in Kafka, and getting it back.

The journal holds a snapshot of the markets, and then the progress made since. The snapshot names
the place in the market log from which later reviews are replayed.
"""

import logging
import math
from collections.abc import AsyncIterator, Iterator
from itertools import islice
from typing import NamedTuple

from ringwatch.detect.alert import Alert
from ringwatch.errors import RingwatchError
from ringwatch.events.review import Reason
from ringwatch.stream.connection.partition_reader import PartitionReader
from ringwatch.stream.context import Context
from ringwatch.stream.output.messages import Rejection
from ringwatch.stream.state.agreement import differing_flags, digest_of, shared_settings
from ringwatch.stream.state.journal import Journal
from ringwatch.stream.state.records import Fields, decoded, encoded
from ringwatch.stream.state.salvage import salvaged
from ringwatch.stream.state.store import RECORD_WEIGHT, StateStore
from ringwatch.units import duration_text

_ENTRIES_AT_ONCE = 16
_BYTES_PER_REVIEW = 64
_SLACK = 100_000
_log = logging.getLogger("ringwatch.stream.store")


class Restored(NamedTuple):
    offset: int
    unconfirmed: list[Alert]
    """Alerts that are in the journal, and may not have been published."""
    unreported: list[Rejection]
    """Reviews that no market took, and whose rejections may not have been published."""
    outdated: bool
    """There is no snapshot that has today's settings."""


class Checkpointer:
    def __init__(
        self, context: Context, reader: PartitionReader, store: StateStore, partition: int
    ) -> None:
        self._context, self._topics, self._partition = context, context.topics, partition
        self._reader, self._store, self._run = reader, store, context.on_detector_thread
        self._journal = Journal(context.producer, reader, context.topics.state, partition)
        window, history = context.detection.window, context.detection.history
        self._layout: Fields = {
            "window": window,
            "history": max(window, history),
            "shards": context.topics.shards,
            "settings": shared_settings(context.detection, context.parsing, context.allowlist),
        }
        context.metrics.settings.labels(digest_of(self._layout["settings"])).set(1)
        self._header: Fields = {}
        self.starts = {self._topics.state: 0, self._topics.log: 0}
        """Where a restore begins to read. The records before are of no more use."""
        self._salvaged = 0  # in the last snapshot, weighed in reviews

    @property
    def wants_snapshot(self) -> bool:
        return self._store.stored > 2 * (self._store.held + self._salvaged) + _SLACK

    async def claim(self) -> int:
        """Take the shard over, and find its last snapshot. Returns the memory that it had."""
        await self._journal.claim()
        begun: tuple[int, bytes] | None = None
        newest = b""
        async for entry in self._journal.entries():
            if entry.kind == "begin":
                begun = entry.offset, entry.value
            elif entry.kind == "end" and begun:
                self._count_from(*begun)
                newest = begun[1]
            elif entry.kind == "progress":
                newest = entry.value
        if not self._header:
            return 0
        self._check(self._header)
        return int(decoded(newest, self._topics.state).get("memory", 0))

    async def restore(self) -> Restored:
        store, log, header = self._store, self._topics.log, self._header
        progress: Fields = {"offset": self.starts[log], "alerts": []}
        async for raw in self._entries():
            if (fields := await self._run(store.load, raw))["kind"] == "progress":
                progress = fields
        offset = progress["offset"]
        first, end = await self._reader.first_offset(log), await self._reader.end_offset(log)
        if self.starts[log] < first or offset > end:
            raise RingwatchError(
                f"partition {self._partition} of {log} does not match {self._topics.state}, so "
                "part of a window is lost: delete both, or start again under a new --group"
            )
        # A replay must admit whatever was admitted the first time, under the limit of that time.
        store.roster.limit = header.get("settings", {}).get("max_markets", math.inf)
        unreported: list[Rejection] = []
        async for records in self._reader.read(log, self.starts[log], offset):
            taken = await self._run(store.take, [record.value for record in records])
            if records[-1].offset >= progress.get("unreported", offset):
                # What seems late to a replay may not have been, and history has it anyway.
                unreported += [it for it in taken.rejections if it.reason != Reason.LATE]
        store.roster.limit = self._context.detection.max_markets
        await self._run(store.settle, progress.get("lengths", {}))
        # An owner that was overtaken may have written an erased name after the last snapshot.
        store.stores_erased |= self._journal.has_void_records and len(store.erasures) > 0
        outdated = any(header.get(name) != it for name, it in self._layout.items())
        return Restored(offset, progress["alerts"], unreported, outdated)

    async def is_trimmed(self) -> bool:
        firsts = {topic: await self._reader.first_offset(topic) for topic in self.starts}
        return firsts == self.starts or not self.starts[self._topics.log]

    async def save_progress(
        self, offset: int, clocks: dict[str, int], alerts: list[Alert], unreported: int | None
    ) -> None:
        """`unreported` is where in the log the rejections begin that the broker has yet to take."""
        more: Fields = {"memory": self._store.markets.nbytes}
        if lengths := self._store.lengths_after_shedding():
            more["lengths"] = lengths
        if unreported is not None:
            more["unreported"] = unreported
        entry = encoded("progress", offset=offset, clocks=clocks, alerts=alerts, **more)
        await self._journal.append([("progress", entry)])
        self._store.stored += RECORD_WEIGHT + len(entry) // _BYTES_PER_REVIEW

    async def save_snapshot(self, offset: int) -> None:
        """Until its last entry is written, a restore uses the one before."""
        store = self._store
        forgotten = await self._run(store.forget)
        while True:
            start, aside = self._journal.next_offset, len(store.roster.aside)
            more: Fields = {"elapsed": list(store.silence.now), "memory": store.markets.nbytes}
            if store.input.offsets:
                more["input"] = store.input.fields()
            header = encoded("begin", offset=offset, **self._layout, **more)
            await self._journal.append([("begin", header)])
            entries = store.snapshot()
            while some := await self._run(_next_few, entries):
                await self._journal.append(some)
                self._reader.on_progress()
            if len(store.roster.aside) == aside:  # or else one is half written
                break
        self._salvaged = await self._salvage(offset) if aside else 0
        await self._journal.append([("end", encoded("end"))])
        self._count_from(start, header)
        store.stored = store.held + self._salvaged
        if forgotten:
            self._context.metrics.forgotten.inc(forgotten)
            _log.info("Forgot %d markets that were silent for the length of history", forgotten)

    async def _salvage(self, offset: int) -> int:
        async def copy(records: list[bytes], topic: str) -> int:
            entries = await self._run(salvaged, records, topic, store.roster.aside, store.erasures)
            await self._journal.append(entries)
            return sum(RECORD_WEIGHT + len(value) // _BYTES_PER_REVIEW for _, value in entries)

        store, log, weight = self._store, self._topics.log, 0
        async for raw in self._entries():
            weight += await copy([raw], self._topics.state)
        async for records in self._reader.read(log, self.starts[log], offset):
            weight += await copy([record.value for record in records], log)
        return weight

    async def _entries(self) -> AsyncIterator[bytes]:
        """The last whole snapshot, and the progress since."""
        if not self._header:
            return
        in_snapshot = True  # a later one is unfinished, and skipped
        async for entry in self._journal.entries(self.starts[self._topics.state]):
            in_snapshot &= entry.kind != "end"
            if in_snapshot or entry.kind == "progress":
                yield entry.value

    def _count_from(self, start: int, header: bytes) -> None:
        self._header = decoded(header, self._topics.state)
        self.starts = {self._topics.state: start, self._topics.log: self._header["offset"]}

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
        if flags := differing_flags(self._layout["settings"], header.get("settings", {})):
            _log.warning(
                "The last owner of a shard had another %s. Give every worker the same settings",
                ", ".join(flags),
            )


def _next_few(entries: Iterator[tuple[str, bytes]]) -> list[tuple[str, bytes]]:
    return list(islice(entries, _ENTRIES_AT_ONCE))
