"""Records as each format stores them. They must open in every release, so never edit them."""

import asyncio
import base64
import contextlib
import json
import re

import pytest
from kafka import KafkaProducer

from ringwatch.detect.memory.graph import PRODUCTS, USERS
from ringwatch.events.arrays import ReviewArrays
from ringwatch.events.review import Erasure, Review
from ringwatch.stream.connection.topics import LARGEST_RECORD
from ringwatch.stream.state.records import (
    batch_records,
    decoded,
    erasure_records,
    reviews_in,
    shard_of,
)
from ringwatch.stream.state.updates import apply_records
from ringwatch.units import DAY, iso_time
from support.cluster import caught_up, plain
from support.markets import names, ring
from support.packing import Intake, change, numbered
from support.stores import new_store, snapshot_of
from support.tools import ROOT, conforms, eventually, json_lines

JUNE = iso_time("2024-06-01")


def test_markets_stay_on_their_shards():
    assert [shard_of(name, 6) for name in ("default", "de", "日本")] == [1, 5, 2]


def sample_of(name):
    """Its records, each with its whole value in bytes."""
    return [
        it | {"value": it["value"].encode() + base64.b64decode(it.get("body", ""))}
        for it in json_lines((ROOT / "tests/stream" / name).read_text())
    ]


def holding(site, sample):
    keep = {"retention.ms": "-1"}
    site.create(site.log_topic, site.state_topic, partitions=1, **keep)
    records = sample_of(sample)
    trimmed = records[0]["offset"]  # the state refers to the log by offset
    site.send([b"trimmed"] * trimmed, topic=site.log_topic)
    with contextlib.closing(KafkaProducer(**site.client)) as producer:
        for it in records:
            key = it["key"] and it["key"].encode()
            producer.send(f"{site.group}-{it['topic']}", it["value"], key).get(60)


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


def store_from(sample):
    records = sample_of(sample)
    entries = [(None, it["value"]) for it in records if it["topic"] == "state" and it["value"]]
    store = new_store(entries)
    apply_records(store, [it["value"] for it in records if it["topic"] == "market-log"])
    return store


def shirts_after(store, *messages):
    """Each user's rating of the shirt, after a snapshot and a restore."""
    packed = asyncio.run(Intake().packer.pack({0: numbered(messages)}))
    apply_records(store, [value for _, _, value in packed.records])
    history = new_store(snapshot_of(store)).markets.by_name["default"].history
    history.advance(JUNE + 20 * DAY)
    edges = history.graph.edges_at(PRODUCTS, history.named(PRODUCTS, ["shirt"]))
    users = history.names[USERS].strings_of(history.graph.ends(USERS, edges))
    return dict(zip(users, history.graph.ratings[edges].tolist(), strict=True))


def shirt(user, variant="red", rating=5):
    ids = {"user_id": user, "product_id": variant, "parent_id": "shirt"}
    return ids | {"rating": rating, "timestamp": JUNE}


def test_changes_that_format_2_stored_give_way_to_later_ones():
    """It had no variants, and dated these changes 1.6 seconds after their rows."""
    store = store_from("format_2_changes.jsonl")
    assert shirts_after(store) == {"edited": 4, "doomed": 4}
    later = (
        ("u", None, shirt("edited", rating=1)),
        ("r", None, shirt("deleted")),
        ("d", shirt("doomed")),
    )
    assert shirts_after(store, *(change(*it) for it in later)) == {"edited": 1, "deleted": 5}


def test_format_3_opens_with_its_variants_its_orders_and_the_inputs_offsets():
    store = store_from("format_3.jsonl")
    assert store.input.offsets == {0: 12, 1: 0, 2: 0, 3: 0, 4: 0, 5: 0}
    assert shirts_after(store) == {"both": 5, "edited": 1}
    stale = [change("c", after=shirt(user), at=JUNE + DAY) for user in ("edited", "deleted")]
    blue = shirt("both", "blue") | {"action": "delete"}
    assert shirts_after(store, *stale, blue) == {"both": 4, "edited": 1}
    assert len(store.markets.by_name["default"].history.dated_after("u0", 0).times) == 1


def test_the_sample_and_the_docs_have_the_same_kinds_of_record():
    sample = json_lines((ROOT / "tests/stream/format_3.jsonl").read_text())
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
    records = list(batch_records("m", ReviewArrays.of(reviews), [3] * len(places), places))
    assert len(records) > 2 and max(map(len, records)) <= LARGEST_RECORD
    found = reviews_in([decoded(record, "log") for record in records])
    assert [found.columns.review(place, "m") for place in places] == reviews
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
        for record in batch_records("m", ReviewArrays.of(batch))
    ]
    assert records[1]["columns"].keys() - records[0]["columns"].keys() == {"variants", "orders"}
    assert reviews_in(records[:1]).columns.optional == {}
    found = reviews_in(records).columns.optional
    assert found["variants"].tolist() == [0, 0, 0xFA615F8F] and found["orders"].tolist() == [
        0,
        0,
        9,
    ]
