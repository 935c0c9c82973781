"""Why honest people review what they do: everyday shopping, and five things that resemble fraud.

A pattern makes about `rate` reviews a day, some of which may fall outside the stream.
"""

from typing import NamedTuple

import numpy as np

from ringwatch.lab.honest.accounts import Accounts, Habit
from ringwatch.lab.honest.catalogue import CATEGORIES, Catalogue
from ringwatch.lab.rows import MONTH, YEAR, Days, Integers, owners

REVIEWS_PER_VISIT = 1.36
"""The mean of the power law below."""

_VISIT_EXPONENT, _LONGEST_VISIT, _VISIT_DAYS = 3, 40, 1 / 48
_IN_CATEGORY = 0.5
_RUN_UP = MONTH  # what began before the stream is still going on in it

_SERIES_RATE, _SERIES_SALES_A_YEAR, _SERIES_SALE_DAYS, _IN_A_SALE = 1.0, 2.5, 7, 0.3
_READS_ON = (0.5, 0.8, 0.85, 0.9)  # whoever takes the second part mostly finishes
_PARTS_READ = 2.23  # the mean that follows, over series of 3 to 5
_TOWN_RATE, _REGULARS = 4.0, Habit(0.6, 40, 3 * YEAR)


class World(NamedTuple):
    """What every pattern draws from, for a stream of so many days."""

    days: int
    accounts: Accounts
    catalogue: Catalogue
    rng: np.random.Generator


class Visits(NamedTuple):
    """Reviews that have no rating yet."""

    users: Integers
    products: Integers
    days: Days

    def within(self, days: int) -> "Visits":
        """Those that fall in a stream of so many days."""
        kept = (self.days >= 0) & (self.days < days)
        return Visits(self.users[kept], self.products[kept], self.days[kept])


def shopping(world: World, count: int) -> Visits:
    """Exactly `count` reviews. A visit leaves one or a few, often in the user's own category."""
    rng = world.rng
    sizes = np.minimum(rng.zipf(_VISIT_EXPONENT, count), _LONGEST_VISIT)
    visits = owners(sizes)[:count]
    begun = rng.uniform(0, world.days - _VISIT_DAYS, visits[-1] + 1)
    users = world.accounts.visitors(begun)[visits]
    days = begun[visits] + rng.uniform(0, _VISIT_DAYS, count)
    ranks = world.catalogue.ranks(count)
    loyal = rng.random(count) < _IN_CATEGORY
    ranks[loyal] += users[loyal] % CATEGORIES - ranks[loyal] % CATEGORIES
    return Visits(users, world.catalogue.holders(ranks, days), days)


def series(world: World, rate: float) -> Visits:
    """Fans go through 3 to 5 related products in order, some in a weekend and some over months.

    They keep coming for years, and most thickly in their series' sales.
    """
    rng, length = world.rng, world.days + _RUN_UP
    followed = owners(rng.poisson(_rates(rng, rate, _SERIES_RATE) * length / _PARTS_READ))
    parts = rng.integers(3, 6, followed.max(initial=0) + 1)
    firsts = world.catalogue.products.take(int(parts.sum()))[np.cumsum(parts) - parts]
    days = rng.uniform(-_RUN_UP, world.days, len(followed))

    # A series has a sale in every season, at its own time, and bargain hunters wait for it.
    season = YEAR / _SERIES_SALES_A_YEAR
    sales = rng.uniform(0, season, len(parts))[followed]
    sales += np.round((days - sales) / season) * season
    hunters = rng.random(len(days)) < _IN_A_SALE
    days[hunters] = sales[hunters] + rng.uniform(0, _SERIES_SALE_DAYS, hunters.sum())

    fans = world.accounts.visitors(days)
    pace = rng.lognormal(np.log(4), 1.2, len(fans))  # days from one part to the next
    read, reading = [Visits(fans, firsts[followed], days)], np.ones(len(fans), bool)
    for part, chance in enumerate(_READS_ON, 1):
        reading &= (rng.random(len(fans)) < chance) & (part < parts[followed])
        days = days + rng.exponential(pace)
        read.append(Visits(fans[reading], firsts[followed[reading]] + part, days[reading]))
    return together(read)


def towns(world: World, rate: float) -> Visits:
    """Regulars work through the same local places for years, among people who pass through."""
    rng = world.rng
    rates = _rates(rng, rate, _TOWN_RATE)
    town = owners(rng.poisson(rates * world.days))
    days = rng.uniform(0, world.days, len(town))
    places = rng.integers(40, 121, len(rates))
    firsts = world.catalogue.products.take(int(places.sum()))[np.cumsum(places) - places]
    favoured = rng.random(len(town)) ** 2  # a few places are the ones that everybody tries
    products = firsts[town] + (favoured * places[town]).astype(np.int64)
    regulars = world.accounts.cohorts(len(rates))[town]
    regulars += world.accounts.members(days, _REGULARS, rates[town])
    local = rng.random(len(town)) < _REGULARS.share
    return Visits(np.where(local, regulars, world.accounts.visitors(days)), products, days)


def launches(world: World, rate: float) -> Visits:
    """A new product has a rush of a few days, and then a long tail."""
    rng = world.rng
    begun, rush = _rushes(world, rate, mean_size=50)
    fading = np.where(rng.random(len(rush)) < 0.7, 3, 4 * MONTH)
    days = begun[rush] + rng.exponential(fading)
    products = world.catalogue.products.take(len(begun))
    return Visits(world.accounts.visitors(days), products[rush], days)


def sales(world: World, rate: float) -> Visits:
    """A product that sells anyway is cheap for up to two weeks."""
    rng, catalogue = world.rng, world.catalogue
    begun, rush = _rushes(world, rate, mean_size=30)
    days = begun[rush] + rng.uniform(0, rng.uniform(3, 14, len(begun))[rush])
    products = catalogue.holders(catalogue.ranks(len(begun)), begun)
    return Visits(world.accounts.visitors(days), products[rush], days)


def fame(world: World, rate: float) -> Visits:
    """Any product, however obscure, is suddenly in the news. Some open an account just for it."""
    rng, catalogue = world.rng, world.catalogue
    begun, rush = _rushes(world, rate, mean_size=100)
    days = begun[rush] + rng.exponential(rng.uniform(3, 20, len(begun))[rush])
    products = catalogue.holders(rng.integers(catalogue.size, size=len(begun)), begun)
    return Visits(world.accounts.visitors(days, more_newcomers=0.2), products[rush], days)


LOOK_ALIKES = {
    "series": (series, 0.04),
    "towns": (towns, 0.06),
    "launches": (launches, 0.06),
    "sales": (sales, 0.03),
    "fame": (fame, 0.01),
}
"""Each pattern, and its share of the reviews. The rest is shopping."""


def together(parts: list[Visits]) -> Visits:
    """These visits, end to end."""
    return Visits(*(np.concatenate(column) for column in zip(*parts, strict=True)))


def _rates(rng: np.random.Generator, total: float, usual: float) -> Days:
    """A rate shared unevenly among as many as would each get about the usual one."""
    weights = rng.lognormal(0, 0.6, max(round(total / usual), 1))
    return total * weights / float(weights.sum())


def _rushes(world: World, rate: float, mean_size: int) -> tuple[Days, Integers]:
    """When each rush begins, and the rush of each review."""
    rng, spread = world.rng, 0.8
    count = rng.poisson(rate * (world.days + _RUN_UP) / mean_size)
    sizes = rng.poisson(mean_size * rng.lognormal(-(spread**2) / 2, spread, count))
    return rng.uniform(-_RUN_UP, world.days, count), owners(sizes)
