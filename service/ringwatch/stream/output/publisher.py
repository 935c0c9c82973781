"""The two public topics that the service writes to."""

import asyncio
import base64
import logging
from collections import Counter
from collections.abc import Sequence
from typing import Any, NamedTuple

import orjson

from ringwatch.detect.alert import CUT_SHORT, Alert
from ringwatch.events.review import Reason
from ringwatch.stream.connection.topics import Topics
from ringwatch.stream.monitoring.metrics import Metrics

REJECTION_SCHEMA_VERSION = 1

_log = logging.getLogger("ringwatch.stream.outgoing")


class Rejection(NamedTuple):
    reason: Reason
    detail: str
    partition: int
    offset: int
    original: bytes | None


class Outgoing:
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


def rejection_message(rejection: Rejection, topic: str, limit: int) -> bytes:
    original = rejection.original
    fields = {
        "schema_version": REJECTION_SCHEMA_VERSION,
        "reason": rejection.reason,
        "detail": rejection.detail,
        "topic": topic,
        "partition": rejection.partition,
        "offset": rejection.offset,
        "original_size": len(original or b""),
        "original_base64": None,
    }
    if original is not None:
        room = max(limit - len(orjson.dumps(fields)), 0) // 4 * 3
        fields["original_base64"] = base64.b64encode(original[:room]).decode()
    return orjson.dumps(fields)


def alert_message(alert: Alert, limit: int) -> bytes:
    """The alert, cut short if it must be: first the grid, then the blocks, then the members."""
    message, cut = orjson.dumps(alert), dict[str, Any](alert, hints=[*alert["hints"], CUT_SHORT])
    while len(message) > limit and (cut["users"] or cut["products"]):
        if cut["grid"]["users"]:
            cut["grid"] = {name: _most_of(column) for name, column in cut["grid"].items()}
        elif cut["blocks"]:
            cut["blocks"] = []
        else:
            kind = "user" if len(cut["users"]) >= len(cut["products"]) else "product"
            cut |= {name: _most_of(cut[name]) for name in (f"{kind}s", f"{kind}_shares")}
        message = orjson.dumps(cut)
    return message


def _most_of(items: list[Any]) -> list[Any]:
    return items[: len(items) * 3 // 4]
