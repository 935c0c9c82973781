"""Records as each format stores them. They must open in every release, so never edit them."""

import json

from ringwatch.events.review import Batch
from ringwatch.stream.state.records import joined, shard_of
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
    site.send_records((f"{site.group}-{it['topic']}", it["key"], it["value"]) for it in records)


def test_format_1_is_upgraded_and_becomes_the_start_of_history(site):
    holding(site, "format_1.jsonl")
    for _ in ("the upgrade", "what it wrote"):
        worker = site.start().ready()
        assert (worker.metric("window_reviews"), worker.metric("open_rings")) == (106, 1)
        worker.kill()
    assert json.loads(site.records(site.state_topic)[-1].key)["format"] == 2

    worker, later = site.start(), list(plain(days=45, per_month=300))[-100:]
    site.send(later)
    caught_up(later, worker)
    (closing,) = eventually(lambda: [it for it in site.alerts(False) if it["status"] == "closed"])
    assert (closing["ring_id"], closing["close_reason"]) == ("b2655884ce40052b", "expired")
    assert conforms(closing, "alert") and worker.metric("history_reviews") == 106


def test_format_2_opens_with_a_closed_ring_and_its_accounts_ages(site):
    holding(site, "format_2.jsonl")
    worker = site.start().ready()
    assert (worker.metric("history_reviews"), worker.metric("open_rings")) == (93, 0)
    site.send(later := ring(names("u", 10), names("q", 4), day=50))
    caught_up(later, worker)
    again = eventually(lambda: site.alerts(False))[0]
    assert (again["ring_id"], again["status"]) == ("021c1c5a1a2da21a", "opened")
    assert again["first_review"] < "2020-01-05" and again["signals"]["account_age"] < 0


def test_a_later_format_stops_the_worker(site):
    worker = site.start().ready()
    site.send([{"format": 3, "kind": "mark"}], topic=site.log_topic)
    assert "holds format 3" in worker.refusal()


def test_joining_records_crosses_no_mark_and_no_market():
    def reviews(market, *values):
        columns = (*Batch._fields, "partitions", "offsets")
        return {"kind": "reviews", "market": market} | {name: list(values) for name in columns}

    mark = {"kind": "mark"}
    log = [reviews("a", 1), reviews("a", 2, 3), mark, mark, reviews("a", 4), reviews("b", 5)]
    merged = [
        reviews("a", 1, 2, 3),
        mark,
        mark,
        reviews("a", 4),
        reviews("b", 5),
    ]
    assert list(joined(log)) == merged
