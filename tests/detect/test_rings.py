import math
import random
import threading
from collections import Counter

import pytest

from ringwatch.detect.budget import SearchCancelledError
from ringwatch.detect.markets import Allowlist, Markets
from ringwatch.detect.model.score import Assessment
from ringwatch.detect.search.context import Search
from ringwatch.events.arrays import ReviewArrays
from ringwatch.lab.evaluation import against_truth
from ringwatch.lab.simulation import Shape
from ringwatch.settings import Detection
from ringwatch.units import DAY, iso_text
from support.brute_force import is_maximal_block
from support.markets import BOTH, START, expected, generated, in_order, names, ring, rings_in, scan
from support.scores import market_of, one_search
from support.tools import conforms

CREW = USERS, PRODUCTS = names("user", 8), names("product", 5)
QUIET = list(generated(days=50))


def story(alerts):
    return [
        (it["status"], it["user_count"], it["product_count"], it["close_reason"]) for it in alerts
    ]


@pytest.mark.parametrize("seed", range(3))
def test_a_quiet_market_raises_no_alert(seed):
    assert scan(generated(days=45, per_month=8000, seed=seed)) == []


@pytest.mark.parametrize("seeding", ["top", "enumerate"])
@pytest.mark.slow
def test_a_crowd_of_disguised_rings_is_found_whole_and_apart(seeding):
    shapes = [
        Shape(100, 50, 0.25),
        Shape(40, 15, 0.8),
        Shape(8, 5, 1),
        Shape(6, 6, 0.9),
        Shape(10, 6, 1),
    ]
    market = generated(days=12, shapes=shapes, per_month=15_000)
    alerts = scan(market, seeding=seeding)
    figures = against_truth(alerts, market.rings)
    assert len(rings_in(alerts)) == figures["rings_found"] == 5 and figures["f1"] > 0.98
    assert all(conforms(alert, "alert") and not alert["hints"] for alert in alerts)


def test_a_ring_that_is_most_of_its_market():
    crew = names("user", 150), names("product", 150)
    ((_, users, products),) = rings_in(scan(generated(30, per_month=400), ring(*crew, 20, 5, 0.1)))
    assert set(users) == set(crew[0]) and set(products) == set(crew[1])


def test_a_ring_that_is_all_of_its_market():
    assert rings_in(scan(ring(*CREW))) == expected(CREW)


@pytest.mark.parametrize("rating", [None, 1])
def test_neither_ratings_nor_a_burst_are_required(rating):
    assert rings_in(scan(QUIET, ring(*CREW, day=20, days=28, rating=rating))) == expected(CREW)


def test_users_and_products_are_different_things():
    digits = names("", 8), names("", 5)
    assert rings_in(scan(QUIET, ring(*digits))) == expected(digits)


def test_each_market_has_its_own_rings():
    halves = [it._replace(market="other") if it.product < "product2" else it for it in ring(*CREW)]
    assert rings_in(scan(QUIET, halves)) == expected((USERS, PRODUCTS[2:]))


def test_the_evidence_is_true():
    reviews = ring(names("user", 12), names("product", 7), density=0.85)
    outsider = reviews[0]._replace(user="outsider", time=START + 3 * DAY)
    alert, pairs = scan(QUIET, reviews, [outsider])[0], {(it.user, it.product) for it in reviews}
    times = [it.time for it in reviews]
    assert (alert["reviews"], alert["density"]) == (len(pairs), round(len(pairs) / 84, 4))
    assert (alert["first_review"], alert["last_review"]) == (
        iso_text(min(times)),
        iso_text(max(times)),
    )
    assert alert["expected_reviews"] < 1 and alert["ratings"]["mean"] == 5
    for user, share in zip(alert["users"], alert["user_shares"], strict=True):
        assert share == round(sum(user == it for it, _ in pairs) / 7, 3)
    cells = zip(alert["grid"]["users"], alert["grid"]["products"], strict=True)
    assert {(alert["users"][row], alert["products"][column]) for row, column in cells} == pairs
    assert (sum(alert["timeline"]["ring"]), sum(alert["timeline"]["others"])) == (len(pairs), 1)
    assert [block["model"] for block in alert["blocks"]] == ["biplex", "defective_biclique"]
    for block in alert["blocks"]:
        members = frozenset(block["users"]), frozenset(block["products"])
        assert is_maximal_block(pairs, *members, block["k"], block["model"] != "biplex")
    assert alert["summary"].startswith(
        f"12 accounts wrote {len(pairs)} reviews of the same 7 products"
    )


