"""Topic administration: creating the topics, checking their settings, and deleting old records."""

import functools
import logging
import time
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import aiokafka.client
from kafka import TopicPartition, errors
from kafka.admin import ConfigResource, ConfigResourceType

from ringwatch.errors import RingwatchError
from ringwatch.settings import Connection, Serving
from ringwatch.stream.connection import rights
from ringwatch.stream.connection.clients import admin_client, with_admin
from ringwatch.units import SECOND

LARGEST_MESSAGE = 4 * 2**20
LARGEST_RECORD = 512 * 1024
"""In an internal topic. Anything longer is written as several."""

# A window is in event time and retention in wall time, so the service trims these itself.
_KEEP_EVERYTHING = {"cleanup.policy": "delete", "retention.ms": "-1", "retention.bytes": "-1"}
_ROOMY = {"max.message.bytes": str(LARGEST_MESSAGE)}  # for the largest review, in Base64
_SMALL_SEGMENTS = {"segment.bytes": str(50 * 2**20)}  # the least that Confluent Cloud takes
_LARGEST_ALERT = 1_000_000  # what a consumer takes on its default settings
_OVERHEAD = 1024
_REFUSALS = errors.PolicyViolationError.errno, errors.InvalidConfigurationError.errno
_log = logging.getLogger("ringwatch.stream.worker")

Described = dict[str, Any]
Config = Mapping[str, str]

# Merely asking after a deleted topic would have the broker make it, with its default retention.
aiokafka.client.MetadataRequest = functools.partial(
    aiokafka.client.MetadataRequest, allow_auto_topic_creation=False
)


@dataclass(frozen=True)
class Topics:
    """The names and properties of the service's five topics.

    `log` is the repartition topic, and `state` is the changelog. Each has `shards` partitions.
    `alert_bytes` and `rejection_bytes` are the largest messages that the two output topics take.
    """

    reviews: str
    alerts: str
    rejections: str
    log: str
    state: str
    shards: int
    alert_bytes: int
    rejection_bytes: int
    reviews_id: str = ""
    """A topic that is deleted and made again gets another id. Empty if the broker has no ids."""
    log_id: str = ""
    state_id: str = ""


def rights_by_topic(connection: Connection, serving: Serving) -> dict[str, tuple[str, ...]]:
    """Return the ACL operations that the service needs on each topic, in the order of `Topics`."""
    written = rights.WRITE, rights.DESCRIBE_CONFIGS
    internal = rights.READ, *written, rights.DELETE
    wanted = [
        (connection.reviews_topic, (rights.READ,)),
        (connection.alerts_topic, written),
        (serving.rejections_topic, written),
        (f"{serving.group}-market-log", internal),
        (f"{serving.group}-state", internal),
    ]
    if len(dict(wanted)) < len(wanted):
        names = ", ".join(name for name, _ in wanted)
        raise RingwatchError(f"each topic needs a name of its own: {names}")
    return dict(wanted)


def describe(admin: Any, names: Iterable[str]) -> dict[str, Described]:
    """Return the broker's description of each of these topics, by name."""
    return {topic["name"]: topic for topic in admin.describe_topics(list(names))}


def id_of(topic: Described) -> str:
    """Return a described topic's id, or "" if the broker has no topic ids."""
    text = str(topic.get("topic_id") or "")
    return text if text.strip("0-") else ""


def ensure_topic(connection: Connection, name: str, right: str) -> None:
    """Create a topic if it is missing, and raise `RingwatchError` if we lack `right` on it."""
    count = connection.partitions
    topic = with_admin(connection, lambda admin: _ensure(admin, connection, name, count, {}, {}))
    if rights.lacking(topic, [right]):
        raise RingwatchError(rights.needs([right], "topic", name))


