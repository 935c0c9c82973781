"""Moves reviews from this worker's partitions of the input to the repartition topic.

Every worker is a member of one ordinary consumer group. What the group has committed is in the
repartition topic, and `barriers` relies on that.
"""

import asyncio
import contextlib
import logging
import time
from bisect import bisect_left
from collections import deque
from collections.abc import Mapping, Sequence
from functools import partial
from itertools import chain
from operator import attrgetter
from typing import Any

from aiokafka import TopicPartition
from aiokafka.errors import CommitFailedError

from ringwatch.errors import RingwatchError
from ringwatch.events.review import Reason
from ringwatch.stream.connection.offsets import OffsetReader, connected
from ringwatch.stream.context import Context
from ringwatch.stream.intake.fetcher import Fetcher
from ringwatch.stream.intake.pacing import MESSAGES_AT_ONCE, Pacer
from ringwatch.stream.intake.packing import Packed, Packer
from ringwatch.stream.intake.progress import Progress, group_progress
from ringwatch.stream.intake.stored_offsets import stored_offsets
from ringwatch.stream.output.messages import Rejection

PART = "intake"

_LINGER_SECONDS = 0.1
_IDLE_SECONDS = 2
_SURE_SECONDS = 1
"""For this long after a commit, the partitions are taken to be still this worker's."""
_log = logging.getLogger("ringwatch.stream.intake")

_Fetched = Mapping[int, Sequence[Any]]


