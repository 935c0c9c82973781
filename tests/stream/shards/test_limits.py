import json

from ringwatch.stream.state.records import shard_of
from ringwatch.stream.state.updates import apply_records
from support.cluster import caught_up, plain
from support.markets import in_order, names, ring, rings_in
from support.stores import logged, new_store
from support.tools import eventually


def test_a_full_window_sheds_its_oldest_reviews(site):
    reviews = in_order(plain(days=20, per_month=6000), ring(names("u", 8), names("p", 5), day=19))
    site.send(reviews)
    worker = site.start("--max-reviews", 1000)
    caught_up(reviews, worker)
    assert 500 < worker.metric("window_reviews") <= 1000
    assert worker.metric("reviews_total", outcome="shed") > len(reviews) - 1200
    eventually(lambda: [alert["user_count"] for alert in site.alerts()][-1:] == [8])


def test_history_is_shed_first_and_counted_apart(site):
    site.send(reviews := list(plain(days=90, per_month=600)))
    worker = site.start("--max-reviews", 1200)
    caught_up(reviews, worker)
    assert worker.metric("reviews_total", outcome="shed") == 0
    parts = "window_reviews", "history_reviews", "history_shed_reviews_total"
    assert min(map(worker.metric, parts)) > 0 and sum(map(worker.metric, parts)) == len(reviews)

    def saved():
        return [json.loads(it.value) for it in site.records(site.state_topic) if it.value]

    held = worker.metric("window_reviews") + worker.metric("history_reviews")
    eventually(lambda: {"default": held} in [entry.get("lengths") for entry in saved()])
    worker.stop()
    worker = site.start("--max-reviews", 1200).ready()
    assert sum(map(worker.metric, parts[:2])) == held and not worker.metric(parts[2])


def most_of_a_mebibyte():
    store, reviews = new_store(), list(plain(20, per_month=40_000))
    for end in range(500, len(reviews), 500):
        apply_records(store, logged(reviews[end - 500 : end]))
        if store.markets.nbytes > 0.9 * 2**20:
            return reviews[:end]
    raise AssertionError("too few reviews")


def test_a_replay_in_one_piece_weighs_what_a_trickle_does():
    store = new_store(max_memory=1)
    apply_records(store, logged(most_of_a_mebibyte()))
    assert store.markets.nbytes > 0.9 * 2**20 and not store.markets.overfull()


def test_a_survivor_takes_turns_and_destroys_nothing(site):
    flags = "--partitions=2", "--max-memory=1", "--max-markets=1", "--step=10d"
    markets = "de", "日本"
    assert {shard_of(market, 2) for market in markets} == {0, 1}

    def crews(prefix, day):
        crew = names(f"{prefix}-user", 8), names(f"{prefix}-product", 5)
        return in_order(*(ring(*crew, day=day, market=market) for market in markets))

    honest = most_of_a_mebibyte()
    reviews = in_order(*([it._replace(market=m) for it in honest] for m in markets), crews("a", 5))
    lost, survivor = site.start(*flags), site.start(*flags)
    eventually(lambda: len(lost.shards()) == len(survivor.shards()) == 1)
    site.send(reviews)
    caught_up(reviews, lost, survivor)
    site.send([{"user_id": "u", "product_id": "p", "market": "one too many"}])
    eventually(site.rejections)
    lost.kill()

    eventually(lambda: survivor.metric("shards_waiting"))
    site.send(crews("b", 21))
    eventually(lambda: len(rings_in(site.alerts())) == 4)
    assert "closed" not in {alert["status"] for alert in site.alerts()}
    assert {it["reason"] for it in site.rejections()} == {"too_many_markets"}
    assert not survivor.metric("reviews_total", outcome="shed")
    assert survivor.metric("window_bytes") < 2**20
