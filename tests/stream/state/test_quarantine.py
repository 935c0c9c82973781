"""An error in one market stops no other, and loses none of its reviews."""

import sys

import pytest

from ringwatch.detect.market import Market
from ringwatch.detect.memory.history import History
from ringwatch.stream.state.quarantine import carried_over
from ringwatch.stream.state.records import decoded, encoded
from ringwatch.stream.state.snapshots import finish_restore, load_entry
from ringwatch.stream.state.updates import apply_records
from support.cluster import caught_up, plain
from support.markets import expected, in_order, names, ring, rings_in
from support.stores import erasure, holds, logged, new_store, searched, snapshot_of
from support.tools import eventually

GONE = "mallory"
CREW = names("user", 8), names("product", 5)
BOTH = expected(CREW, market="bad") + expected(CREW, market="good")


def halves(market):
    """Neither holds the ring without the other."""
    crew = ring([*CREW[0], GONE], CREW[1], market=market)
    early = [it for it in crew if it.product in CREW[1][:2]]
    return in_order(plain(10, market=market), early), in_order(set(crew) - set(early))


@pytest.mark.parametrize(
    ("owner", "method"),
    [
        *((History, name) for name in ("add", "advance", "erase", "columns")),
        *((Market, name) for name in ("on_barrier", "next_step", "search")),
    ],
)
def test_a_market_that_fails_anywhere_is_whole_when_it_is_tried_again(monkeypatch, owner, method):
    (bad, more_bad), (good, more_good) = halves("bad"), halves("good")
    store = new_store()
    apply_records(store, logged(bad + good))
    first, log = snapshot_of(store), [*logged(more_bad + more_good), erasure(GONE)]
    usual = getattr(owner, method)

    def failing(self, *arguments):
        market = store.markets.by_name.get("bad")
        if market and self in (market, market.history):
            raise ZeroDivisionError
        return usual(self, *arguments)

    with monkeypatch.context() as patch:
        patch.setattr(owner, method, failing)
        store = new_store()
        for _, value in first:
            load_entry(store, value)
        finish_restore(store, {})
        apply_records(store, log)
        alerts = [it for it in searched(store) if it["market"] == "good"]
        snapshot_of(store)
    assert store.registry.quarantined == {"bad"} and rings_in(alerts) == BOTH[1:]

    kept = carried_over([value for _, value in first], "state", {"bad"}, store.erased)
    second = snapshot_of(store) + kept + carried_over(log, "log", {"bad"}, store.erased)
    assert holds(first, GONE) and not holds(second, GONE)
    healed = new_store(second)
    apply_records(healed, logged([]))
    assert rings_in(searched(healed)) == BOTH[:1]
    lengths = [len(it.history) for it in healed.markets.by_name.values()]
    assert lengths[0] == lengths[1] > 0


def test_salvage_keeps_progress_and_a_record_that_cannot_be_read():
    store = new_store()
    reviews, _, _ = logged(in_order(*halves("bad")))
    apply_records(store, [reviews, *logged([])])
    alerts = searched(store)
    apply_records(store, [reviews[:-1], erasure(GONE)])
    assert store.registry.quarantined == {"bad"} and GONE in alerts[-1]["users"]
    assert carried_over([reviews[:-1]], "log", {"bad"}, store.erased) == [("reviews", reviews[:-1])]
    progress = encoded("progress", offset=1, clocks={"bad": 7, "good": 8}, alerts=alerts)
    (market,) = new_store(
        carried_over([progress], "state", {"bad"}, store.erased)
    ).markets.by_name.values()
    (last,) = market.tracker.last.values()
    assert (market.history.clock, sorted(last["users"])) == (7, CREW[0])


FAULTY = """
from ringwatch.cli.main import main
from ringwatch.detect.market import Market

search = Market.search
Market.search = lambda self, *rest: 1 / 0 if self.name == "bad" else search(self, *rest)
main()
"""


def test_a_failed_market_raises_an_alarm_and_outlives_two_trims(site):
    def kinds_in_the_log():
        return {decoded(it.value, "log")["kind"] for it in site.records(site.log_topic)}

    def trimmed_of(user):
        def begins():
            return site.records(site.state_topic)[0].offset

        before = begins()
        site.send([{"action": "erase", "user_id": user}])
        eventually(lambda: begins() > before)
        eventually(lambda: kinds_in_the_log() <= {"mark", "input"})

    (bad, more_bad), (good, more_good) = halves("bad"), halves("good")
    faulty = sys.executable, "-c", FAULTY
    worker = site.start("--partitions=1", "--compact-every=1s", program=faulty)
    site.send(bad + good)
    eventually(lambda: worker.metric("markets_set_aside") == 1)
    trimmed_of("nobody")
    site.send(more_bad + more_good)
    eventually(lambda: worker.metric("reviews_total") == 2 * len(bad + more_bad))
    assert {it["market"] for it in eventually(site.alerts)} == {"good"}
    assert "Market 'bad' failed" in worker.log and "ZeroDivisionError" in worker.log
    trimmed_of(GONE)
    assert not any(GONE.encode() in it.value for it in site.records(site.state_topic))
    worker.stop()

    worker = site.start().ready()
    caught_up([it for it in more_bad if it.user != GONE], worker)
    eventually(lambda: BOTH[0] in rings_in(site.alerts()))
    held = {it.labels["market"]: it.value for it in worker.samples("window_reviews")}
    assert held["bad"] == held["good"] and not worker.metric("markets_set_aside")
