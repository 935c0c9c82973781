"""Saves a shard's state in its changelog, and restores it.

The changelog holds a snapshot of the markets, followed by `progress` entries with the clocks and
alerts since. Reviews that came after the snapshot are not copied: a restore replays them from the
repartition topic, starting at the offset that the snapshot names.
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
from ringwatch.stream.state.changelog import Changelog
from ringwatch.stream.state.quarantine import carried_over
from ringwatch.stream.state.records import Fields, decoded, encoded
from ringwatch.stream.state.shared_settings import differing_flags, digest_of, shared_settings
from ringwatch.stream.state.snapshots import (
    finish_restore,
    header_fields,
    load_entry,
    snapshot_entries,
)
from ringwatch.stream.state.store import RECORD_COST, StateStore
from ringwatch.stream.state.updates import apply_records
from ringwatch.units import duration_text

_ENTRIES_AT_ONCE = 16
_BYTES_PER_REVIEW = 64
_SLACK = 100_000
_log = logging.getLogger("ringwatch.stream.store")


class Restored(NamedTuple):
    """What a restore found, beyond the state that it put in the store."""

    offset: int
    """The next record of the repartition topic to read."""
    unconfirmed: list[Alert]
    """Alerts that are in the changelog, and may not have been published."""
    unreported: list[Rejection]
    """Reviews that no market took, and whose rejections may not have been published."""
    outdated: bool
    """Whether there is no snapshot yet with this worker's settings."""


class Checkpointer:
    """Reads and writes one shard's checkpoints. Call `take_over` and then `restore` first."""

    def __init__(
        self, context: Context, reader: PartitionReader, store: StateStore, partition: int
    ) -> None:
        self._context, self._topics, self._partition = context, context.topics, partition
        self._reader, self._store, self._run = reader, store, context.on_detector_thread
        self._changelog = Changelog(context.producer, reader, context.topics.state, partition)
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
        """By topic, the offset at which a restore begins. Earlier records may be deleted."""
        self._carried_over = 0  # the cost of quarantined markets' entries in the last snapshot

    @property
    def wants_snapshot(self) -> bool:
        """Whether a restore would read over twice as much as it would from a new snapshot."""
        fresh = self._store.snapshot_cost + self._carried_over
        return self._store.in_topics.restore_cost > 2 * fresh + _SLACK

    async def take_over(self) -> int:
        """Fence the previous owner, and find the last complete snapshot.

        Returns:
            The bytes of memory that the shard last took, or 0 if it has no snapshot.

        Raises:
            RingwatchError: This worker's settings would lose part of the stored state.
        """
        await self._changelog.fence()
        begun: tuple[int, bytes] | None = None
        newest = b""
        async for entry in self._changelog.entries():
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
        """Rebuild the store as it was at the last saved progress."""
        store, log, header = self._store, self._topics.log, self._header
        # 1. Load the snapshot, and the clocks and alerts saved since.
        progress: Fields = {"offset": self.starts[log], "alerts": []}
        async for raw in self._entries():
            if (fields := await self._run(load_entry, store, raw))["kind"] == "progress":
                progress = fields
        offset = progress["offset"]
        first, end = await self._reader.first_offset(log), await self._reader.end_offset(log)
        if self.starts[log] < first or offset > end:
            raise RingwatchError(
                f"partition {self._partition} of {log} does not match {self._topics.state}, so "
                "part of a window is lost: delete both, or start again under a new --group"
            )
        # 2. Replay the repartition topic from the snapshot's offset to the last saved one. Use the
        #    --max-markets of that time, so that the same markets are admitted.
        store.registry.limit = header.get("settings", {}).get("max_markets", math.inf)
        unreported: list[Rejection] = []
        async for records in self._reader.read(log, self.starts[log], offset):
            applied = await self._run(apply_records, store, [record.value for record in records])
            if records[-1].offset >= progress.get("unreported", offset):
                # A replay cannot tell which reviews were late at first. History keeps those anyway.
                unreported += [it for it in applied.rejections if it.reason != Reason.LATE]
        store.registry.limit = self._context.detection.max_markets
        # 3. Index the reviews, and repeat the evictions.
        await self._run(finish_restore, store, progress.get("lengths", {}))
        # A fenced owner may have written an erased name after the last snapshot.
        store.in_topics.has_erased_users |= (
            self._changelog.has_fenced_records and len(store.erased) > 0
        )
        outdated = any(header.get(name) != it for name, it in self._layout.items())
        return Restored(offset, progress["alerts"], unreported, outdated)

    async def is_trimmed(self) -> bool:
        """Whether the records from before the last snapshot have been deleted."""
        firsts = {topic: await self._reader.first_offset(topic) for topic in self.starts}
        return firsts == self.starts or not self.starts[self._topics.log]

    async def save_progress(
        self, offset: int, clocks: dict[str, int], alerts: list[Alert], unreported: int | None
    ) -> None:
        """Append a `progress` entry.

        Args:
            offset: The next record of the repartition topic to read.
            clocks: The event time that each market searched since the last entry has reached.
            alerts: Those that are about to be published.
            unreported: The offset of the first record whose rejections the broker does not have
                yet.
        """
        more: Fields = {"memory": self._store.markets.nbytes}
        if lengths := self._store.lengths_after_eviction():
            more["lengths"] = lengths
        if unreported is not None:
            more["unreported"] = unreported
        entry = encoded("progress", offset=offset, clocks=clocks, alerts=alerts, **more)
        await self._changelog.append([("progress", entry)])
        self._store.in_topics.restore_cost += RECORD_COST + len(entry) // _BYTES_PER_REVIEW

    async def save_snapshot(self, offset: int) -> None:
        """Append a snapshot of the store, which has read the repartition topic up to `offset`.

        Until its `end` entry is written, a restore uses the previous snapshot.
        """
        store = self._store
        forgotten = await self._run(store.prune)
        while True:
            start, quarantined = self._changelog.next_offset, len(store.registry.quarantined)
            header = encoded("begin", offset=offset, **self._layout, **header_fields(store))
            await self._changelog.append([("begin", header)])
            entries = snapshot_entries(store)
            while some := await self._run(_next_few, entries):
                await self._changelog.append(some)
                self._reader.on_progress()
            if len(store.registry.quarantined) == quarantined:  # else a market is half written
                break
        self._carried_over = await self._carry_over(offset) if quarantined else 0
        await self._changelog.append([("end", encoded("end"))])
        self._count_from(start, header)
        store.in_topics.restore_cost = store.snapshot_cost + self._carried_over
        if forgotten:
            self._context.metrics.forgotten.inc(forgotten)
            _log.info("Forgot %d markets that were silent for the length of history", forgotten)

    async def _carry_over(self, offset: int) -> int:
        """Copy the quarantined markets' records into the open snapshot, and return their cost."""

        async def copy(records: list[bytes], topic: str) -> int:
            entries = await self._run(
                carried_over, records, topic, store.registry.quarantined, store.erased
            )
            await self._changelog.append(entries)
            return sum(RECORD_COST + len(value) // _BYTES_PER_REVIEW for _, value in entries)

        store, log, cost = self._store, self._topics.log, 0
        async for raw in self._entries():
            cost += await copy([raw], self._topics.state)
        async for records in self._reader.read(log, self.starts[log], offset):
            cost += await copy([record.value for record in records], log)
        return cost

    async def _entries(self) -> AsyncIterator[bytes]:
        """Yield the entries of the last complete snapshot, and the progress since."""
        if not self._header:
            return
        in_snapshot = True  # a later one is unfinished, and skipped
        async for entry in self._changelog.entries(self.starts[self._topics.state]):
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
