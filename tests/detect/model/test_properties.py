"""Properties of the score itself, on seeded cases, with no search."""

import random
from dataclasses import fields
from itertools import pairwise

import numpy as np
import pytest

from ringwatch.detect.memory.graph import PRODUCTS, USERS
from ringwatch.detect.model.audience import Audience
from ringwatch.detect.model.parameters import Parameters
from ringwatch.units import DAY
from support.markets import START, generated, names, ring
from support.scores import assessed, market_of, members_of, search_of

MARKET = list(generated(days=200, per_month=600, look_alikes=()))
SHELF = sorted({it.product for it in MARKET})
SHAPES = [(8, 5), (20, 10), (150, 10), (20, 2), (30, 1)]


def crew(users, products, are_new):
    targets = names("target", products) if are_new else random.Random(users).sample(SHELF, products)
    return names("member", users), targets


def score(users, products, *streams):
    return assessed(users, products, MARKET, *streams).score


def any_account(rng, targets):
    """It reviews some of the targets, at any time and with any rating, and maybe other products."""
    day, days = rng.choice([150, 150, 120, 30, 170]), rng.choice([1, 3, 25])
    some = rng.sample(targets, min(rng.choice([1, 2, 2, 3, len(targets)]), len(targets)))
    others = rng.sample(sorted(set(SHELF) - set(targets)), rng.choice([0, 0, 2, 30]))
    elsewhere = ring(["stranger"], others, rng.choice([day, 20]), 20, rating=4)
    return ring(["stranger"], some, day, days, rating=rng.choice([1, 3, 5, 5])) + elsewhere


@pytest.mark.parametrize("are_new", [False, True])
@pytest.mark.parametrize("shape", SHAPES)
def test_one_more_account_lowers_a_score_by_little(shape, are_new):
    rng, (users, products) = random.Random(f"{shape}"), crew(*shape, are_new)
    reviews = ring(users, products, day=150, days=3)
    alone = score(users, products, reviews)
    lowest = min(score(users, products, reviews, any_account(rng, products)) for _ in range(25))
    # The worst is an honest account that reviews every target, and so shows them to be a series.
    assert alone - lowest < max(8, alone / 5) and lowest > 20


@pytest.mark.parametrize("are_new", [False, True])
@pytest.mark.parametrize(("products", "each"), [(5, 5), (10, 6), (10, 3), (2, 2), (1, 1)])
def test_more_members_of_the_same_kind_never_lower_a_score(products, each, are_new):
    rng, (users, targets) = random.Random(1), crew(1000, products, are_new)
    reviews = [ring([it], rng.sample(targets, each), day=150, days=3) for it in users]
    sizes = 8, 12, 20, 30, 60, 150, 400, 1000
    scores = [score(users[:size], targets, *reviews[:size]) for size in sizes]
    assert scores == sorted(scores) and scores[-1] > 2 * 20


@pytest.mark.parametrize("one_after_another", [False, True])
@pytest.mark.parametrize("shape", [(8, 5), (20, 10), (40, 1)])
def test_a_score_has_no_cliff_in_duration(shape, one_after_another):
    users, products = crew(*shape, are_new=True)
    reviews = ring(users, products, day=0, days=1)
    if one_after_another:
        reviews = [
            it._replace(time=START + users.index(it.user) * DAY // len(users)) for it in reviews
        ]

    def over(days):
        end = START + 199 * DAY
        stretched = [it._replace(time=end - int((it.time - START) * days)) for it in reviews]
        return score(users, products, stretched)

    scores = [over(5 * 1.08**step) for step in range(45)]  # from 5 to 148 days
    assert max(abs(longer - shorter) for shorter, longer in pairwise(scores)) < 4
    assert scores[0] > scores[-1]


@pytest.mark.parametrize("shape", SHAPES)
def test_a_score_does_not_depend_on_the_order_of_arrival(shape):
    users, products = crew(*shape, are_new=False)
    reviews = MARKET + ring(users, products, day=150, days=3)
    reviews = [it._replace(time=it.time // DAY * DAY) for it in reviews]
    shuffled = random.Random(1).sample(reviews, len(reviews))
    first, second = (assessed(users, products, it) for it in (reviews, shuffled))
    assert first.signals == pytest.approx(second.signals, abs=1e-6)
    assert sorted(first.log_odds) == pytest.approx(sorted(second.log_odds), abs=1e-5)


@pytest.mark.parametrize("are_new", [False, True])
@pytest.mark.parametrize("shape", [*SHAPES, (6, 30), (1000, 10)])
def test_no_signal_is_cancelled_by_a_large_one_against_it(shape, are_new):
    users, products = crew(*shape, are_new)
    reviews = ring(users, products, day=150, days=3, density=0.9, rating=1)
    assessment = assessed(sorted({it.user for it in reviews}), products, MARKET, reviews)
    assert sum(assessment.signals.values()) == pytest.approx(assessment.score)
    assert min(assessment.signals.values()) > -10


def test_the_released_signals_are_present():
    def signals(*shape):
        users, products = crew(*shape, are_new=False)
        return assessed(users, products, MARKET, ring(users, products, day=150)).signals.keys()

    assert signals(8, 5) == {
        "overlap",
        "relatedness",
        "timing",
        "ratings",
        "account_age",
        "selection",
    }
    assert signals(30, 1) >= {"volume", "popularity", "ratings"} <= signals(20, 2)


def test_a_product_that_no_member_reviewed_takes_the_rings_own_period():
    users, products = crew(8, 5, are_new=True)
    market = market_of(MARKET, ring(users, products, day=150, days=3))
    seed = members_of(market, users, [SHELF[0], *products, SHELF[-1]])
    audience = Audience(search_of(market).baseline, seed)
    assert np.all(audience.starts > START + 145 * DAY) and np.all(audience.ends < START + 158 * DAY)


def test_claimed_reviews_are_not_activity():
    users, products = crew(8, 5, are_new=True)
    market = market_of(MARKET, ring(users, products, day=150), ring(users, SHELF[:2], day=150))
    search, members = search_of(market), members_of(market, users, products)
    search.claim(members)
    view, end = search.view, market.history.clock
    assert view.degrees(USERS, members[USERS]).tolist() == [2] * 8
    assert view.degrees_during(USERS, members[USERS], START, end).tolist() == [2] * 8
    assert not view.degrees(PRODUCTS, members[PRODUCTS]).any()
    assert view.count_before(np.array([end])).tolist() == [view.reviews] == [len(MARKET) + 16]
    assert search_of(market).view.degrees(USERS, members[USERS]).tolist() == [7] * 8


def test_the_model_has_at_most_25_parameters():
    assert len(fields(Parameters)) <= 25


def test_stars_are_no_evidence_against_accounts_that_take_no_side():
    """In a market of five stars, honest heavy reviewers differ a little on every product."""
    rng, (users, products) = random.Random(1), crew(300, 150, are_new=True)
    market = [it._replace(rating=rng.choice([1, 4, 5, 5, 5, 5, 5, 5])) for it in MARKET]
    reviews = ring(users, products, day=0, days=200, density=0.05)
    reviews = [it._replace(rating=rng.choice([2, 3, 4, 4, 5])) for it in reviews]
    assert (
        assessed(sorted({it.user for it in reviews}), products, market, reviews).signals["ratings"]
        < 0
    )
