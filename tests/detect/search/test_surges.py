import random

import pytest

from ringwatch.units import DAY, iso_time
from support.markets import BOTH, START, expected, generated, names, ring, rings_in, scan
from support.tools import conforms

MARKET = list(generated(days=150, per_month=900, look_alikes=()))
TARGET = max({it.product for it in MARKET}, key=[it.product for it in MARKET].count)
FLOOD = names("once", 30)


def surges(*streams, **settings):
    return scan(*streams, kinds=frozenset(["surge"]), **settings)


@pytest.mark.parametrize("rating", [1, 4, 5])
def test_a_flood_is_one_alert_that_speaks_of_the_product(rating):
    alerts = surges(MARKET, ring(FLOOD, [TARGET], day=100, days=6, rating=rating))
    ((_, users, products),) = rings_in(alerts)
    assert products == [TARGET] and set(FLOOD) <= set(users) and len(users) <= 36
    assert alerts[-1]["close_reason"] == "expired"
    peak = alerts[-2]
    assert peak["kind"] == "surge" and conforms(peak, "alert")
    assert peak["summary"].startswith("One product got") and "may be genuine" in peak["summary"]
    assert iso_time(peak["timeline"]["start"]) <= START
    earlier = [it for it in MARKET if it.product == TARGET and it.time < START + 90 * DAY]
    assert sum(peak["timeline"]["others"]) >= len(earlier) > 20


def test_surges_are_reported_only_when_asked_for():
    assert scan(MARKET, ring(FLOOD, [TARGET], day=100, rating=1)) == []


def test_without_ratings_a_flood_still_shows():
    reviews = [it._replace(rating=None) for it in MARKET + ring(FLOOD, ["obscure"], day=100)]
    assert rings_in(surges(reviews)) == expected((FLOOD, ["obscure"]))


def test_a_scandal_that_moves_the_regulars_too_is_no_surge():
    regulars = random.Random(1).sample(sorted({it.user for it in MARKET[:2500]}), 40)
    assert surges(MARKET, ring(FLOOD + regulars, ["famous"], day=100, days=3, rating=1)) == []


def test_old_accounts_are_no_surge_if_their_age_is_sent():
    flood = ring(FLOOD, [TARGET], day=100, rating=1)
    assert surges(MARKET, [it._replace(created=START - 900 * DAY) for it in flood]) == []


def test_a_markets_first_days_raise_none():
    assert surges(MARKET, ring(FLOOD, ["hit"], day=0, days=2)) == []


def test_deleting_its_reviews_closes_it():
    flood = ring(FLOOD, ["obscure"], day=100, rating=1)
    alerts = surges(
        MARKET, flood, [it._replace(time=it.time + 3 * DAY, deleted=True) for it in flood]
    )
    assert [it["close_reason"] for it in alerts] == [None, "dissolved"]


def test_a_surge_that_was_the_start_of_a_ring_keeps_its_id():
    jobs = [ring(FLOOD, [f"job{n}"], day=80 + 10 * n, rating=1) for n in range(4)]
    alerts = scan(MARKET, *jobs, kinds=BOTH)
    assert (alerts[0]["kind"], alerts[-1]["kind"]) == ("surge", "ring")
    assert rings_in(alerts) == expected((FLOOD, names("job", 4)))
