"""Fraud of the shapes that real markets have, among honest patterns that resemble it."""

import random

import pytest

from ringwatch.detect.markets import Allowlist, Markets
from ringwatch.events.arrays import ReviewArrays
from ringwatch.lab.evaluation import against_truth
from ringwatch.settings import Detection
from ringwatch.units import DAY, iso_time
from support.markets import BOTH, START, expected, generated, names, ring, rings_in, scan
from support.tools import conforms

CREW = USERS, PRODUCTS = names("user", 12), names("product", 8)
QUIET = list(generated(days=200, per_month=600, look_alikes=()))


@pytest.mark.slow
def test_each_campaign_is_one_alert():
    market = generated(460, per_month=1200, campaigns=["drip", "relay", "slow", "pool", "surge"])
    alerts = scan(market, kinds=BOTH)
    figures = against_truth(alerts, market.rings)
    assert (figures["rings_found"], figures["surges_found"]) == (4, 1)
    assert figures["false_rings"] == 0 and figures["false_surges"] <= 1
    assert len(rings_in(alerts)) == 5 + figures["false_surges"] and figures["recall"] > 0.95
    for alert in alerts[::10]:
        assert conforms(alert, "alert")
        assert alert["score"] == pytest.approx(sum(alert["signals"].values()))
        assert sum(alert["timeline"]["ring"]) == alert["reviews"]


@pytest.mark.parametrize("pattern", ["series", "towns", "launches", "sales", "fame"])
@pytest.mark.slow
def test_an_innocent_pattern_raises_no_alert(pattern):
    assert scan(generated(240, per_month=1500, look_alikes=[pattern]), kinds=BOTH) == []


@pytest.mark.parametrize(
    "rate", [lambda stars: None, lambda stars: float(stars > 3), lambda stars: 5 * stars - 15]
)
def test_a_slow_ring_needs_history_and_no_particular_scale(rate):
    reviews = [it._replace(rating=rate(it.rating)) for it in QUIET + ring(*CREW, 10, 180, 0.8)]
    assert rings_in(scan(reviews, step=5 * DAY)) == expected(CREW)
    assert scan(reviews, step=5 * DAY, history=0) == []


def test_a_crew_that_rests_comes_back_under_its_id():
    later = names("later", 4)
    alerts = scan(QUIET, ring(*CREW, day=20), ring(USERS, later, day=120))
    assert [it["status"] for it in alerts] == ["opened", "closed", "opened", "closed"]
    assert [it["revision"] for it in alerts] == [1, 2, 3, 4]
    assert rings_in(alerts) == expected((USERS, PRODUCTS + later))
    assert iso_time(alerts[2]["timeline"]["start"]) <= START + 20 * DAY


def test_deletions_reach_into_history():
    first, last = ring(*CREW, day=10, days=60, density=0.4), ring(*CREW, 120, 60, 0.4)
    deletions = [it._replace(time=START + 110 * DAY, deleted=True) for it in first]

    def after_the_deletions(*streams):
        alert = scan(QUIET, *streams, step=10 * DAY)[-1]
        return alert["users"], alert["grid"], alert["score"]

    assert after_the_deletions(first, deletions, last) == after_the_deletions(last)
    assert after_the_deletions(first, last) != after_the_deletions(last)


def test_with_one_date_agreement_tells_colluders_from_heavy_reviewers():
    rng, market = random.Random(1), list(generated(60, per_month=3000, look_alikes=()))
    shelf, stars = sorted({it.product for it in market})[:60], [it.rating for it in market]
    keen = [
        it._replace(rating=rng.choice(stars)) for it in ring(names("keen", 40), shelf, density=0.15)
    ]
    agreeing = [it._replace(rating=5) for it in keen]

    def named(reviews):
        alerts = scan([it._replace(time=START) for it in market + reviews])
        return {user for alert in alerts for user in alert["users"]}

    assert named(keen) == set()
    assert len(named(agreeing) & set(names("keen", 40))) >= 36


def test_account_created_counts_for_and_against():
    def age(created):
        reviews = [it._replace(created=created) for it in ring(*CREW, day=100)]
        others = [it._replace(created=START - 900 * DAY) for it in QUIET]
        return scan(others, reviews, step=10 * DAY)[0]["signals"]["account_age"]

    assert age(START + 99 * DAY) == age(None) > 2 > 0 > age(START - 900 * DAY)


def test_being_new_is_no_evidence_in_a_new_market():
    assert abs(scan(QUIET[:600], ring(*CREW, day=8))[0]["signals"]["account_age"]) < 1


def test_history_is_shed_before_the_window():
    markets = Markets(Detection(max_reviews=1000), Allowlist())
    market = markets.admit("default")
    market.add(ReviewArrays.of(QUIET))
    market.history.advance(START + 200 * DAY)
    in_window = market.history.in_window
    while markets.overfull():
        assert market.make_room().window == 0
    assert 0 < in_window == market.history.in_window < len(market.history) <= 1000


def test_a_placeholder_is_never_named_without_a_warning():
    (alert, *_) = scan(QUIET[:600], ring([*USERS, "NULL"], PRODUCTS))
    assert alert["hints"] == ["placeholder"] and "placeholder" in alert["summary"]
