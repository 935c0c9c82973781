"""One topic with every format, on a real broker."""

import contextlib
import itertools

from kafka import KafkaProducer

from support.cluster import caught_up, plain
from support.markets import TWO_RINGS, in_order, names, ring, rings_in, scan
from support.packing import change, in_connect_envelope, raw
from support.serializers import Serializers, record
from support.servers import FORBIDDEN, Registry
from support.tools import conforms, eventually


def row_of(review):
    ids = {"user_id": review.user, "product_id": review.product}
    return ids | {"rating": review.rating, "timestamp": review.time}


def writers(registry, in_headers=False):
    write = Serializers(registry.url, in_headers)
    time = {"type": "long", "logicalType": "timestamp-micros"}
    columns = {"user_id": "string", "product_id": "string", "rating": ["null", "double"]}
    protobuf = write.protobuf("Change.Row")

    def as_protobuf(row):
        seconds, micros = divmod(row["timestamp"], 10**6)
        rating = {"value": bytes([int(row["rating"])])}
        time = {"seconds": seconds, "nanos": micros * 1000}
        return protobuf(row | {"rating": rating, "timestamp": time})

    return (
        write.avro(record("Review", **columns, timestamp=time)),
        write.json({"type": "object"}),
        as_protobuf,
        lambda row: in_connect_envelope(row, timestamp="io.debezium.time.MicroTimestamp"),
        lambda row: in_connect_envelope(change("r", after=row)),
        lambda row: row,
    )


def test_every_format_gives_the_rings_of_a_scan_and_a_table_can_take_one_back(site):
    crew = ring(names("crew-", 8), names("target-", 5), day=3)
    reviews = in_order(plain(days=10, shapes=TWO_RINGS), crew)

    def send_changes(messages):
        with contextlib.closing(KafkaProducer(**site.client)) as producer:
            for number, value in messages:
                producer.send(site.reviews, raw(value), raw({"id": number})).get(60)

    def send_with_headers(messages):
        with contextlib.closing(KafkaProducer(**site.client)) as producer:
            for it in messages:
                producer.send(site.reviews, it.value, it.key, it.headers).get(60)

    def crews_status():
        return [it["status"] for it in site.alerts() if "crew-0" in it["users"]][-1]

    with Registry() as registry:
        headed = writers(registry, in_headers=True)[:3]
        send_with_headers(write(row_of(it)) for write, it in zip(headed, reviews, strict=False))
        turns = zip(itertools.cycle(writers(registry)), reviews[len(headed) :])
        site.send([*(write(row_of(it)) for write, it in turns), b"\0\0\0\1\0junk"])
        registry.fault, registry.unknown_id = (503, {}), FORBIDDEN
        worker = site.start("--schema-registry", registry.url)
        eventually(lambda: worker.metric("schema_registry_waiting"))
        assert worker.get("/healthz")[0] == 200 and not site.rejections()
        registry.fault = None
        eventually(lambda: worker.metric("reviews_total", outcome="accepted") == len(reviews))
    caught_up(reviews, worker)
    assert rings_in(site.alerts()) == rings_in(scan(reviews)) and crews_status() != "closed"

    rows = list(enumerate(map(row_of, crew)))
    send_changes((number, it) for number, row in rows for it in (change("d", row), None))
    eventually(lambda: crews_status() == "closed")
    send_changes(rows)  # flattened
    eventually(lambda: crews_status() != "closed")

    assert worker.metric("ignored_messages_total", kind="tombstone") == len(crew)
    (rejection,) = site.rejections()
    assert rejection["reason"] == "bad_schema" and conforms(rejection, "rejection")
