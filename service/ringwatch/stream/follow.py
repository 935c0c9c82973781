"""The client behind `ringwatch alerts`: it reads the alerts topic and drops redeliveries."""

import asyncio
import contextlib
import logging
import math
import time
import types
import typing
from collections.abc import AsyncGenerator, Callable, Iterator
from functools import cache
from typing import Any, cast

import orjson
from aiokafka.errors import KafkaError

from ringwatch.detect.alert import Alert
from ringwatch.errors import RingwatchError
from ringwatch.settings import Connection
from ringwatch.stream.connection.offsets import OffsetReader, connected
from ringwatch.stream.connection.rights import READ
from ringwatch.stream.connection.topics import ensure_topic
from ringwatch.stream.intake.fetcher import Fetcher
from ringwatch.units import SECOND

_MESSAGES_AT_ONCE = 100
_WAIT_SECONDS = 0.2

# An outage is waited out, and would otherwise be printed at every try.
for _name in ("aiokafka", "ringwatch.stream"):
    logging.getLogger(_name).addHandler(logging.NullHandler())


def follow_alerts(
    connection: Connection, only_new: bool, until_idle: int | None, warn: Callable[[str], None]
) -> Iterator[Alert]:
    """Yield each revision of each alert once.

    Args:
        connection: The brokers, and the name of the alerts topic.
        only_new: Start at the end of the topic, and not at its beginning.
        until_idle: Stop after this many microseconds with no message. None to go on for ever.
        warn: Called with a sentence for each message that is skipped or lost.
    """
    ensure_topic(connection, connection.alerts_topic, READ)
    revisions: dict[str, int] = {}
    batches = _batches(connection, only_new, (until_idle or math.inf) / SECOND, warn)

    async def take() -> list[tuple[int, int, bytes | None]] | None:
        return await anext(batches, None)

    with asyncio.Runner() as runner:
        try:
            while (messages := runner.run(take())) is not None:
                for partition, offset, value in messages:
                    if not (alert := _alert_in(value)):
                        warn(f"Skipped partition {partition}, offset {offset}: it is not an alert")
                    elif alert["revision"] > revisions.get(alert["ring_id"], 0):
                        revisions[alert["ring_id"]] = alert["revision"]
                        yield alert
        except KafkaError as error:
            raise RingwatchError(f"Kafka reports: {error}") from None


async def _batches(
    connection: Connection, only_new: bool, idle_seconds: float, warn: Callable[[str], None]
) -> AsyncGenerator[list[tuple[int, int, bytes | None]]]:
    """Yield lists of (partition, offset, value). An unreadable message has the value None."""
    topic = connection.alerts_topic

    def jumped(partition: int, gone: int, start: int) -> None:
        warn(f"Partition {partition} no longer has offset {gone}: going on from {start}")
        ends[partition] = min(ends[partition], start)

    async with connected(connection, topic) as client:
        reader = OffsetReader(client)
        ends = await reader.stable_ends(topic)
        starts = ends if only_new else await reader.starts(topic)
        with contextlib.closing(Fetcher(client, topic, starts, jumped)) as fetcher:
            buffers, last = fetcher.buffers, time.monotonic()
            while time.monotonic() - last < idle_seconds or any(
                buffers[it].position < end for it, end in ends.items()
            ):
                await fetcher.wait_for(buffers, _WAIT_SECONDS)
                for partition in buffers:
                    messages, unreadable = buffers[partition].take(_MESSAGES_AT_ONCE)
                    if messages or unreadable:
                        yield [(partition, it.offset, None) for it in unreadable]
                        yield [(partition, it.offset, it.value) for it in messages]
                        last = time.monotonic()


def _alert_in(raw: bytes | None) -> Alert | None:
    with contextlib.suppress(orjson.JSONDecodeError):
        if _fits(value := orjson.loads(raw or b""), Alert):
            return cast(Alert, value)
    return None


def _fits(value: Any, kind: Any) -> bool:
    """Whether a JSON value has the shape of a type. A later release may add fields and words."""
    origin, parts = typing.get_origin(kind), typing.get_args(kind)
    if typing.is_typeddict(kind):
        return (
            isinstance(value, dict)
            and kind.__required_keys__ <= value.keys()
            and all(_fits(value[name], it) for name, it in _fields(kind).items() if name in value)
        )
    if origin in (typing.Union, types.UnionType):
        return any(_fits(value, part) for part in parts)
    if origin in (list, dict):
        items = value.values() if isinstance(value, dict) else value
        return isinstance(value, origin) and all(_fits(item, parts[-1]) for item in items)
    return isinstance(value, str if origin else (int, float) if kind is float else kind)


_fields = cache(typing.get_type_hints)
