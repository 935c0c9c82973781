"""Sends rejections, and buffers them while their topic refuses writes so that alerts go on."""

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

_QUEUE_BYTES = 64 * 2**20
_BYTES_BESIDE_THE_ORIGINAL = 300
_WAIT_SECONDS, _ATTEMPT_SECONDS, _RETRY_SECONDS = 5, 30, 2
_POSITIONS_LOGGED = 20
_log = logging.getLogger("ringwatch.stream.outgoing")


class RejectionQueue:
    """A bounded queue of rejections, with a background task that sends them in order."""

    def __init__(self, producer: Producer, watch: TopicWatch, metrics: Metrics) -> None:
        self._producer, self._watch, self._metrics = producer, watch, metrics
        self._waiting: deque[tuple[Sequence[Rejection], asyncio.Future[None]]] = deque()
        self._bytes = 0
        self._sender: asyncio.Task[None] | None = None
        self._refusing = False

    async def put(self, rejections: Sequence[Rejection]) -> asyncio.Future[None]:
        """Queue rejections, and return a future that is done once they are sent or dropped.

        While the topic is healthy this waits for the broker, which gives backpressure. While it
        refuses writes this returns at once, and drops and counts what does not fit the queue.
        """
        done: asyncio.Future[None] = asyncio.get_running_loop().create_future()
        if not rejections:
            done.set_result(None)
        elif self._refusing and self._bytes + _size(rejections) > _QUEUE_BYTES:
            self._metrics.lost.labels("rejections_topic").inc(len(rejections))
            _log.error("Dropped %s: too many wait already", _named(rejections))
            done.set_result(None)
        else:
            self._waiting.append((rejections, done))
            self._bytes += _size(rejections)
            self._metrics.rejections_waiting.inc(len(rejections))
            if self._sender and self._sender.done():
                self._sender.result()
            if not self._sender or self._sender.done():
                self._sender = asyncio.create_task(self._send_all())
            if not self._refusing:
                await asyncio.wait([done], timeout=_WAIT_SECONDS)
            if not done.done():
                self._refusing = True
                _log.error("Could not yet write %s", _named(rejections))
        return done

    async def _send_all(self) -> None:
        while self._waiting:
            rejections, done = self._waiting[0]
            if not await self._sent(rejections):
                await asyncio.sleep(_RETRY_SECONDS)
                continue
            self._waiting.popleft()
            self._bytes -= _size(rejections)
            self._count(rejections)
            done.set_result(None)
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
    positions = [
        f"{it.partition}:{it.offset} ({it.reason})" for it in rejections[:_POSITIONS_LOGGED]
    ]
    more = ", ..." if len(rejections) > _POSITIONS_LOGGED else ""
    return f"the rejections of {len(rejections)} messages, at {', '.join(positions)}{more}"