def test_a_ring_opens_grows_stays_silent_and_expires_under_one_id():
    alerts = scan(QUIET, ring(*CREW, day=5), ring(names("recruit", 3), PRODUCTS, day=9))
    assert story(alerts) == [
        ("opened", 8, 5, None),
        ("updated", 11, 5, None),
        ("closed", 11, 5, "expired"),
    ]
    assert [(it["ring_id"], it["revision"]) for it in alerts] == [
        (alerts[0]["ring_id"], n) for n in (1, 2, 3)
    ]
    assert alerts[-1]["users"] == alerts[-2]["users"]


def test_deleted_reviews_close_a_ring_or_keep_it_from_opening():
    def deleted(after):
        return [it._replace(time=it.time + after, deleted=True) for it in ring(*CREW)]

    alerts = scan(QUIET, ring(*CREW), deleted(3 * DAY))
    assert story(alerts) == [("opened", 8, 5, None), ("closed", 8, 5, "dissolved")]
    assert scan(QUIET, ring(*CREW), deleted(0)) == []


def test_in_a_merge_the_older_ring_keeps_its_id():
    other = names("other", 8), names("thing", 5)
    across = ring(USERS, other[1], day=34), ring(other[0], PRODUCTS, day=34)
    older, newer, *last = scan(QUIET, ring(*CREW, day=30), ring(*other, day=32), *across)
    assert story(last) == [("updated", 16, 10, None), ("closed", 8, 5, "merged")]
    assert last[0]["ring_id"] == last[1]["merged_into"] == older["ring_id"] != newer["ring_id"]


def test_users_may_work_in_two_rings():
    first, second = (
        (names("a", 20), names("x", 8)),
        ([*names("a", 2), *names("b", 7)], names("y", 5)),
    )
    assert rings_in(scan(QUIET, ring(*first), ring(*second))) == expected(first, second)


def test_a_borderline_ring_does_not_flap():
    reviews = ring(*CREW, day=25)
    score = scan(QUIET, reviews)[0]["score"]
    assert story(scan(QUIET, reviews, threshold=score - 0.1)) == [("opened", 8, 5, None)]
    assert scan(QUIET, reviews, threshold=2 * score) == []