def prepare_topics(connection: Connection, serving: Serving) -> Topics:
    """Run `ensure_topics` at startup, and warn of internal topics that have one replica."""

    def prepare(admin: Any) -> Topics:
        topics = ensure_topics(admin, connection, serving)
        brokers = len(admin.describe_cluster()["brokers"])
        for name, topic in describe(admin, (topics.log, topics.state)).items():
            if brokers > 1 and any(len(it["replica_nodes"]) < 2 for it in topic["partitions"]):
                _log.warning(
                    "%s has one copy on a cluster of %d brokers, so one lost disk loses windows: "
                    "add replicas, and pass --replication-factor for new topics",
                    *(name, brokers),
                    extra={"always": True},
                )
        return topics

    return with_admin(connection, prepare)


def ensure_topics(admin: Any, connection: Connection, serving: Serving) -> Topics:
    """Create the missing topics, check the ACLs and settings of all five, and describe them.

    Raises:
        RingwatchError: A needed right is missing, or an internal topic could lose records.
    """
    wanted = rights_by_topic(connection, serving)
    reviews, alerts, rejections, log, state = wanted
    internal, count = _ROOMY | _SMALL_SEGMENTS, connection.partitions
    found = {
        name: _ensure(admin, connection, name, count, {}, preferred)
        for name, preferred in ((reviews, {}), (alerts, {}), (rejections, _ROOMY))
    }
    found[log] = _ensure(admin, connection, log, count, _KEEP_EVERYTHING, internal)
    shards = len(found[log]["partitions"])
    found[state] = _ensure(admin, connection, state, shards or count, _KEEP_EVERYTHING, internal)
    lacking = {name: rights.lacking(topic, wanted[name]) for name, topic in found.items()}
    # Alerts can flow without trimming and without rejections. `TopicWatch` warns of those.
    if vital := [it for it in lacking if set(lacking[it]) - {rights.DELETE} and it != rejections]:
        raise RingwatchError("; ".join(rights.needs(lacking[it], "topic", it) for it in vital))
    if (others := len(found[state]["partitions"])) != shards:
        raise RingwatchError(
            f"{log} and {state} must have the same number of partitions, not {shards} and {others}"
        )
    visible = [
        it for it in (alerts, rejections, log, state) if rights.DESCRIBE_CONFIGS not in lacking[it]
    ]
    configs = _configs(admin, visible)
    for name in (log, state):
        _keep_everything(admin, name, configs[name], internal)
        if _room(configs[name]) < LARGEST_RECORD:
            raise RingwatchError(f"{name} needs max.message.bytes of {LARGEST_MESSAGE}")
    return Topics(
        *(reviews, alerts, rejections, log, state, shards),
        alert_bytes=min(_room(configs[alerts]), _LARGEST_ALERT),
        rejection_bytes=min(_room(configs.get(rejections, {})), LARGEST_MESSAGE - _OVERHEAD),
        reviews_id=id_of(found[reviews]),
        log_id=id_of(found[log]),
        state_id=id_of(found[state]),
    )


def trim(connection: Connection, partition: int, starts: Mapping[str, int]) -> None:
    """Delete the records of one partition that come before each topic's offset in `starts`."""
    with admin_client(connection) as admin:
        try:
            admin.delete_records(
                {TopicPartition(name, partition): at for name, at in starts.items()}
            )
        except errors.TopicAuthorizationFailedError:
            names = " and ".join(starts)
            raise RingwatchError(rights.needs([rights.DELETE], "topics", names)) from None


