"""The client behind `ringwatch replay`: it sends reviews to the input topic."""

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
    """Send the erasures and then the reviews, and return once the broker has them all.

    Args:
        connection: The brokers, and the name of the input topic.
        reviews: In the order in which to send them.
        erasures: Sent first, so that a review that they cover is dropped on arrival.
        key: The attribute of a review to use as the record's key, or "none".
        rate: The most reviews to send per second. None for no limit.
    """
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
    """Send an erasure with its date both in the message and as the record's timestamp.

    A topic with LogAppendTime replaces the timestamp, and an earlier release reads only the
    timestamp.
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
