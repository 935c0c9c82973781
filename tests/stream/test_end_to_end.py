import base64
import json
import subprocess
import sys

from kafka import KafkaProducer

from ringwatch.events.review import Review
from ringwatch.units import DAY, iso_time
from support.cluster import caught_up, plain
from support.markets import START, TWO_RINGS, expected, in_order, names, ring, rings_in
from support.tools import ROOT, conforms, eventually, json_lines

BAD = {
    b"not json": "not_json",
    b"\xff\xfe\xfd": "not_json",
    b"": "empty",
    None: "empty",
    b"null": "not_an_object",
    b"{}": "missing_field",
    b'{"user_id": "a", "product_id": ["b"]}': "bad_id",
    b'{"user_id": "a", "product_id": "b", "timestamp": -1}': "bad_timestamp",
    b'{"user_id": "a", "product_id": "b", "timestamp": "2099-01-01"}': "future_timestamp",
    b'{"deep": ' + b"[" * 5000 + b"]" * 5000 + b"}": "too_deep",
}
CREW = names("user", 8), names("product", 5)


def test_reviews_in_and_alerts_out(site, tmp_path):
    stream = plain(days=30, shapes=TWO_RINGS)
    messages = list(stream)
    for place, bad in enumerate(BAD):
        messages.insert(100 * place, bad)
    worker = site.start().ready()
    receipts = site.send(messages)
    caught_up(stream, worker)

    truth = expected(*((it["users"], it["products"]) for it in stream.rings))
    eventually(lambda: rings_in(site.alerts()) == truth)
    assert all(conforms(alert, "alert") for alert in site.alerts())
    rejections = {(it["partition"], it["offset"]): it for it in site.rejections()}
    assert len(rejections) == len(BAD)
    for place, (bad, reason) in enumerate(BAD.items()):
        rejection = rejections[receipts[100 * place].partition, receipts[100 * place].offset]
        assert conforms(rejection, "rejection") and rejection["topic"] == site.reviews
        original = rejection["original_base64"]
        assert rejection["reason"] == reason
        assert bad == (None if original is None else base64.b64decode(original))
    assert worker.metric("reviews_total", outcome="accepted") == len(stream)
    assert worker.metric("rejections_total") == len(BAD)
    assert worker.metric("searches_total", model="biplex", complete="true") >= 30
    assert worker.metric("alerts_total", status="opened") == worker.metric("open_rings") == 2
    assert worker.metric("log_records_total", source="agent") > 0
    assert worker.stop() == 0
    assert [path.suffix for path in tmp_path.iterdir()] == [".log"]  # it keeps nothing on disk


def test_replay_alerts_and_the_example_subscriber(site, tmp_path):
    stream = plain(days=20, shapes=TWO_RINGS)
    (tmp_path / "in.jsonl").write_text("".join(json.dumps(it.message()) + "\n" for it in stream))
    assert site.run("replay", tmp_path / "in.jsonl").returncode == 0
    assert all(
        conforms(json.loads(it.value), "review", False) for it in site.records(site.reviews)[:50]
    )
    worker = site.start()
    caught_up(stream, worker)
    eventually(lambda: worker.metric("open_rings") == 2)
    worker.stop()
    once = sorted((alert["ring_id"], alert["revision"]) for alert in site.alerts())
    for record in site.records(site.alerts_topic)[:2]:
        site.send([record.value], topic=site.alerts_topic, partition=record.partition)
    last = site.records(site.alerts_topic)[0]
    ending = json.loads(last.value) | {"revision": 99}
    for partition in range(6):
        site.send(
            [ending | {"ring_id": f"end{partition}"}], topic=site.alerts_topic, partition=partition
        )
    wanted = sorted(once + [(f"end{partition}", 99) for partition in range(6)])

    shown = site.run("alerts", "--until-idle=1s", "--format=jsonl", "--report", tmp_path / "a.html")
    assert sorted((it["ring_id"], it["revision"]) for it in json_lines(shown.stdout)) == wanted
    assert stream.rings[0]["users"][0] in (tmp_path / "a.html").read_text()

    command = [sys.executable, ROOT / "examples/subscriber.py", site.address, site.alerts_topic]
    with (tmp_path / "out").open("w") as out, subprocess.Popen(command, stdout=out) as subscriber:
        try:
            eventually(lambda: (tmp_path / "out").read_text().count(" 99 ") == 6)
        finally:
            subscriber.kill()
    lines = [line.split() for line in (tmp_path / "out").read_text().splitlines()]
    assert sorted((words[0], int(words[1])) for words in lines) == wanted