def test_mirrored_reviews_are_hinted_and_those_that_share_a_date_by_chance_are_not():
    mirrored = [it._replace(time=START + USERS.index(it.user) * DAY) for it in ring(*CREW)]
    assert all("mirrored" in alert["hints"] for alert in scan(QUIET, mirrored))
    busy = ring(USERS, names("product", 30), days=3, rating=None)
    alerts = scan(QUIET, [it._replace(time=it.time // DAY * DAY) for it in busy])
    assert alerts and not any(alert["hints"] for alert in alerts)


def test_the_allowlist_is_left_out():
    assert scan(QUIET, ring(*CREW), allowlist=Allowlist(users=USERS[:4])) == []
    alerts = scan(QUIET, ring(*CREW), allowlist=Allowlist(PRODUCTS, [PRODUCTS[0], "unknown"]))
    assert rings_in(alerts) == expected((USERS, PRODUCTS[1:]))


def test_the_keenest_readers_of_a_series_are_no_ring():
    readers = names("reader", 1000)
    books = [ring(readers[: 1000 // 4**n], [f"book{n}"], day=0, days=30) for n in range(4)]
    assert scan(generated(30, per_month=40_000), *books) == []


def test_the_busiest_fans_of_a_category_are_no_ring_and_hide_none():
    rng, market = random.Random(1), list(generated(20, per_month=60_000))
    category = names("hobby", 25)
    for number, activity in enumerate([40] * 60 + [2] * 3000):
        for review in rng.sample(market, activity):
            product = rng.choice(category) if rng.random() < 0.3 else review.product
            market.append(review._replace(user=f"fan{number}", product=product))
    assert scan(market, step=30 * DAY) == []
    crew = names("user", 20), category[:10]
    assert rings_in(scan(market, ring(*crew, day=0, days=20), step=30 * DAY)) == expected(crew)


def test_a_hard_market_says_that_its_search_was_cut_short():
    alerts = scan(QUIET, ring(names("u", 60), names("p", 60), density=0.7), search_budget=5)
    assert alerts[0]["hints"] == ["search_incomplete"] and alerts[0]["user_count"] == 60
    assert not any(block["complete"] for block in alerts[0]["blocks"])


def test_arrival_order_and_redelivery_change_no_alert():
    reviews = in_order(generated(40, [Shape(30, 12, 0.5), Shape(7, 5, 0.9)]))
    by_day = [it._replace(time=it.time // DAY * DAY) for it in reviews]
    shuffled = random.Random(1).sample(by_day * 2, 2 * len(by_day))
    assert scan(by_day) == scan(shuffled) != []


def test_a_search_that_is_cancelled_after_accepting_a_ring_changes_nothing(monkeypatch):
    streams = QUIET[:900], ring(*CREW), ring(names("other", 9), names("thing", 6))
    market, cancel, accept = market_of(*streams), threading.Event(), Search.accept
    with monkeypatch.context() as patch:
        patch.setattr(Search, "accept", lambda *args: (accept(*args), cancel.set()))
        with pytest.raises(SearchCancelledError):
            market.search(market.history.clock, cancel)
    assert not market.tracker.last
    alerts = market.search(market.history.clock, threading.Event()).alerts
    assert len(alerts) == 2 and alerts == one_search(*streams).alerts


def test_proposing_changes_nothing_until_it_is_applied():
    market, never = market_of(QUIET[:900], ring(*CREW)), threading.Event()
    outcome = market.propose(never)
    assert outcome.alerts == market.propose(never).alerts != []
    market.apply(outcome)
    assert market.propose(never).alerts == []


def test_an_error_in_scoring_one_candidate_loses_no_other(monkeypatch):
    other, signals = (names("other", 9), names("thing", 6)), Assessment._signals

    def failing(self):
        return signals(self) if len(self.users) != 9 else {"overlap": math.nan}

    monkeypatch.setattr(Assessment, "_signals", failing)
    outcome = one_search(QUIET[:900], ring(*CREW), ring(*other))
    assert rings_in(outcome.alerts) == expected(CREW)
    assert outcome.errors and all(isinstance(it, ArithmeticError) for it in outcome.errors)


def test_an_open_ring_stays_as_it_was_while_its_scoring_fails(monkeypatch):
    market, never = market_of(QUIET[:900], ring(*CREW)), threading.Event()
    (opened,) = market.search(market.history.clock, never).alerts
    market.add(ReviewArrays.of(ring(["recruit"], PRODUCTS, day=19)))
    with monkeypatch.context() as patch:
        patch.setattr(Assessment, "_signals", lambda self: 1 / 0)
        outcome = market.search(START + 20 * DAY, never)
    assert outcome.errors and not outcome.alerts
    (updated,) = market.search(START + 30 * DAY, never).alerts
    assert (updated["ring_id"], updated["user_count"]) == (opened["ring_id"], 9)


def test_the_threshold_only_filters_a_search():
    shapes = [Shape(60, 30, 0.3), Shape(20, 10, 0.9), Shape(8, 5, 1), Shape(5, 4, 0.9)] * 2
    reviews = list(generated(days=25, shapes=shapes, per_month=3000))
    everything = one_search(reviews, threshold=5, kinds=BOTH).alerts
    scores = sorted(it["score"] for it in everything)
    assert len(scores) >= 7 and scores[0] < 20
    for threshold in (scores[0] + 1, 20, scores[-3] - 1, scores[-1] + 1):
        alerts = one_search(reviews, threshold=threshold, kinds=BOTH).alerts
        assert alerts == [it for it in everything if it["score"] >= threshold]


@pytest.mark.slow
def test_a_ring_that_gains_three_accounts_a_day_keeps_one_id_and_stays_open():
    recruits = names("recruit", 300)
    days = [ring(recruits[3 * n : 3 * n + 3], PRODUCTS, day=20 + n) for n in range(100)]
    alerts = scan(generated(120, per_month=600), ring(*CREW, day=19), *days, kinds=BOTH)
    assert [it["status"] for it in alerts] == ["opened"] + ["updated"] * (len(alerts) - 1)
    assert rings_in(alerts) == expected((USERS + recruits, PRODUCTS))


@pytest.mark.parametrize("size", [30, 150, 1000])
def test_uneven_effort_hides_no_ring_of_any_size(size):
    reviews = ring(names("user", size), products := names("product", 10), day=40, density=0.4)
    ((_, users, named),) = rings_in(scan(QUIET, reviews))
    counts = Counter(it.user for it in reviews)
    assert named == products and set(users) == {it for it in counts if counts[it] > 1}


def test_a_product_that_everyone_reviews_hides_no_ring_and_is_not_named():
    reviews = QUIET + ring(*CREW, day=30)
    shop = [it._replace(product="shop") for it in {it.user: it for it in reviews}.values()]
    assert rings_in(scan(reviews, shop)) == expected(CREW)


def test_the_largest_market_makes_room_when_memory_is_short():
    markets = Markets(Detection(max_memory=1), Allowlist())
    small, large = markets.admit("small"), markets.admit("large")
    small.add(ReviewArrays.of(QUIET))
    assert markets.overfull() is None
    large.add(ReviewArrays.of(list(generated(20, per_month=45_000))))
    large.history.advance(START + 21 * DAY)
    while market := markets.overfull():
        assert market is large and market.make_room().window > 0
    assert len(large.history) > 5000 and len(small.history) == len(QUIET)
