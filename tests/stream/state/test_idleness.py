from ringwatch.stream.state.idleness import HeartbeatTimer
from ringwatch.stream.state.records import decoded, encoded
from ringwatch.stream.state.updates import apply_records
from ringwatch.units import DAY, SECOND
from support.cluster import plain
from support.markets import START, in_order, names, ring
from support.stores import holds, logged, new_store, searched, snapshot_of
from support.tools import conforms, eventually

CREW = names("user", 8), names("product", 5)


def days(count, flowing):
    return [encoded("tick", length=DAY, flowing=flowing)] * count


def test_a_tick_counts_once_however_long_its_writer_was_away():
    ticker = HeartbeatTimer(30 * DAY)
    rounds = (0, False), (599, True), (600, False), (10**9, False), (10**9 + 1, True)
    ticks = [ticker.poll(*it) for it in rounds]
    assert [it and (decoded(it, "")["length"], decoded(it, "")["flowing"]) for it in ticks] == [
        *(None, None, (600 * SECOND, True), (600 * SECOND, False), None)
    ]


def test_an_outage_closes_rings_and_destroys_nothing():
    store = new_store()
    apply_records(store, logged(in_order(plain(days=12), ring(*CREW))))
    opened, held = searched(store)[-1], store.markets.reviews
    assert not apply_records(store, days(20, flowing=False)).dirty
    store = new_store(snapshot_of(store))
    assert not apply_records(store, days(10, flowing=False)).dirty
    assert list(apply_records(store, days(1000, flowing=False)).dirty) == ["default"]
    (closing,) = store.markets.by_name["default"].close_all()
    assert (closing["close_reason"], closing["revision"]) == ("expired", opened["revision"] + 1)
    assert "no review" in closing["summary"] and conforms(closing, "alert")

    store = new_store(snapshot_of(store))
    assert store.markets.reviews == held and not searched(store)
    apply_records(store, logged(ring(CREW[0], ["another"], day=12)))
    again = searched(store)[0]
    assert (again["ring_id"], again["status"]) == (opened["ring_id"], "opened")


def test_a_market_is_forgotten_once_others_have_gone_on_for_the_length_of_history():
    store, old = new_store(max_markets=2), in_order(plain(days=12), ring(*CREW))
    other, third = (logged(list(plain(days=1, market=name))) for name in ("replayed", "third"))
    apply_records(store, logged(old))
    first_id = searched(store)[-1]["ring_id"]
    apply_records(store, [*other, *days(200, flowing=True), *other, *days(165, flowing=True)])
    assert not store.in_topics.has_abandoned_markets and apply_records(store, third).rejections
    apply_records(store, days(1, flowing=True))
    assert (
        store.in_topics.has_abandoned_markets and store.prune() == 0
    )  # its subscribers must hear first
    store.markets.by_name["default"].close_all()
    assert not holds(snapshot_of(store), "default") and list(store.markets.by_name) == ["replayed"]

    assert not apply_records(store, logged(old)).rejections
    assert searched(store)[-1]["ring_id"] != first_id


def test_the_service_closes_a_silent_markets_ring_and_then_forgets_the_market(site):
    squeezed = [
        it._replace(time=START + (it.time - START) // (30 * DAY // (2 * SECOND)))
        for it in in_order(plain(days=12), ring(*CREW))
    ]
    site.send(squeezed)
    worker = site.start(
        *("--window=2s", "--step=2s", "--history=0s", "--compact-every=1s", "--partitions=2")
    )
    eventually(lambda: [it["status"] for it in site.alerts()] == ["opened", "closed"])
    assert worker.metric("window_reviews") > 0

    def forgotten():
        site.send([{"user_id": "u", "product_id": "p", "market": "on another shard"}])
        return worker.metric("markets_forgotten_total")

    assert eventually(forgotten) == 1
    assert not worker.metric("window_reviews", market="default")
    eventually(lambda: not any(b"user0" in it.value for it in site.records(site.state_topic)))
