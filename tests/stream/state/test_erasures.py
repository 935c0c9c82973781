import json

from ringwatch.events.review import Review
from ringwatch.stream.state.records import decoded, encoded, reviews_in
from ringwatch.stream.state.updates import apply_records
from ringwatch.units import DAY, iso_text
from support.cluster import caught_up, plain
from support.markets import START, in_order, names, ring
from support.stores import erasure, holds, logged, new_store, searched, snapshot_of
from support.tools import conforms, eventually

GONE = "mallory"
CREW = [GONE, *names("user", 8)], names("product", 5)


def review(day, market="default", deleted=False):
    return Review(START + day * DAY, GONE, f"thing{day}", None, deleted, market)


def test_a_user_leaves_every_part_of_a_market_and_an_open_ring_says_so():
    store = new_store()
    old = ring([GONE, *names("past", 7)], names("relic", 5), day=10)
    apply_records(store, logged(in_order(plain(days=60), old, ring(*CREW, day=58))))
    apply_records(
        store, logged([review(57, deleted=True), review(90)])
    )  # waits, and is the last witness
    before = {it["ring_id"]: it for it in searched(store)}.values()
    assert [(it["status"], GONE in it["users"]) for it in before] == [
        ("closed", True),
        ("opened", True),
    ] and GONE in store.markets.by_name["default"].watermark.recent_users
    held = store.markets.reviews

    assert (
        "default" in apply_records(store, [erasure(GONE)]).dirty
        and store.in_topics.has_erased_users
    )
    assert store.markets.reviews == held - 12 and not holds(snapshot_of(store), GONE)
    (update,) = searched(store)
    assert (update["ring_id"], update["revision"]) == (list(before)[1]["ring_id"], 2)
    assert (sorted(update["users"]), update["reviews"]) == (CREW[0][1:], 40)


def test_a_ring_that_an_erasure_dissolves_closes_without_the_names():
    store = new_store()
    apply_records(store, logged(in_order(plain(days=12), ring(*CREW))))
    opened = searched(store)[-1]
    apply_records(store, [erasure(user) for user in CREW[0][:6]])
    (closing,) = searched(store)
    assert (closing["close_reason"], closing["hints"]) == ("dissolved", ["erased"])
    assert sorted(closing["users"]) == CREW[0][6:] and conforms(closing, "alert")
    assert not any(user in json.dumps(closing) for user in CREW[0][:6])

    def cells(alert):
        rows = zip(*alert["grid"].values(), strict=True)
        return {(alert["users"][user], *rest) for user, *rest in rows}

    assert cells(closing) == {cell for cell in cells(opened) if cell[0] in CREW[0][6:]}


def test_older_reviews_stay_out_of_the_markets_named_even_after_a_restore():
    store = new_store()
    apply_records(store, [*logged([review(1, "a"), review(1, "b")]), erasure(GONE, "a", day=5)])
    assert [len(it.history) for it in store.markets.by_name.values()] == [0, 1]
    store = new_store(snapshot_of(store), max_markets=2)
    taken = apply_records(store, logged([review(day, market) for day in (5, 6) for market in "ab"]))
    assert (taken.accepted, taken.erased, store.in_topics.has_erased_users) == (3, 1, True)
    taken = apply_records(store, [erasure(GONE, day=7), *logged([review(7, "beyond the limit")])])
    assert (taken.erased, taken.rejections, store.markets.reviews) == (1, [], 0)


def test_the_memory_of_an_erasure_ends_after_the_length_of_history():
    store = new_store()
    apply_records(store, [erasure(GONE)])
    for days, remembered in ((365, 1), (1, 0)):
        apply_records(store, [encoded("tick", length=days * DAY, flowing=True)])
        assert len(new_store(snapshot_of(store)).erased) == remembered


def test_an_erased_user_leaves_both_topics_and_stays_out(site):
    def is_stored():
        records = site.records(site.log_topic) + site.records(site.state_topic)
        return any(GONE.encode() in record.value for record in records)

    reviews = in_order(plain(days=12), ring(*CREW))
    theirs = [it for it in reviews if it.user == GONE]
    site.send(reviews)
    worker = site.start("--partitions", 2)
    caught_up(reviews, worker)
    assert GONE in eventually(site.alerts)[-1]["users"] and is_stored()
    site.send([{"action": "erase", "user_id": GONE}])
    eventually(lambda: sorted(site.alerts()[-1]["users"]) == CREW[0][1:])
    held = worker.metric("window_reviews")
    worker.kill()  # long before its hour is over
    assert is_stored()

    worker = site.start("--compact-every", "2s").ready()
    eventually(lambda: not is_stored())
    site.send(theirs)
    eventually(lambda: worker.metric("reviews_total", outcome="erased") == len(theirs))
    eventually(lambda: not is_stored())
    assert worker.metric("window_reviews") == held and not site.rejections()
    assert len({it["ring_id"] for it in site.alerts()}) == 1


def test_replay_sends_a_files_erasures_with_their_times(site, tmp_path):
    site.send(reviews := ring(*CREW, day=5))
    worker = site.start("--partitions", 1)
    caught_up(reviews, worker)
    rows = f"{GONE},,{(START + 8 * DAY) // 10**6},erase\nuser0,,,erase\n"
    (tmp_path / "requests.csv").write_text("user_id,product_id,timestamp,action\n" + rows)
    assert "0 reviews and 2 erasures" in site.run("replay", tmp_path / "requests.csv").stderr
    eventually(lambda: worker.metric("window_reviews") == 7 * 5)
    site.send([review(day=7), review(day=9)], partition=0)
    eventually(lambda: worker.metric("reviews_total", outcome="accepted") == len(reviews) + 1)
    assert worker.metric("reviews_total", outcome="erased") == 1


def test_a_dated_erasure_spares_later_reviews_that_came_before_it():
    store = new_store()
    apply_records(
        store, logged(in_order(plain(days=20), [review(day) for day in (5, 9, 11, 15, 40)]))
    )
    searched(store)
    apply_records(store, [erasure(GONE, day=10, dated=True)])
    searched(store)
    stored = reviews_in(
        [decoded(it, "state") for kind, it in snapshot_of(store) if kind == "reviews"]
    )
    held = [stored.columns.review(place, "default") for place in range(len(stored.offsets))]
    assert sorted(it for it in held if it.user == GONE) == [review(day) for day in (11, 15, 40)]
    apply_records(store, [erasure(GONE, day=10, dated=True), erasure(GONE, day=12)])
    assert not holds(snapshot_of(store), GONE)


def test_replay_keeps_an_erasures_date_on_a_topic_that_dates_its_records(site, tmp_path):
    site.replace(site.reviews, **{"message.timestamp.type": "LogAppendTime"})
    erase = {"action": "erase", "user_id": GONE, "timestamp": iso_text(START + 3 * DAY)}
    reviews = in_order(plain(days=6, per_month=300), [review(2), review(4), review(5)])
    rows = [erase, *(it.message() for it in reviews)]
    (file := tmp_path / "reviews.jsonl").write_text("\n".join(map(json.dumps, rows)))
    assert site.run("replay", file).returncode == 0
    caught_up(reviews, worker := site.start("--partitions=1"))
    assert worker.metric("window_reviews") == len(reviews) - 1
    site.send([review(2)])
    eventually(lambda: worker.metric("reviews_total", outcome="erased") == 1)
