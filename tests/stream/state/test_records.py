"""Records as format 1 stores them. They must open in every release, so never edit them."""

from ringwatch.events.review import Batch
from ringwatch.stream.state.records import joined, shard_of
from support.cluster import caught_up, plain
from support.tools import ROOT, eventually, json_lines


def test_markets_stay_on_their_shards():
    assert [shard_of(name, 6) for name in ("default", "de", "日本")] == [1, 5, 2]


def test_format_1_opens(site):
    keep = {"retention.ms": "-1"}
    site.create(site.log_topic, site.state_topic, partitions=1, **keep)
    records = json_lines((ROOT / "tests/stream/format_1.jsonl").read_text())
    trimmed = records[0]["offset"]  # the state refers to the log by offset
    site.send([b"trimmed"] * trimmed, topic=site.log_topic)
    site.send_records((f"{site.group}-{it['topic']}", it["key"], it["value"]) for it in records)
    worker = site.start().ready()
    assert (worker.metric("window_reviews"), worker.metric("open_rings")) == (106, 1)

    later = list(plain(days=45, per_month=300))[-100:]
    site.send(later)
    caught_up(later, worker)
    (closing,) = eventually(lambda: [it for it in site.alerts(False) if it["status"] == "closed"])
    assert (closing["ring_id"], closing["close_reason"]) == ("b2655884ce40052b", "expired")


def test_a_later_format_stops_the_worker(site):
    worker = site.start().ready()
    site.send([{"format": 2, "kind": "mark"}], topic=site.log_topic)
    assert "holds format 2" in worker.refusal()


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