class Consumer:
    """Reads the partitions of one assignment. `member` is the group's consumer, which commits."""

    def __init__(self, context: Context, member: Any, packer: Packer, partitions: set[int]) -> None:
        self._context, self._topics = context, context.watch.current
        self._member, self._packer, self._partitions = member, packer, partitions
        self._progress: dict[int, Progress] = {}
        self._committed: dict[int, Progress] = {}
        self._committed_at = 0.0
        self._unwritten: deque[tuple[asyncio.Future[None], dict[int, int]]] = deque()
        """Rejections that the broker does not have yet, with each partition's first."""
        self.writing = asyncio.Lock()

    async def run(self) -> None:
        """Read, write and commit until cancelled, or until the group refuses a commit."""
        context, topics = self._context, self._topics
        async with connected(context.connection, topics.reviews) as client:
            reader = OffsetReader(client)

            async def ask() -> dict[int, Progress]:
                return await group_progress(reader, context.serving, topics)

            while not self._partitions <= (group := await ask()).keys():
                await asyncio.sleep(_IDLE_SECONDS)  # a partition is new
            self._progress = {it: group[it]._replace(is_assumed=False) for it in self._partitions}
            await self._count_loss_at_start(group)
            offsets = {partition: it.offset for partition, it in self._progress.items()}
            pacer = Pacer(context.detection, group, ask, lambda: reader.stable_ends(topics.reviews))
            with (
                contextlib.closing(
                    Fetcher(client, topics.reviews, offsets, self._jumped)
                ) as fetcher,
                contextlib.suppress(CommitFailedError),  # a new assignment is on its way
            ):
                await self._commit()
                while True:
                    await self._move(fetcher, pacer)
                    context.health.beat(PART)

    async def _count_loss_at_start(self, group: dict[int, Progress]) -> None:
        """For partitions with no commit. That is a first start, or Kafka has discarded them."""
        assumed = {partition: it.offset for partition, it in group.items() if it.is_assumed}
        if not (starts := {it: assumed[it] for it in self._partitions if assumed.get(it)}):
            return
        unplaced = dict.fromkeys(starts, 0) if len(assumed) == len(group) else {}
        beat = partial(self._context.health.beat, PART)
        reached = await stored_offsets(self._context, self._topics, unplaced, beat)
        for partition, start in starts.items():
            if reached.get(partition, start) < start:
                self._count_loss(partition, reached[partition], start)

    async def _move(self, fetcher: Fetcher, pacer: Pacer) -> None:
        # 1. Read and validate. A crash leaves nothing behind.
        await fetcher.wait_for(self._partitions, _IDLE_SECONDS)
        if turn := await pacer.turn(fetcher.buffers):
            await fetcher.wait_for(turn, _IDLE_SECONDS)
        taken = {it: fetcher.buffers[it].take(count) for it, count in turn.items()}
        positions = {partition: it.position for partition, it in fetcher.buffers.items()}
        before = dict(self._progress)
        packed = await self._pack_new({it: messages for it, (messages, _) in taken.items()})
        rejections = [*chain.from_iterable(it for _, it in taken.values()), *packed.rejections]
        async with self.writing:
            if packed.records and time.monotonic() > self._committed_at + _SURE_SECONDS:
                await self._send_commit(self._committed)  # it fails if a successor has moved on
            # 2. Write the batches and the rejections, and wait until the broker has them. A crash
            #    now has them written again, and a repeated review changes no window.
            send, log = self._context.producer.send, self._topics.log
            await asyncio.gather(*[await send(log, it, key, to) for to, key, it in packed.records])
            await self._reject(rejections)
            # 3. Commit. A barrier comes only later, so time never passes a review that may repeat.
            for partition, position in positions.items():
                if (old := before[partition]) is self._progress[partition]:  # or it has jumped
                    reached = (partition in turn and packed.reached) or old.time
                    self._progress[partition] = Progress(position, max(position, old.read), reached)
                pacer.note(partition, self._progress[partition])
            await self._commit()
        few = 0 < sum(len(messages) for messages, _ in taken.values()) < MESSAGES_AT_ONCE // 20
        if few and all(it.position >= it.stable_end for it in fetcher.buffers.values()):
            await asyncio.sleep(_LINGER_SECONDS)  # a trickle makes fewer, fuller batches

    async def _pack_new(self, fetched: _Fetched) -> Packed:
        """Pack a fetch. What is read again only for its rejections is not written again."""
        new, again = {}, {}
        for partition, messages in fetched.items():
            known = bisect_left(messages, self._progress[partition].read, key=attrgetter("offset"))
            again[partition], new[partition] = messages[:known], messages[known:]
        repeated, packed = await self._pack(again), await self._pack(new)
        return packed._replace(rejections=repeated.rejections + packed.rejections)

    async def _pack(self, fetched: _Fetched) -> Packed:
        """If packing fails, the messages are halved until the one that it fails on stands alone."""
        if not (fetched := {it: messages for it, messages in fetched.items() if messages}):
            return Packed([], [], None)
        try:
            return await self._packer.pack(fetched)
        except (RingwatchError, MemoryError):
            raise
        except Exception as error:
            (partition, messages), *others = fetched.items()
            if not others and len(messages) == 1:
                place = partition, messages[0].offset
                _log.exception("Could not read partition %d, offset %d", *place)
                detail = f"reading it raised {type(error).__name__}"
                rejection = Rejection(Reason.UNREADABLE, detail, *place, messages[0].value)
                return Packed([], [rejection], None)
        cut = len(messages) if others else len(messages) // 2
        first = await self._pack({partition: messages[:cut]})
        rest = await self._pack({partition: messages[cut:], **dict(others)})
        reached = first.reached if rest.reached is None else rest.reached
        return Packed(first.records + rest.records, first.rejections + rest.rejections, reached)

    async def _reject(self, rejections: list[Rejection]) -> None:
        if rejections:
            firsts: dict[int, int] = {}
            for it in rejections:
                firsts[it.partition] = min(it.offset, firsts.get(it.partition, it.offset))
            self._unwritten.append((await self._context.publisher.reject(rejections), firsts))

    async def _commit(self) -> None:
        """The offset stays at the first rejection that waits, where a successor will find it."""
        while self._unwritten and self._unwritten[0][0].done():
            self._unwritten.popleft()
        progress = dict(self._progress)
        for _, firsts in self._unwritten:
            for partition, first in firsts.items():
                if first < progress[partition].offset:
                    progress[partition] = progress[partition]._replace(offset=first)
        if progress != self._committed:
            await self._send_commit(progress)

    async def _send_commit(self, progress: dict[int, Progress]) -> None:
        started, topics = time.monotonic(), self._topics
        commits = {
            TopicPartition(topics.reviews, it): progress[it].commit(topics) for it in progress
        }
        await self._member.commit(commits)
        self._committed, self._committed_at = progress, started

    def _jumped(self, partition: int, gone: int, start: int) -> None:
        old = self._progress[partition]
        if start > gone:
            self._count_loss(partition, gone, start)
        else:
            _log.error(
                "Partition %d of %s now ends before offset %d, and is read again from its start",
                *(partition, self._topics.reviews, gone),
                extra={"always": True},
            )
        self._progress[partition] = Progress(start, max(start, old.read * (start > gone)), old.time)

    def _count_loss(self, partition: int, gone: int, start: int) -> None:
        self._context.metrics.lost.labels("retention").inc(start - gone)
        _log.error(
            "Up to %d messages were deleted unread: offsets %d to %d in partition %d of %s",
            *(start - gone, gone, start - 1, partition, self._topics.reviews),
            extra={"always": True},
        )
