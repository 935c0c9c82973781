"""Whatever happens to the workers or the broker, the rings are those that `scan` finds."""

import os
import random
import time
from concurrent.futures import ThreadPoolExecutor

import pytest
from kafka import TopicPartition

from ringwatch.stream.state.records import BARRIER, count_in, decoded, shard_of
from ringwatch.units import DAY
from support.cluster import Broker, Site, caught_up, plain
from support.markets import (
    START,
    TWO_RINGS,
    expected,
    in_order,
    names,
    ring,
    rings_in,
    scan,
)
from support.tools import eventually

KILLS = int(os.environ.get("RINGWATCH_TEST_KILLS", "5"))
OUTAGE_SECONDS = int(os.environ.get("RINGWATCH_TEST_OUTAGE", "5"))
CREW = names("user", 8), names("product", 5)


def markets(count, days):
    """On different shards, so that workers share them."""
    chosen = list({shard_of(name, 6): name for name in names("market", 50)}.values())[:count]
    shapes = TWO_RINGS * max(days // 120, 1)
    return in_order(*(plain(days, shapes, 600, seed, name) for seed, name in enumerate(chosen)))


def parts(reviews, count):
    return [
        reviews[len(reviews) * n // count : len(reviews) * (n + 1) // count] for n in range(count)
    ]


def assert_the_rings_of_a_scan(site, reviews, *workers):
    wanted = scan(reviews)
    assert len(rings_in(wanted)) >= 2
    caught_up(reviews, *workers)

    def closed(alerts):
        return sum(alert["status"] == "closed" for alert in alerts)

    eventually(lambda: closed(site.alerts()) >= closed(wanted))
    assert rings_in(site.alerts()) == rings_in(wanted)
    assert closed(site.alerts()) == closed(wanted)
    assert not site.rejections()


@pytest.mark.parametrize(("key", "workers"), [("user", 1), ("product", 2), (None, 2)])
def test_a_backlog_of_years(site, key, workers):
    reviews = in_order(markets(2, days=120), plain(800, TWO_RINGS * 3, 150, market="old"))
    site.send(reviews, key)
    assert_the_rings_of_a_scan(site, reviews, *(site.start() for _ in range(workers)))
    before_a_mark, marked = 0, set()
    for record in site.records(site.log_topic):
        if record.value == BARRIER:
            marked.add(record.partition)
        elif record.partition not in marked:
            before_a_mark += count_in(decoded(record.value, ""))
    assert before_a_mark >= len(reviews)  # time did not move until every partition was read


def test_a_backlog_that_outgrows_memory_loses_nothing(site):
    reviews = list(plain(150, TWO_RINGS, per_month=25_000))
    site.send(reviews)
    worker = site.start("--max-reviews", 100_000, "--window", "10d", "--step", "2d")
    caught_up(reviews, worker)
    assert worker.metric("reviews_total", outcome="accepted") == len(reviews)
    assert worker.metric("reviews_total", outcome="shed") == 0
    wanted = scan(reviews, window=10 * DAY, step=2 * DAY)
    assert len(rings_in(wanted)) == 2 and rings_in(site.alerts()) == rings_in(wanted)


def test_kill_nine_at_random_moments(site):
    rng, reviews = random.Random(1), markets(3, days=30 * KILLS)
    with ThreadPoolExecutor(1) as sender:
        for part in parts(reviews, KILLS):
            sent, worker = sender.submit(site.send, part), site.start()
            moment = rng.choice(["restoring", "reading", "searching", "publishing"])
            if moment == "restoring":
                eventually(lambda worker=worker: "owns shards" in worker.log)
            elif moment == "reading":
                worker.ready()
            else:
                metric = "searches_total" if moment == "searching" else "alerts_total"
                deadline = time.monotonic() + 20  # this part may have no alert in it
                while not worker.metric(metric) and time.monotonic() < deadline:
                    time.sleep(0.02)
            time.sleep(rng.uniform(0, 0.3))
            worker.kill()
            sent.result()
    assert_the_rings_of_a_scan(site, reviews, site.start())


def test_a_worker_joins_freezes_and_leaves(site):
    reviews = markets(6, days=80)
    stream, first = iter(parts(reviews, 5)), site.start().ready()
    site.send(next(stream))
    eventually(lambda: first.metric("markets") == 6)
    second = site.start()
    site.send(next(stream))
    eventually(lambda: first.metric("markets") == second.metric("markets") == 3)
    site.send(next(stream))
    first.freeze()  # it will wake believing that it owns its markets
    site.send(next(stream))
    eventually(lambda: second.metric("markets") == 6)
    first.thaw()
    site.send(next(stream))
    eventually(lambda: second.metric("markets") == 3)
    assert second.stop() == 0
    assert_the_rings_of_a_scan(site, reviews, first)


@pytest.mark.kafka
def test_the_broker_goes_away(tmp_path, compiled):
    reviews = markets(2, days=80)
    before, after = parts(reviews, 2)
    with Broker(tmp_path) as broker, Site(broker.address, tmp_path) as site:
        worker = site.start("--stall-timeout", "3s").ready()
        site.send(before)
        broker.stop()
        eventually(lambda: worker.get("/healthz")[0] == 503)
        time.sleep(OUTAGE_SECONDS)
        broker.start()
        site.send(after)
        assert_the_rings_of_a_scan(site, reviews, worker)
        eventually(lambda: worker.get("/healthz")[0] == 200)


def test_sigterm_ends_a_search_that_would_not_end(site):
    tangle = ring(names("knot", 150), names("thread", 150), density=0.75, market="tangle")
    reviews = in_order(plain(days=15), ring(*CREW), tangle)
    site.send(reviews)
    worker = site.start("--search-budget", 10**9).ready()
    eventually(lambda: worker.metric("window_reviews", market="tangle"))
    time.sleep(1)
    assert worker.metric("open_rings", market="tangle") == 0  # it is still searching
    assert worker.stop() == 0

    worker = site.start("--search-budget", 50)
    caught_up(reviews, worker)
    eventually(lambda: expected(CREW)[0] in rings_in(site.alerts()))
    assert worker.metric("searches_total", complete="false") > 0
    assert worker.metric("window_reviews") == len(
        {(it.market, it.user, it.product) for it in reviews}
    )


def test_a_restart_needs_only_the_internal_topics_and_those_stay_small(site):
    flags = "--window", "10d", "--history", "0s", "--step", "5d"
    crew = ring(*CREW, day=97, days=4)
    reviews = in_order(plain(days=101, per_month=40_000), crew)
    before = [it for it in reviews if it.time < START + 100 * DAY]
    worker = site.start(*flags).ready()
    receipts = site.send(before)
    caught_up(before, worker)

    def stored():
        records = site.records(site.log_topic) + site.records(site.state_topic)
        values = [decoded(record.value, "") for record in records if record.value]
        assert {value["format"] for value in values} == {3}
        return sum(map(count_in, values))

    eventually(lambda: stored() < len(before) / 2)
    held, ((_, users, _),) = worker.metric("window_reviews"), rings_in(site.alerts())
    assert set(users) <= set(CREW[0])
    worker.kill()
    with site.admin() as admin:
        ends = {TopicPartition(site.reviews, it.partition): it.offset + 1 for it in receipts}
        admin.delete_records(ends)

    worker = site.start(*flags)
    assert eventually(lambda: worker.get("/readyz")[0]) == 503
    worker.ready()
    assert (worker.metric("window_reviews"), worker.metric("open_rings")) == (held, 1)
    site.send(reviews[len(before) :])
    eventually(lambda: any(alert["reviews"] == len(crew) for alert in site.alerts()))
    assert rings_in(site.alerts()) == expected(CREW)