def create_topic(admin: Any, name: str, layout: Described, needed: Config, liked: Config) -> None:
    """Create a topic with all settings in `needed`, and those in `liked` that are allowed."""

    def attempt(config: Config, for_real: bool) -> tuple[int, str]:
        topic = {name: layout | {"configs": dict(config)}}
        answer = admin.create_topics(topic, validate_only=not for_real, raise_errors=False)
        return answer["topics"][0]["error_code"], answer["topics"][0].get("error_message") or ""

    code, why = attempt({**needed, **liked}, for_real=True)
    if code in _REFUSALS and liked and not attempt(needed, for_real=False)[0]:
        config = dict(needed)
        for key, value in liked.items():
            code, why = attempt(config | {key: value}, for_real=False)
            if code in _REFUSALS:
                about = key, value, name, why
                _log.warning("The broker refuses %s=%s for %s: %s", *about, extra={"always": True})
            else:
                config[key] = value
        code, why = attempt(config, for_real=True)
    if code == errors.TopicAuthorizationFailedError.errno:
        raise RingwatchError(
            f"{name} is missing, so {rights.needs([rights.CREATE], 'topic', name)}"
        )
    if code and code != errors.TopicAlreadyExistsError.errno:  # another worker may be quicker
        hint = "; see --replication-factor" if "replica" in why.lower() else ""
        cause = why or errors.for_code(code).__name__
        raise RingwatchError(f"the broker refuses to create {name}{hint}: {cause}")


def _ensure(
    admin: Any, connection: Connection, name: str, partitions: int, needed: Config, liked: Config
) -> Described:
    topic = describe(admin, [name])[name]
    if topic["error_code"] == errors.UnknownTopicOrPartitionError.errno:
        copies = connection.replication_factor or -1
        layout = {"num_partitions": partitions, "replication_factor": copies}
        create_topic(admin, name, layout, needed, liked)
    deadline = time.monotonic() + connection.connect_timeout / SECOND
    while not (topic["partitions"] or rights.is_hidden(topic)):
        if time.monotonic() > deadline:
            raise RingwatchError(f"the topic {name} was created, but the broker does not show it")
        time.sleep(0.05)
        topic = describe(admin, [name])[name]
    return topic


def _keep_everything(admin: Any, name: str, config: dict[str, Described], liked: Config) -> None:
    """Make an internal topic keep all records, if it only inherited another retention.

    That happens when the broker auto-created it. A setting that someone chose is never changed: the
    worker refuses to start.
    """
    wrong = {key: it for key, it in _KEEP_EVERYTHING.items() if _value(config, key) != it}
    if not wrong:
        return
    chosen = {key for key, it in config.items() if it["config_source"] == "DYNAMIC_TOPIC_CONFIG"}
    key, advice = min(wrong, key=lambda key: key not in chosen), ""
    if key not in chosen:
        if (answer := _alter(admin, name, wrong)) == "OK":
            _log.warning(
                "%s had the broker's default of %s=%s, and now keeps everything",
                *(name, key, _value(config, key)),
                extra={"always": True},
            )
            for key in liked.keys() - chosen:
                if _alter(admin, name, {key: liked[key]}) == "OK":
                    config[key] = {"value": liked[key]}
            return
        if "Authorization" in answer:
            advice = f", or {rights.needs([rights.ALTER_CONFIGS], 'topic', name)}"
    raise RingwatchError(
        f"{name} has {key}={_value(config, key)}, which would silently lose part of a window: "
        f"set it to {wrong[key]}{advice}"
    )


def _alter(admin: Any, name: str, config: Config) -> str:
    resource = ConfigResource(ConfigResourceType.TOPIC, name, dict(config))
    return str(admin.alter_configs([resource], raise_on_unknown=False)["topic"][name])


def _configs(admin: Any, names: Iterable[str]) -> dict[str, dict[str, Described]]:
    resources = [ConfigResource(ConfigResourceType.TOPIC, name) for name in names]
    for _ in range(20):  # a broker may not have heard of a new topic yet
        configs = dict(admin.describe_configs(resources, config_filter="all")["topic"])
        if not (silent := [name for name, config in configs.items() if not config]):
            return configs
        time.sleep(0.1)
    need = rights.needs([rights.DESCRIBE_CONFIGS], "topic", silent[0])
    raise RingwatchError(f"the broker shows no settings for {silent[0]}: {need}")


def _value(config: Mapping[str, Described], key: str) -> str | None:
    return config[key]["value"] if key in config else None


def _room(config: Mapping[str, Described]) -> int:
    return int(_value(config, "max.message.bytes") or _LARGEST_ALERT) - _OVERHEAD
