import asyncio

import pytest
from aiokafka import AIOKafkaProducer

from ringwatch.settings import Connection
from ringwatch.stream.connection.partition_reader import PartitionReader
from ringwatch.stream.connection.topics import LARGEST_RECORD
from ringwatch.stream.state.changelog import Changelog, FencedError


def test_a_fenced_owner_cannot_write_and_is_not_heard(site):
    site.create(site.state_topic, partitions=1)
    large = bytes(range(256)) * (LARGEST_RECORD // 100)

    async def scenario():
        reader = PartitionReader(Connection(broker=(site.address,)), 0, lambda: None)
        await reader.start()
        async with AIOKafkaProducer(**site.client, enable_idempotence=True) as producer:
            old, new, newest = (Changelog(producer, reader, site.state_topic, 0) for _ in range(3))
            await old.fence()
            await old.append([("progress", large)])
            await new.fence()
            await new.append([("progress", b"second")])
            with pytest.raises(FencedError):
                await old.append([("progress", b"too late")])
            await newest.fence()
            values = [entry.value async for entry in newest.entries()]
        await reader.stop()
        return values

    assert asyncio.run(scenario()) == [large, b"second"]
