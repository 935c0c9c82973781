"""Creating the topics, checking that they would lose nothing, and trimming the internal ones."""

import contextlib
import time
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from kafka import TopicPartition
from kafka.admin import ConfigResource, ConfigResourceType
from kafka.errors import TopicAlreadyExistsError

from ringwatch.errors import RingwatchError
from ringwatch.settings import Connection, Serving
from ringwatch.stream.connection.clients import admin_client
from ringwatch.units import SECOND

LARGEST_MESSAGE = 4 * 2**20
LARGEST_RECORD = 512 * 1024
"""In an internal topic. Anything longer is written as several."""

# A window is in event time and retention in wall time, so the service trims these itself.
_KEEP_EVERYTHING = {"cleanup.policy": "delete", "retention.ms": "-1", "retention.bytes": "-1"}
_INTERNAL = _KEEP_EVERYTHING | {
    "segment.bytes": str(32 * 2**20),
    "max.message.bytes": str(LARGEST_MESSAGE),
}
_LARGEST_ALERT = 1_000_000  # what a consumer takes on its default settings
_OVERHEAD = 1024


@dataclass(frozen=True)
class Topics:
    reviews: str
    alerts: str
    rejections: str
    log: str
    state: str
    shards: int
    alert_bytes: int
    rejection_bytes: int


def ensure_topic(connection: Connection, name: str) -> int:
    """Returns its number of partitions."""
    with admin_client(connection) as admin:
        return _ensure(admin, connection, name, connection.partitions, {})


def prepare_topics(connection: Connection, serving: Serving) -> Topics:
    log, state = f"{serving.group}-market-log", f"{serving.group}-state"
    names = connection.reviews_topic, connection.alerts_topic, serving.rejections_topic, log, state
    if len(set(names)) < len(names):
        raise RingwatchError(f"each topic needs a name of its own: {', '.join(names)}")
    roomy = {"max.message.bytes": str(LARGEST_MESSAGE)}  # for the largest review, in Base64
    with admin_client(connection) as admin:
        for name, config in zip(names, ({}, {}, roomy), strict=False):
            _ensure(admin, connection, name, connection.partitions, config)
        shards = _ensure(admin, connection, log, connection.partitions, _INTERNAL)
        if _ensure(admin, connection, state, shards, _INTERNAL) != shards:
            raise RingwatchError(f"{log} and {state} must have the same number of partitions")
        configs = _configs(admin, names[1:])
    room = {name: int(config["max.message.bytes"]) - _OVERHEAD for name, config in configs.items()}
    for name in (log, state):
        for key, wanted in _KEEP_EVERYTHING.items():
            if configs[name][key] != wanted:
                raise RingwatchError(
                    f"{name} has {key}={configs[name][key]}, which would silently lose part of a "
                    f"window: set it to {wanted}"
                )
        if room[name] < LARGEST_RECORD:
            raise RingwatchError(f"{name} needs max.message.bytes of {LARGEST_MESSAGE}")
    limits = min(room[names[1]], _LARGEST_ALERT), min(room[names[2]], LARGEST_MESSAGE - _OVERHEAD)
    return Topics(*names, shards, *limits)


def trim(connection: Connection, partition: int, starts: Mapping[str, int]) -> None:
    with admin_client(connection) as admin:
        admin.delete_records({TopicPartition(name, partition): at for name, at in starts.items()})


def _ensure(
    admin: Any, connection: Connection, name: str, partitions: int, config: Mapping[str, str]
) -> int:
    if name not in admin.list_topics():
        with contextlib.suppress(TopicAlreadyExistsError):  # another worker was quicker
            admin.create_topics({name: {"num_partitions": partitions, "configs": dict(config)}})
    deadline = time.monotonic() + connection.connect_timeout / SECOND
    while not (found := admin.describe_topics([name])[0]["partitions"]):
        if time.monotonic() > deadline:
            raise RingwatchError(f"the topic {name} was created, but the broker does not show it")
        time.sleep(0.05)
    return len(found)


def _configs(admin: Any, names: tuple[str, ...]) -> dict[str, dict[str, str]]:
    resources = [ConfigResource(ConfigResourceType.TOPIC, name) for name in names]
    described = admin.describe_configs(resources, config_filter="all")["topic"]
    return {name: {key: it["value"] for key, it in described[name].items()} for name in names}
