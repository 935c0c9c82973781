"""Writes barriers and heartbeats to the repartition topic. The owner of shard 0 runs this.

A barrier says that everything which was on the input when its round began is now in the repartition
topic. The intake's group commits only what that topic has taken, so a round notes the input's end
offsets, waits until the commits have passed them, and then writes the barrier.
"""

import asyncio
import logging
import time
from collections.abc import Collection
from typing import NoReturn

from ringwatch.stream.connection.offsets import OffsetReader, Offsets, connected
from ringwatch.stream.context import Context
from ringwatch.stream.intake.progress import group_progress
from ringwatch.stream.retries import with_retries
from ringwatch.stream.state.idleness import HeartbeatTimer
from ringwatch.stream.state.input_offsets import INPUT_SHARD, input_record
from ringwatch.stream.state.records import BARRIER
from ringwatch.units import SECOND

_PART, _STAGE = "marks", "intake"
_GRACE_SECONDS = 1
"""Between barriers: how far a producer's partitions may drift apart without disorder."""
_POLL_SECONDS = 0.15
_BARRIERS_AFTER_A_BATCH = 2  # one computes a candidate watermark, and the next applies it
_LONG_TRANSACTION_SECONDS = 5
_log = logging.getLogger("ringwatch.stream.intake")


class BarrierWriter:
    """Runs the rounds, and reports the intake's lag as it sees the group's commits."""

    def __init__(self, context: Context) -> None:
        self._context, self._topics = context, context.watch.current
        self._read: Offsets = {}
        self._committed: Offsets = {}  # those of `_read` that a commit stands behind
        self._recorded: Offsets = {}  # those of `_committed` that have been written
        self._reported: set[int] = set()
        self._owed: dict[int, int] = {}
        self._log_ends: Offsets = {}  # if nobody else has written since
        self._heartbeats = HeartbeatTimer(context.detection.window)
        self._flowing = False
        self._moved_at = self._awake_at = time.monotonic()
        self._blocked_since: dict[tuple[int, int], float] = {}
        """By the partition and the offset at which an open transaction holds up reading."""

    async def run(self) -> NoReturn:
        """Run until cancelled, and start again after errors that may pass."""
        health, metrics = self._context.health, self._context.metrics
        health.beat(_PART)
        metrics.intake_stuck.set_function(self._stuck_seconds)
        try:
            await with_retries(_PART, self._run_rounds)
        finally:
            health.forget(_PART)
            metrics.intake_stuck.set_function(lambda: 0)
            self._report({})

    def _stuck_seconds(self) -> float:
        return time.monotonic() - min([self._moved_at, *self._blocked_since.values()])

    async def _run_rounds(self) -> NoReturn:
        context, topics = self._context, self._topics
        async with connected(context.connection, topics.reviews, topics.log) as client:
            reader = OffsetReader(client)
            while True:
                await context.assigned.wait()
                self._awake_at = time.monotonic()
                try:
                    await self._round(reader)
                    await asyncio.sleep(_GRACE_SECONDS)
                    self._check_awake()
                except _AbsentError:
                    await asyncio.sleep(2 * _GRACE_SECONDS)  # the group's heartbeat will tell

    async def _round(self, reader: OffsetReader) -> None:
        watch = self._context.watch
        if watch.current.reviews_id != self._topics.reviews_id:
            self._topics, self._read, self._committed, self._recorded = watch.current, {}, {}, {}
        topics = self._topics
        seen = await self._observe(reader)
        if self._owed or seen != {topics.reviews: self._read, topics.log: self._log_ends}:
            ends = await reader.stable_ends(topics.reviews)
            self._note_transactions(ends, seen[topics.reviews])
            while behind := {it: self._read.get(it, 0) for it in ends if self._lacks(it, ends)}:
                await asyncio.sleep(_POLL_SECONDS)
                now = (await self._observe(reader))[topics.reviews]
                if watch.current.reviews_id != topics.reviews_id or any(
                    now.get(it, 0) < end for it, end in ends.items()
                ):
                    return  # those ends are of a topic that is gone
                if any(self._read.get(it, 0) != read for it, read in behind.items()):
                    self._moved_at = time.monotonic()
            await self._record_offsets()
            if not await self._write_barriers(reader, len(ends)):
                return
        await self._record_offsets()  # messages that change no review move them too
        self._moved_at = time.monotonic()
        flowing, self._flowing = self._flowing, False
        if heartbeat := self._heartbeats.poll(self._moved_at, flowing):
            await self._write(heartbeat, self._log_ends)

    def _lacks(self, partition: int, ends: Offsets) -> bool:
        return self._read.get(partition, 0) < ends[partition]

    def _note_transactions(self, stable_ends: Offsets, ends: Offsets) -> None:
        """Rounds go on past an open transaction, and so would never show the wait behind it."""
        now = time.monotonic()
        blocked = [it for it in stable_ends.items() if it[1] < ends.get(it[0], 0)]
        self._blocked_since = {it: self._blocked_since.get(it, now) for it in blocked}
        for (partition, offset), since in self._blocked_since.items():
            if now - since > _LONG_TRANSACTION_SECONDS:
                _log.warning(
                    "An open transaction at offset %d holds up partition %d of %s",
                    *(offset, partition, self._topics.reviews),
                )

    async def _record_offsets(self) -> None:
        if moved := dict(self._committed.items() - self._recorded.items()):
            await self._write(input_record(self._topics, moved), [INPUT_SHARD])
            self._recorded |= moved

    async def _write_barriers(self, reader: OffsetReader, partitions: int) -> bool:
        """Write a barrier to each shard that is owed one. Returns false if the round is void."""
        context, topics = self._context, self._topics
        log_ends = (await reader.ends(topics.log))[topics.log]
        for shard, end in log_ends.items():
            if end != self._log_ends.get(shard):
                self._owed[shard] = _BARRIERS_AFTER_A_BATCH
                self._flowing |= shard in self._log_ends
        self._log_ends = log_ends
        if not self._owed:
            return True
        # A barrier must speak for every partition of the input as it is now.
        if not await context.watch.check() or context.watch.input_partitions != partitions:
            return False
        if context.watch.current.reviews_id != topics.reviews_id or not context.assigned.is_set():
            return False
        self._check_awake()
        await self._write(BARRIER, self._owed)
        self._owed = {shard: owed - 1 for shard, owed in self._owed.items() if owed > 1}
        return True

    async def _write(self, record: bytes, shards: Collection[int]) -> None:
        send, log = self._context.producer.send, self._topics.log
        await asyncio.gather(*[await send(log, record, None, shard) for shard in shards])
        for shard in self._log_ends.keys() & shards:
            self._log_ends[shard] += 1

    async def _observe(self, reader: OffsetReader) -> dict[str, Offsets]:
        """The lag comes from the broker's own figures, so it grows when any worker is stuck."""
        context, topics = self._context, self._topics
        seen = await reader.ends(topics.reviews, topics.log)
        if (ends := seen[topics.reviews]) != self._committed:
            progress = await group_progress(reader, context.serving, topics)
            self._read = {partition: it.read for partition, it in progress.items()}
            self._committed = {it: at.read for it, at in progress.items() if not at.is_assumed}
        self._report({it: max(end - self._read.get(it, 0), 0) for it, end in ends.items()})
        self._blocked_since = {
            (partition, offset): since
            for (partition, offset), since in self._blocked_since.items()
            if self._read.get(partition, 0) <= offset < ends.get(partition, 0)
        }
        context.health.beat(_PART)
        self._check_awake()
        return seen

    def _report(self, lags: Offsets) -> None:
        gauge = self._context.metrics.lag
        for partition in self._reported - lags.keys():
            gauge.remove(_STAGE, partition)
        for partition, lag in lags.items():
            gauge.labels(_STAGE, partition).set(lag)
        self._reported = set(lags)

    def _check_awake(self) -> None:
        before, self._awake_at = self._awake_at, time.monotonic()
        if self._awake_at - before > max(self._context.serving.session_timeout / SECOND, 3):
            raise _AbsentError


class _AbsentError(Exception):
    """This worker was frozen or cut off, so its barrier could confirm a successor's watermark
    early.
    """
