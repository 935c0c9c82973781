"""Reads the alerts topic, and drops repeats."""

import contextlib
import math
import time
from collections.abc import Callable, Iterator
from typing import cast

import orjson
from kafka import KafkaConsumer, TopicPartition

from ringwatch.detect.alert import Alert
from ringwatch.settings import Connection
from ringwatch.stream.connection.clients import client_options, kafka_errors
from ringwatch.stream.connection.topics import ensure_topic
from ringwatch.units import SECOND


def follow_alerts(
    connection: Connection, only_new: bool, until_idle: int | None, warn: Callable[[str], None]
) -> Iterator[Alert]:
    topic, patience = connection.alerts_topic, (until_idle or math.inf) / SECOND
    partitions = [TopicPartition(topic, it) for it in range(ensure_topic(connection, topic))]
    options = client_options(connection) | {
        "auto_offset_reset": "latest" if only_new else "earliest",
        "isolation_level": "read_committed",
    }
    revisions: dict[str, int] = {}
    with kafka_errors(), contextlib.closing(KafkaConsumer(**options)) as consumer:
        consumer.assign(partitions)
        ends, last = consumer.end_offsets(partitions), time.monotonic()
        while time.monotonic() - last < patience or any(
            consumer.position(p) < ends[p] for p in ends
        ):
            for messages in consumer.poll(timeout_ms=200).values():
                for message in messages:
                    if not (alert := _alert_in(message.value)):
                        place = f"partition {message.partition}, offset {message.offset}"
                        warn(f"Skipped {place}: it is not an alert")
                    elif alert["revision"] > revisions.get(alert["ring_id"], 0):
                        revisions[alert["ring_id"]] = alert["revision"]
                        yield alert
                last = time.monotonic()


def _alert_in(raw: bytes | None) -> Alert | None:
    with contextlib.suppress(orjson.JSONDecodeError):
        value = orjson.loads(raw or b"")
        if isinstance(value, dict) and Alert.__required_keys__ <= value.keys():
            return cast(Alert, value)
    return None