def test_every_codec_is_read_and_aborted_messages_are_not(site):
    reviews = in_order(plain(days=12), ring(*CREW))
    for place, codec in enumerate(("gzip", "snappy", "lz4", "zstd")):
        site.send(reviews[place::4], compression_type=codec)
    producer = KafkaProducer(**site.client, transactional_id=site.group)
    producer.init_transactions()
    producer.begin_transaction()
    for review in ring(names("ghost", 8), names("phantom", 5)):
        producer.send(site.reviews, json.dumps(review.message()).encode())
    producer.flush()
    producer.abort_transaction()
    producer.close()
    worker = site.start()
    caught_up(reviews, worker)
    assert worker.metric("reviews_total", outcome="accepted") == len(reviews)
    eventually(lambda: rings_in(site.alerts()) == expected(CREW))


def test_mapped_fields_and_the_records_own_time(site):
    worker = site.start("--fields", "user_id=by.id,product_id=sku", "--log-format", "json")
    market = "a\nERROR forged\x1b[2J"
    pairs = [(it.user, it.product) for it in [*plain(days=5), *ring(*CREW)]]
    site.send({"by": {"id": user}, "sku": product, "market": market} for user, product in pairs)
    eventually(lambda: rings_in(site.alerts()) == expected(CREW, market=market))
    eventually(lambda: "forged" in worker.log)
    assert {line["level"] for line in json_lines(worker.log)} == {"INFO"}
    loggers = {
        f"ringwatch.stream.{name}" for name in ("worker", "app", "intake", "shard", "outgoing")
    }
    assert {line["logger"] for line in json_lines(worker.log)} == loggers
    assert all(line["message"].isprintable() for line in json_lines(worker.log))


def test_a_stray_date_moves_nothing_and_a_late_review_is_shown(site):
    reviews = in_order(plain(days=50), ring(*CREW, day=40, days=6))
    first = [it for it in reviews if it.time < START + 43 * DAY]
    worker = site.start().ready()
    site.send(first, partition=0)  # five partitions stay idle
    caught_up(first, worker)
    site.send([Review(iso_time("2025-06-01"), "stray", "clock", None, False, "default")])
    eventually(lambda: worker.metric("waiting_reviews") == 1)
    late = Review(START, "slow", "post", 3, False, "default")
    site.send([late])
    eventually(lambda: worker.metric("reviews_total", outcome="late"))
    for _ in range(3):  # let the marks that would move time go by
        marks = len(site.records(site.log_topic))
        site.send([{"user_id": "u", "product_id": "p", "market": "elsewhere"}])
        eventually(lambda marks=marks: len(site.records(site.log_topic)) >= marks + 4)
    site.send(reviews[len(first) :], partition=0)

    eventually(lambda: any(alert["reviews"] == 40 for alert in site.alerts()))
    assert rings_in(site.alerts()) == expected(CREW)
    assert "closed" not in {alert["status"] for alert in site.alerts()}
    (rejection,) = site.rejections()
    assert rejection["reason"] == "late"
    assert json.loads(base64.b64decode(rejection["original_base64"])) == late.message()


def test_surges_are_published_and_counted_and_a_mistyped_field_is_remarked(site):
    reviews = in_order(plain(days=70), ring(names("once", 30), ["target"], day=65, rating=1))
    site.send(reviews)
    worker = site.start("--kinds", "ring,surge", "--fields", "parent_id=parnet")
    caught_up(reviews, worker)
    eventually(lambda: rings_in(site.alerts()) == expected((names("once", 30), ["target"])))
    assert worker.metric("open_surges") == worker.metric("surge_alerts_total", status="opened") == 1
    assert worker.metric("open_rings") == 0 and "'parnet'" in worker.log
