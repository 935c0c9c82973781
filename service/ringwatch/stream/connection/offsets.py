"""Queries for the first and last offsets of partitions, and for a group's commits.

aiokafka's consumer answers these too, but it drops a commit's metadata, and it takes a coordinator
that has moved or is still loading for a group with no commits.
"""

import asyncio
import contextlib
from collections import defaultdict
from collections.abc import AsyncIterator, Awaitable, Callable, Iterable
from typing import Any, TypeVar

from aiokafka import AIOKafkaClient, TopicPartition
from aiokafka.client import ConnectionGroup, CoordinationType
from aiokafka.errors import (
    GroupAuthorizationFailedError,
    KafkaError,
    LeaderNotAvailableError,
    TopicAuthorizationFailedError,
    UnknownTopicOrPartitionError,
    for_code,
)
from aiokafka.protocol.commit import OffsetFetchRequest
from aiokafka.protocol.offset import OffsetRequest

from ringwatch.settings import Connection
from ringwatch.stream.connection.clients import RETRY_SECONDS, client_options

Answer = TypeVar("Answer")
Offsets = dict[int, int]
"""An offset for each partition."""

_LATEST, _EARLIEST = -1, -2


@contextlib.asynccontextmanager
async def connected(connection: Connection, *topics: str) -> AsyncIterator[Any]:
    """Open a low-level aiokafka client that keeps these topics' metadata up to date."""
    client = AIOKafkaClient(**client_options(connection), metadata_max_age_ms=5000)
    try:
        await client.bootstrap()
        await client.set_topics(topics)
        yield client
    finally:
        await client.close()


def leader_of(client: Any, topic: str, partition: int) -> int | None:
    """Return the id of the broker that leads a partition, or None while it has no leader."""
    leader: int | None = client.cluster.leader_for_partition(TopicPartition(topic, partition))
    return None if leader == -1 else leader


def raise_for(code: int, name: str) -> None:
    """Raise the exception for a Kafka error code, unless it is 0. `name` is the topic or group."""
    if code:
        raise for_code(code)(name)


class OffsetReader:
    """Asks the brokers for offsets. Each method retries while its leader or coordinator is down."""

    def __init__(self, client: Any) -> None:
        self._client = client
        self._coordinator: int | None = None

    async def count_partitions(self, topic: str) -> int:
        """Return how many partitions a topic has."""

        async def count() -> int:
            return len(self._partitions(topic))

        return await self._retrying(count)

    async def starts(self, topic: str) -> Offsets:
        """Return each partition's log start offset."""
        return (await self._retrying(lambda: self._list([topic], _EARLIEST, False)))[topic]

    async def stable_ends(self, topic: str) -> Offsets:
        """Return each partition's last stable offset: its end, or its first open transaction."""
        return (await self._retrying(lambda: self._list([topic], _LATEST, True)))[topic]

    async def ends(self, *topics: str) -> dict[str, Offsets]:
        """Return each partition's high watermark, by topic."""
        return await self._retrying(lambda: self._list(topics, _LATEST, False))

    async def committed(self, group: str, topic: str) -> dict[int, tuple[int, str]]:
        """Return the offset and the metadata of each partition that has a commit."""
        return await self._retrying(lambda: self._committed(group, topic))

    async def _retrying(self, ask: Callable[[], Awaitable[Answer]]) -> Answer:
        while True:
            try:
                return await ask()
            except KafkaError as error:
                if not error.retriable:
                    raise
            self._coordinator = None
            await asyncio.sleep(RETRY_SECONDS)
            await self._client.force_metadata_update()

    def _partitions(self, topic: str) -> list[int]:
        if topic in self._client.cluster.unauthorized_topics:
            raise TopicAuthorizationFailedError(topic)
        if not (partitions := self._client.cluster.partitions_for_topic(topic)):
            raise UnknownTopicOrPartitionError(topic)
        return sorted(partitions)

    async def _list(self, topics: Iterable[str], which: int, stable: bool) -> dict[str, Offsets]:
        asked: dict[int, dict[str, list[tuple[int, int]]]] = defaultdict(lambda: defaultdict(list))
        for topic in topics:
            for partition in self._partitions(topic):
                if (leader := leader_of(self._client, topic, partition)) is None:
                    raise LeaderNotAvailableError(topic)
                asked[leader][topic].append((partition, which))
        found: dict[str, Offsets] = defaultdict(dict)
        for leader, wanted in asked.items():
            request = OffsetRequest(-1, int(stable), list(wanted.items()))
            for topic, partitions in (await self._client.send(leader, request)).topics:
                for partition, code, _, offset, *_ in partitions:
                    raise_for(code, topic)
                    found[topic][partition] = offset
        return found

    async def _committed(self, group: str, topic: str) -> dict[int, tuple[int, str]]:
        client, request = (
            self._client,
            OffsetFetchRequest(group, [(topic, self._partitions(topic))]),
        )
        if self._coordinator is None:
            try:
                self._coordinator = await client.coordinator_lookup(CoordinationType.GROUP, group)
            except GroupAuthorizationFailedError:
                raise GroupAuthorizationFailedError(group) from None
        response = await client.send(self._coordinator, request, group=ConnectionGroup.COORDINATION)
        raise_for(getattr(response, "error_code", 0), group)
        commits = {}
        for _, partitions in response.topics:
            for partition, offset, metadata, code in partitions:
                raise_for(code, topic)
                if offset >= 0:
                    commits[partition] = offset, metadata or ""
        return commits
