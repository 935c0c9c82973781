import asyncio

import pytest

from ringwatch.settings import Connection
from ringwatch.stream.connection.partition_reader import PartitionReader
from support.cluster import Broker, Site


@pytest.mark.kafka
def test_a_reader_stops_quietly_while_the_broker_is_away(tmp_path):
    async def stop_in_an_outage(broker, topic):
        reader = PartitionReader(Connection(broker=(broker.address,)), 0, lambda: None)
        await reader.start()
        reading = asyncio.ensure_future(anext(reader.read(topic, 0, 1)))
        await asyncio.sleep(1)
        await asyncio.to_thread(broker.stop)
        await asyncio.sleep(1)
        reading.cancel()
        await reader.stop()
        await asyncio.sleep(0.5)
        assert asyncio.all_tasks() == {asyncio.current_task()}

    with Broker(tmp_path) as broker, Site(broker.address, tmp_path) as site:
        asyncio.run(stop_in_an_outage(broker, site.reviews))
