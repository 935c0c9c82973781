import asyncio
import base64
import json

import pytest
from aiokafka import AIOKafkaProducer

from ringwatch.settings import Connection
from ringwatch.stream.connection.partition_reader import Reader
from ringwatch.stream.context import FencedError
from ringwatch.stream.intake.decompression import MAX_UNPACKED_BYTES
from ringwatch.stream.monitoring.metrics import NAMED_MARKETS
from ringwatch.stream.state.journal import Journal
from ringwatch.stream.state.records import LARGEST_RECORD
from support.cluster import caught_up
from support.markets import generated, in_order, names, ring
from support.tools import conforms, eventually


def refusal(worker):
    assert worker.process.wait(90) == 1
    assert "Traceback" not in worker.log
    return worker.log


def test_markets_are_limited_and_so_are_their_labels(site):
    worker = site.start("--max-markets", 40).ready()
    site.send({"user_id": 1, "product_id": 1, "market": f'm"{number}\n'} for number in range(50))
    eventually(lambda: worker.metric("rejections_total", reason="too_many_markets") == 10)
    assert worker.metric("markets") == worker.metric("waiting_reviews") == 40
    assert len(worker.samples("waiting_reviews")) == NAMED_MARKETS + 1


def test_a_full_window_sheds_its_oldest_reviews(site):
    reviews = in_order(
        generated(days=20, per_month=6000), ring(names("u", 8), names("p", 5), day=19)
    )
    site.send(reviews)
    worker = site.start("--max-reviews", 1000)
    caught_up(reviews, worker)
    assert 500 < worker.metric("window_reviews") <= 1000
    assert worker.metric("reviews_total", outcome="shed") > len(reviews) - 1200
    eventually(lambda: [alert["user_count"] for alert in site.alerts()][-1:] == [8])


def test_an_oversized_message_is_rejected_and_an_oversized_ring_is_cut_short(site):
    site.rejections_topic = site.settings["RINGWATCH_REJECTIONS_TOPIC"] = f"{site.group}-made"
    long_names = [f"{number:0400}" for number in range(3000)]
    reviews = in_order(generated(days=12, per_month=60_000), ring(long_names, names("p", 4)))
    huge = json.dumps({"user_id": 1, "product_id": 1, "text": "x" * 2**20}).encode()
    site.send([huge], compression_type="gzip", max_request_size=2**22)
    site.send(reviews)
    caught_up(reviews, site.start())
    (alert,) = eventually(site.alerts)
    assert conforms(alert, "alert") and "cut_short" in alert["hints"]
    assert alert["user_count"] == 3000 > len(alert["users"]) == len(alert["user_shares"]) > 1500
    (rejection,) = site.rejections()
    assert (rejection["reason"], base64.b64decode(rejection["original_base64"])) == (
        "too_large",
        huge,
    )


def test_a_batch_that_unpacks_beyond_reason_costs_no_other_message(site):
    reviews, roomy = list(generated(days=4)), {"max_request_size": 2**30, "partition": 2}
    site.send(reviews[:100], partition=2, compression_type="zstd")
    (bomb,) = site.send([b" " * (MAX_UNPACKED_BYTES + 1)], compression_type="zstd", **roomy)
    site.send(reviews[100:], compression_type="zstd")
    worker = site.start()
    caught_up(reviews, worker)
    assert worker.metric("reviews_total", outcome="accepted") == len(reviews)
    ((offset, detail),) = [(it["offset"], it["detail"]) for it in site.rejections()]
    assert offset == bomb.offset and "unpacks to over" in detail


def test_settings_that_would_lose_part_of_a_window_are_refused(site):
    site.start().ready().stop()
    assert "--allow-shorter-window" in refusal(site.start("--window", "7d"))
    site.start("--window", "7d", "--allow-shorter-window").ready().stop()
    site.start("--window", "7d").ready().stop()
    with site.admin() as admin:
        admin.create_partitions({site.log_topic: 8, site.state_topic: 8})
    assert "had 6 partitions and now has 8" in refusal(site.start())

    site.create(f"{site.group}2-market-log", **{"retention.ms": "604800000"})
    assert "retention.ms=604800000" in refusal(site.start("--group", f"{site.group}2"))


def test_a_later_format_stops_the_worker(site):
    worker = site.start().ready()
    site.send([{"format": 2, "kind": "mark"}], topic=site.log_topic)
    assert "holds format 2" in refusal(worker)


def test_an_overtaken_owner_cannot_write_and_is_not_heard(site):
    site.create(site.state_topic, partitions=1)
    large = bytes(range(256)) * (LARGEST_RECORD // 100)

    async def scenario():
        reader = Reader(Connection(broker=(site.address,)), 0, lambda: None)
        await reader.start()
        async with AIOKafkaProducer(**site.client, enable_idempotence=True) as producer:
            old, new, newest = (Journal(producer, reader, site.state_topic, 0) for _ in range(3))
            await old.claim()
            await old.append([("progress", large)])
            await new.claim()
            await new.append([("progress", b"second")])
            with pytest.raises(FencedError):
                await old.append([("progress", b"too late")])
            await newest.claim()
            values = [entry.value async for entry in newest.entries()]
        await reader.stop()
        return values

    assert asyncio.run(scenario()) == [large, b"second"]
