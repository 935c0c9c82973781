"""Sends alerts and rejections, and counts and logs them."""

import asyncio
import logging
from collections.abc import Sequence

from ringwatch.detect.alert import Alert, kind_of
from ringwatch.settings import SURGE, Connection
from ringwatch.stream.connection.producer import Producer
from ringwatch.stream.connection.topic_watch import TopicWatch
from ringwatch.stream.monitoring.metrics import Metrics
from ringwatch.stream.output.messages import Rejection, alert_message
from ringwatch.stream.output.rejections import RejectionQueue

_log = logging.getLogger("ringwatch.stream.outgoing")


class Publisher:
    """The writer of the alerts and rejections topics, shared by a worker's tasks."""

    def __init__(self, connection: Connection, watch: TopicWatch, metrics: Metrics) -> None:
        self._watch, self._metrics = watch, metrics
        # One each, so that neither topic can hold up the other. A subscriber should need no codec.
        self._alerts_producer, self._rejections_producer = (
            Producer(connection),
            Producer(connection),
        )
        self._rejections = RejectionQueue(self._rejections_producer, watch, metrics)

    async def publish(self, alerts: Sequence[Alert]) -> None:
        """Send alerts, keyed by ring id, and return once the broker has them."""
        topics, send = self._watch.current, self._alerts_producer.send
        messages = [
            (alert_message(it, topics.alert_bytes), it["ring_id"].encode()) for it in alerts
        ]
        await asyncio.gather(*[await send(topics.alerts, *message) for message in messages])
        for alert in alerts:
            self._metrics.alerts.labels(alert["status"]).inc()
            self._metrics.surge_alerts.labels(alert["status"]).inc(kind_of(alert) == SURGE)
            about = alert["ring_id"], alert["status"], alert["market"], alert["summary"]
            _log.info("Ring %s %s in market %r: %s", *about)

    async def reject(self, rejections: Sequence[Rejection]) -> asyncio.Future[None]:
        """Queue rejections, and return a future that is done once the broker has them."""
        return await self._rejections.put(rejections)

    def renew(self) -> None:
        """Replace the producers, after an output topic was deleted and recreated."""
        self._alerts_producer.renew()
        self._rejections_producer.renew()
