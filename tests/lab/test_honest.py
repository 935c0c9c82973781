import numpy as np
import pytest

from ringwatch.lab.honest import patterns
from ringwatch.lab.honest.market import honest_market, world_of
from ringwatch.lab.rows import YEAR

DAYS = 5 * YEAR


@pytest.fixture(scope="module")
def market():
    return honest_market(3000, DAYS, patterns.LOOK_ALIKES, np.random.default_rng(1))


@pytest.fixture
def world():
    return world_of(3000, DAYS, np.random.default_rng(1))


def spans(members, days):
    first, last = np.full(members.max() + 1, np.inf), np.full(members.max() + 1, -np.inf)
    np.minimum.at(first, members, days)
    np.maximum.at(last, members, days)
    return last - first


def rushes(visits, least=30):
    for product in np.flatnonzero(np.bincount(visits.products) >= least):
        yield np.sort(visits.days[visits.products == product])


def test_most_accounts_come_once_and_some_return_for_years(market):
    reviews, lives = np.bincount(market.users), spans(market.users, market.days)
    assert 0.6 < np.mean(reviews == 1) < 0.75 and reviews.max() > 200
    assert np.mean(lives > 30) > 0.1 and np.mean(lives > YEAR) > 0.04 and lives.max() > 4 * YEAR


def test_traffic_is_even_from_the_first_year_to_the_last(market):
    years = np.bincount((market.days // YEAR).astype(int))
    assert years == pytest.approx([3000 * YEAR / 30] * 5, rel=0.05)


def test_ratings_make_a_j_and_each_product_has_its_quality(market):
    stars = np.bincount(market.ratings)[1:] / len(market.ratings)
    assert stars == pytest.approx([0.09, 0.05, 0.09, 0.19, 0.58], abs=0.03)
    counts = np.bincount(market.products)
    means = np.bincount(market.products, market.ratings)[counts > 200] / counts[counts > 200]
    assert means.std() > 4 * market.ratings.std() / np.sqrt(200)


@pytest.mark.parametrize("name", patterns.LOOK_ALIKES)
def test_a_pattern_keeps_its_rate(world, name):
    pattern, _ = patterns.LOOK_ALIKES[name]
    assert len(pattern(world, 50).within(DAYS).days) == pytest.approx(50 * DAYS, rel=0.1)


def test_fans_go_through_a_series_for_years_and_crowd_its_sales(world):
    users, products, days = patterns.series(world, 1)
    parts = np.unique(products)
    assert 3 <= len(parts) <= 5
    starters, finishers = (set(users[products == parts[at]].tolist()) for at in (0, -1))
    assert finishers < starters and len(finishers) > len(starters) / 5
    weeks = np.bincount((days[(products == parts[0]) & (days > 0)] // 7).astype(int))
    assert np.mean(weeks > 0) > 0.8 and weeks.max() > 6 * np.median(weeks)


def test_a_towns_regulars_share_its_places_at_ordinary_times(world):
    users, products, days = patterns.towns(world, 4)
    users = np.unique(users, return_inverse=True)[1]
    regulars = np.flatnonzero(np.bincount(users) >= 25)
    assert len(regulars) > 30 and np.median(spans(users, days)[regulars]) > 2 * YEAR
    one, other = (set(products[users == it].tolist()) for it in regulars[:2])
    assert len(one & other) >= 5
    weeks = np.bincount((days // 7).astype(int))
    assert weeks.var() < 1.5 * weeks.mean()


def test_a_launch_is_a_new_product_that_fades(world):
    on_the_shelf = world.catalogue.products.used
    visits = patterns.launches(world, 5)
    assert visits.products.min() >= on_the_shelf
    ages = np.concatenate([days - days[0] for days in rushes(visits)])
    assert np.median(ages) < 7 and np.mean(ages > 30) > 0.1


@pytest.mark.parametrize("pattern", [patterns.sales, patterns.fame])
def test_a_rush_brings_old_and_new_accounts_to_a_product_with_a_past(world, pattern):
    everyday, rush = patterns.shopping(world, 150_000), pattern(world, 2)
    assert np.isin(rush.products, everyday.products).mean() > 0.9
    assert 0.2 < np.isin(rush.users, everyday.users).mean() < 0.6
    assert np.median([np.median(days) - days[0] for days in rushes(rush)]) < 14
