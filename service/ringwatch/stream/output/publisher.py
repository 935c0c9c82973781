"""Sends alerts and rejections, and counts and logs them."""

import asyncio
import logging
from collections import Counter
from collections.abc import Sequence
from typing import Any

from ringwatch.detect.alert import Alert, kind_of
from ringwatch.events.review import Reason
from ringwatch.settings import SURGE
from ringwatch.stream.connection.topics import Topics
from ringwatch.stream.monitoring.metrics import Metrics
from ringwatch.stream.output.messages import Rejection, alert_message, rejection_message

_log = logging.getLogger("ringwatch.stream.outgoing")


class Publisher:
    """Each method returns once the broker has the messages."""

    def __init__(self, producer: Any, topics: Topics, metrics: Metrics) -> None:
        self._producer, self._topics, self._metrics = producer, topics, metrics

    async def publish(self, alerts: Sequence[Alert]) -> None:
        topic, limit = self._topics.alerts, self._topics.alert_bytes
        await self._send(
            topic, [(it["ring_id"].encode(), alert_message(it, limit)) for it in alerts]
        )
        for alert in alerts:
            self._metrics.alerts.labels(alert["status"]).inc()
            self._metrics.surge_alerts.labels(alert["status"]).inc(kind_of(alert) == SURGE)
            about = alert["ring_id"], alert["status"], alert["market"], alert["summary"]
            _log.info("Ring %s %s in market %r: %s", *about)

    async def reject(self, rejections: Sequence[Rejection]) -> None:
        topic, limit = self._topics.reviews, self._topics.rejection_bytes
        messages = [(None, rejection_message(it, topic, limit)) for it in rejections]
        await self._send(self._topics.rejections, messages)
        for reason, count in Counter(rejection.reason for rejection in rejections).items():
            self._metrics.rejections.labels(reason).inc(count)
            self._metrics.reviews.labels("late" if reason == Reason.LATE else "rejected").inc(count)
            _log.warning("Rejected %d as %s: see %s", count, reason, self._topics.rejections)

    async def _send(self, topic: str, messages: Sequence[tuple[bytes | None, bytes]]) -> None:
        await asyncio.gather(
            *[await self._producer.send(topic, value, key) for key, value in messages]
        )
