import random
from collections import Counter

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
    rng, angry = random.Random(1), ring(FLOOD + regulars, ["famous"], day=100, days=3)
    assert (
        surges(MARKET, [it._replace(rating=rng.choice([1] * 7 + [2, 2, 4])) for it in angry]) == []
    )


def test_accounts_that_were_opened_long_ago_and_never_used_are_still_a_flood():
    flood = ring(FLOOD, [TARGET], day=100, days=6)
    ((_, users, _),) = rings_in(
        surges(MARKET, [it._replace(created=START - 900 * DAY) for it in flood])
    )
    assert set(FLOOD) <= set(users)


def test_accounts_that_first_wrote_an_innocent_review_are_still_a_flood():
    shelf = random.Random(1).choices(sorted({it.product for it in MARKET} - {TARGET}), k=len(FLOOD))
    innocent = [
        ring([user], [it], day=90, days=9, rating=4) for user, it in zip(FLOOD, shelf, strict=True)
    ]
    counts = Counter(it.product for it in MARKET if it.time < START + 90 * DAY)
    middling = counts.most_common()[len(counts) // 4][0]
    ((_, users, _),) = rings_in(surges(MARKET, *innocent, ring(FLOOD, [middling], day=100, days=3)))
    assert set(FLOOD) <= set(users)


def test_a_flood_on_two_products_is_one_surge():
    alerts = surges(MARKET, ring(FLOOD[:20], ["left", "right"], day=100, days=4))
    assert rings_in(it for it in alerts if it["product_count"] == 2) == expected(
        (FLOOD[:20], ["left", "right"])
    )
    assert alerts[-1]["kind"] == "surge" and conforms(alerts[-1], "alert")
    assert any(it["summary"].startswith("Two products got 40 reviews") for it in alerts)


@pytest.mark.parametrize("size", [150, 1500])
def test_a_giveaway_is_no_surge_at_any_size(size):
    rng = random.Random(size)
    regulars = rng.sample(sorted({it.user for it in MARKET[:2500]}), size // 4)
    takers = ring(names("new", size - len(regulars)) + regulars, [TARGET], day=100, days=7)
    stars = [it.rating for it in MARKET]
    assert surges(MARKET, [it._replace(rating=rng.choice(stars)) for it in takers]) == []


@pytest.mark.parametrize("seed", range(2))
def test_a_flood_of_sixty_days_keeps_one_id_and_stays_open(seed):
    flood = ring(users := names(f"once{seed}-", 400), [TARGET], day=85, days=60)
    alerts = [it for it in surges(MARKET, flood) if it["products"] == [TARGET]]
    assert len({it["ring_id"] for it in alerts}) == 1
    assert [it["status"] for it in alerts] == ["opened"] + ["updated"] * (len(alerts) - 1)
    assert set(users) <= set(alerts[-1]["users"])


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
