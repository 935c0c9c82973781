"""Sends rejections. While their topic refuses them they wait in memory, and hold up nothing."""

import asyncio
import logging
from collections import Counter, deque
from collections.abc import Sequence

from aiokafka.errors import KafkaError, TopicAuthorizationFailedError

from ringwatch.events.review import Reason
from ringwatch.stream.connection import rights
from ringwatch.stream.connection.producer import Producer
from ringwatch.stream.connection.topic_watch import TopicWatch
from ringwatch.stream.monitoring.metrics import Metrics
from ringwatch.stream.output.messages import Rejection, rejection_message

_ROOM_BYTES = 64 * 2**20
_BYTES_BESIDE_THE_ORIGINAL = 300
_PATIENCE_SECONDS, _ATTEMPT_SECONDS, _RETRY_SECONDS = 5, 30, 2
_PLACES_NAMED = 20
_log = logging.getLogger("ringwatch.stream.outgoing")


class RejectionQueue:
    def __init__(self, producer: Producer, watch: TopicWatch, metrics: Metrics) -> None:
        self._producer, self._watch, self._metrics = producer, watch, metrics
        self._waiting: deque[tuple[Sequence[Rejection], asyncio.Future[None]]] = deque()
        self._bytes = 0
        self._sender: asyncio.Task[None] | None = None
        self._refusing = False

    async def put(self, rejections: Sequence[Rejection]) -> asyncio.Future[None]:
        """Waits for the broker while the topic is well. The result is done once it has them."""
        settled: asyncio.Future[None] = asyncio.get_running_loop().create_future()
        if not rejections:
            settled.set_result(None)
        elif self._refusing and self._bytes + _size(rejections) > _ROOM_BYTES:
            self._metrics.lost.labels("rejections_topic").inc(len(rejections))
            _log.error("Dropped %s: too many wait already", _named(rejections))
            settled.set_result(None)
        else:
            self._waiting.append((rejections, settled))
            self._bytes += _size(rejections)
            self._metrics.rejections_waiting.inc(len(rejections))
            if self._sender and self._sender.done():
                self._sender.result()
            if not self._sender or self._sender.done():
                self._sender = asyncio.create_task(self._send_all())
            if not self._refusing:
                await asyncio.wait([settled], timeout=_PATIENCE_SECONDS)
            if not settled.done():
                self._refusing = True
                _log.error("Could not yet write %s", _named(rejections))
        return settled

    async def _send_all(self) -> None:
        while self._waiting:
            rejections, settled = self._waiting[0]
            if not await self._sent(rejections):
                await asyncio.sleep(_RETRY_SECONDS)
                continue
            self._waiting.popleft()
            self._bytes -= _size(rejections)
            self._count(rejections)
            settled.set_result(None)
        self._refusing = False

    async def _sent(self, rejections: Sequence[Rejection]) -> bool:
        topics, send = self._watch.current, self._producer.send
        messages = (
            rejection_message(it, topics.reviews, topics.rejection_bytes) for it in rejections
        )
        try:
            async with asyncio.timeout(_ATTEMPT_SECONDS):
                await asyncio.gather(*[await send(topics.rejections, it) for it in messages])
        except (KafkaError, OSError) as error:
            self._producer.renew()
            cause = repr(error)
            if isinstance(error, TopicAuthorizationFailedError):
                cause = rights.needs([rights.WRITE], "topic", topics.rejections)
            _log.error("%s refuses writes, so rejections wait: %s", topics.rejections, cause)
            return False
        return True

    def _count(self, rejections: Sequence[Rejection]) -> None:
        metrics, topic = self._metrics, self._watch.current.rejections
        metrics.rejections_waiting.dec(len(rejections))
        for reason, count in Counter(rejection.reason for rejection in rejections).items():
            metrics.rejections.labels(reason).inc(count)
            metrics.reviews.labels("late" if reason == Reason.LATE else "rejected").inc(count)
            _log.warning("Rejected %d as %s: see %s", count, reason, topic)


def _size(rejections: Sequence[Rejection]) -> int:
    return sum(len(it.original or b"") + _BYTES_BESIDE_THE_ORIGINAL for it in rejections)


def _named(rejections: Sequence[Rejection]) -> str:
    places = [f"{it.partition}:{it.offset} ({it.reason})" for it in rejections[:_PLACES_NAMED]]
    more = ", ..." if len(rejections) > _PLACES_NAMED else ""
    return f"the rejections of {len(rejections)} messages, at {', '.join(places)}{more}"
