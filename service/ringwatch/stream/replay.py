"""Sends reviews to the input topic."""

import time
from collections.abc import Iterable
from typing import Any

import orjson
from kafka import KafkaProducer

from ringwatch.events.review import Erasure, Review
from ringwatch.settings import Connection
from ringwatch.stream.connection.clients import blocking_client_options, kafka_errors
from ringwatch.stream.connection.rights import WRITE
from ringwatch.stream.connection.topics import ensure_topic

_IN_FLIGHT = 2000
"""Waiting for these keeps the partitions in step, and so the service's view in time order."""


def send_reviews(
    connection: Connection,
    reviews: Iterable[Review],
    erasures: Iterable[Erasure],
    key: str,
    rate: int | None,
) -> None:
    ensure_topic(connection, connection.reviews_topic, WRITE)
    with kafka_errors():
        producer = KafkaProducer(
            **blocking_client_options(connection), linger_ms=20, batch_size=2**17
        )
        try:
            sent = [_send_erasure(producer, connection.reviews_topic, it) for it in erasures]
            _confirm(producer, sent)
            started = time.monotonic()
            for count, review in enumerate(reviews):
                if rate and (early := started + count / rate - time.monotonic()) > 0:
                    time.sleep(early)
                name = None if key == "none" else getattr(review, key).encode()
                value = orjson.dumps(review.message())
                sent.append(producer.send(connection.reviews_topic, value, name))
                if len(sent) == _IN_FLIGHT:
                    _confirm(producer, sent)
            _confirm(producer, sent)
        finally:
            producer.close(timeout=1)


def _send_erasure(producer: Any, topic: str, erasure: Erasure) -> Any:
    """The message has the date, since a topic with LogAppendTime replaces the record's own.

    The record has it too, for a service of an earlier release.
    """
    now = time.time_ns() // 1000
    message = erasure._replace(dated=erasure.time < now).message()
    milliseconds = min(-(-erasure.time // 1000), now // 1000)
    return producer.send(topic, orjson.dumps(message), timestamp_ms=milliseconds)


def _confirm(producer: Any, sent: list[Any]) -> None:
    producer.flush()
    for receipt in sent:
        receipt.get()
    sent.clear()
