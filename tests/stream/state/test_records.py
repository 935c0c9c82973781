"""Records as each format stores them. They must open in every release, so never edit them."""

import base64
import contextlib
import json
import re

import pytest
from kafka import KafkaProducer

from ringwatch.events.columns import Columns
from ringwatch.events.review import Batch, Erasure, Review
from ringwatch.stream.connection.topics import LARGEST_RECORD
from ringwatch.stream.state.records import (
    batch_records,
    decoded,
    erasure_records,
    reviews_in,
    shard_of,
)
from support.cluster import caught_up, plain
from support.markets import names, ring
from support.tools import ROOT, conforms, eventually, json_lines


def test_markets_stay_on_their_shards():
    assert [shard_of(name, 6) for name in ("default", "de", "日本")] == [1, 5, 2]


def holding(site, sample):
    keep = {"retention.ms": "-1"}
    site.create(site.log_topic, site.state_topic, partitions=1, **keep)
    records = json_lines((ROOT / "tests/stream" / sample).read_text())
    trimmed = records[0]["offset"]  # the state refers to the log by offset
    site.send([b"trimmed"] * trimmed, topic=site.log_topic)
    with contextlib.closing(KafkaProducer(**site.client)) as producer:
        for it in records:
            value = it["value"].encode() + base64.b64decode(it.get("body", ""))
            key = it["key"] and it["key"].encode()
            producer.send(f"{site.group}-{it['topic']}", value, key).get(60)


def test_format_1_is_upgraded_and_becomes_the_start_of_history(site):
    holding(site, "format_1.jsonl")
    for _ in ("the upgrade", "what it wrote"):
        worker = site.start().ready()
        assert (worker.metric("window_reviews"), worker.metric("open_rings")) == (106, 1)
        worker.kill()
    assert json.loads(site.records(site.state_topic)[-1].key)["format"] == 3

    worker, later = site.start(), list(plain(days=45, per_month=300))[-100:]
    site.send(later)
    caught_up(later, worker)
    (closing,) = eventually(lambda: [it for it in site.alerts(False) if it["status"] == "closed"])
    assert (closing["ring_id"], closing["close_reason"]) == ("b2655884ce40052b", "expired")
    assert conforms(closing, "alert") and worker.metric("history_reviews") == 106


def test_format_2_opens_with_a_closed_ring_its_accounts_ages_and_its_erasures(site):
    holding(site, "format_2.jsonl")
    worker = site.start().ready()
    assert (worker.metric("history_reviews"), worker.metric("open_rings")) == (107, 0)
    site.send(later := ring([*names("u", 10), "gone"], names("q", 4), day=50))
    caught_up([it for it in later if it.user not in ("gone", "u9")], worker)
    again = eventually(lambda: site.alerts(False))[0]
    assert (again["ring_id"], again["status"]) == ("5f3fa174a1d9fdca", "opened")
    assert again["first_review"] < "2020-01-05" and again["signals"]["account_age"] < 0
    assert sorted(again["users"]) == names("u", 9)  # one was erased in the state, one in the log
    assert worker.metric("reviews_total", outcome="erased") == 8


def test_the_sample_and_the_docs_have_the_same_kinds_of_record():
    sample = json_lines((ROOT / "tests/stream/format_2.jsonl").read_text())
    page = (ROOT / "docs/stored-records.md").read_text().partition("## Columns")[0]
    kinds = {json.loads(it["value"] or it["key"])["kind"] for it in sample}
    assert kinds == set(re.findall(r"^\| `(\w+)` \|", page, re.MULTILINE))


def test_a_later_format_stops_the_worker(site):
    worker = site.start().ready()
    site.send([{"format": 4, "kind": "mark"}], topic=site.log_topic)
    assert "holds format 4" in worker.refusal()


def test_reviews_come_back_from_their_records_as_they_were():
    long = [Review(n, "\U0001f600" * 512, f"p{n}", 4.1, False, "m") for n in range(300)]
    odd = [Review(7, "a\nb", "日本", None, True, "m"), Review(8, "u", "p", 0.0, False, "m", 5)]
    reviews = [*long, *plain(days=9, per_month=15_000, market="m"), *odd]
    places = range(len(reviews))
    records = list(batch_records("m", Columns.of(Batch.of(reviews)), [3] * len(places), places))
    assert len(records) > 2 and max(map(len, records)) <= LARGEST_RECORD
    found = reviews_in([decoded(record, "log") for record in records])
    assert [found.review(place, "m") for place in places] == reviews
    assert found.offsets.tolist() == list(places) and set(found.partitions.tolist()) == {3}
    for cut in (1, 20_000):
        with pytest.raises(ValueError, match="a stored record"):
            reviews_in([decoded(records[0][:-cut], "log")])


def test_an_erasure_goes_to_every_shard_that_may_hold_the_user():
    def shards(market):
        return [shard for shard, _, _ in erasure_records(Erasure(1, "u", market), 0, 0, 6)]

    assert (shards(None), shards("de")) == ([0, 1, 2, 3, 4, 5], [5])


def test_variants_and_orders_are_stored_only_where_there_are_some():
    plain, red = (
        Review(1, "u", "p", 5, False, "m"),
        Review(2, "u", "p", 4, False, "m", None, "red", 9),
    )
    records = [
        decoded(record, "log")
        for batch in ([plain], [plain, red])
        for record in batch_records("m", Columns.of(Batch.of(batch)))
    ]
    assert records[1]["columns"].keys() - records[0]["columns"].keys() == {"variants", "orders"}
    assert reviews_in(records[:1]).columns[-2:] == (None, None)
    found = reviews_in(records).columns
    assert found.variants.tolist() == [0, 0, 0xFA615F8F] and found.orders.tolist() == [0, 0, 9]
