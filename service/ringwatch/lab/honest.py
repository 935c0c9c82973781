"""A generated market with no fraud in it, and with the things that look a little like fraud.

Most users review once and a few review hundreds of times. Popularity is heavy-tailed, some products
launch with a rush, users favour a category, and some products come in series.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ringwatch.units import DAY, SECOND

Numbers = NDArray[np.int64]
DAY_SECONDS = DAY // SECOND

_ACTIVITY_EXPONENT, _MOST_REVIEWS_A_MONTH = 2.7, 150
_POPULARITY_EXPONENT, _POPULARITY_OFFSET = 0.95, 10
_REVIEWS_PER_PRODUCT = 5  # in a month, on average
_CATEGORIES, _IN_CATEGORY = 12, 0.5
_SERIES_LENGTH, _SERIES_EVERY, _READS_ON = 4, 40, 0.25
_LAUNCH_SHARE, _LAUNCH_DAYS, _LAUNCH_REVIEWS = 0.06, 3, 40
_STARS = (0.09, 0.05, 0.09, 0.19, 0.58)


class Rows(NamedTuple):
    users: Numbers
    products: Numbers
    seconds: Numbers  # from the start
    ratings: Numbers


def joined(parts: list[Rows]) -> Rows:
    return Rows(*(np.concatenate(column) for column in zip(*parts, strict=True)))


def honest_market(per_month: int, days: int, rng: np.random.Generator) -> Rows:
    total, length = max(per_month * days // 30, 1), days * DAY_SECONDS
    catalogue = _CATEGORIES * max(per_month // _REVIEWS_PER_PRODUCT // _CATEGORIES, 10)
    users, seconds = _visits(total, days, rng)
    products = _choices(users, catalogue, rng)
    _launch(products, seconds, catalogue, length, rng)
    rows = Rows(users, products, seconds, rng.choice(5, total, p=_STARS) + 1)
    return joined([rows, *_sequels(rows, catalogue, length, rng)])


def _visits(total: int, days: int, rng: np.random.Generator) -> tuple[Numbers, Numbers]:
    """Each review's user and time. A user is about for a month or so, in a few sittings."""
    activity = np.minimum(rng.zipf(_ACTIVITY_EXPONENT, total), _MOST_REVIEWS_A_MONTH)
    users = np.repeat(np.arange(total), activity)[:total]
    new_sitting = (rng.random(total) < 0.5) | (np.diff(users, prepend=-1) > 0)
    sittings = np.cumsum(new_sitting) - 1
    day = rng.uniform(0, days, total)[users] + rng.normal(0, 10, total)[sittings]
    return users, (day * DAY_SECONDS + rng.uniform(0, 1800, total)).astype(int) % (
        days * DAY_SECONDS
    )


def _choices(users: Numbers, catalogue: int, rng: np.random.Generator) -> Numbers:
    """A product's number is its rank, and the remainder of that is its category."""
    popularity = (np.arange(catalogue) + _POPULARITY_OFFSET) ** -_POPULARITY_EXPONENT
    products = rng.choice(catalogue, len(users), p=popularity / popularity.sum())
    favourite = rng.integers(_CATEGORIES, size=len(users))[users]
    loyal = rng.random(len(users)) < _IN_CATEGORY
    return np.where(loyal, products - products % _CATEGORIES + favourite, products)


def _launch(
    products: Numbers, seconds: Numbers, catalogue: int, length: int, rng: np.random.Generator
) -> None:
    """Turn some reviews to new products, which fade within days."""
    launches = int(len(products) * _LAUNCH_SHARE / _LAUNCH_REVIEWS) + 1
    sizes = (_LAUNCH_REVIEWS / 2 * (1 + rng.pareto(2, launches))).astype(int)
    launched = np.repeat(np.arange(launches), sizes)
    moments = rng.uniform(0, length, launches)[launched]
    moments += rng.exponential(_LAUNCH_DAYS * DAY_SECONDS, len(launched))
    order = np.argsort(seconds, kind="stable")
    nearest = seconds[order].searchsorted(moments)
    in_time = nearest < len(order)
    products[order[nearest[in_time]]] = catalogue + launched[in_time]


def _sequels(rows: Rows, catalogue: int, length: int, rng: np.random.Generator) -> list[Rows]:
    """Some who review the first of a series go on to the next."""
    going_on = (rows.products % _SERIES_EVERY == 7) & (rows.products < catalogue - _SERIES_LENGTH)
    sequels = []
    for _ in range(_SERIES_LENGTH - 1):
        later = rows.seconds + rng.integers(7 * DAY_SECONDS, size=len(rows.seconds))
        going_on &= (rng.random(len(later)) < _READS_ON) & (later < length)
        rows = Rows(
            rows.users[going_on],
            rows.products[going_on] + 1,
            later[going_on],
            rows.ratings[going_on],
        )
        sequels.append(rows)
        going_on = np.ones(len(rows.users), bool)
    return sequels
