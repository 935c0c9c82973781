"""A generated market with camouflaged rings planted in it, and the truth about them."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple, TypedDict

import numpy as np

from ringwatch.events.review import DEFAULT_MARKET, Review
from ringwatch.lab.honest import DAY_SECONDS, Numbers, Rows, honest_market, joined
from ringwatch.units import SECOND, iso_text

_BURST_DAYS = 5
_CHUNK = 100_000
_DISGUISES = ("popular", "hijacked", "random", "none")
# An odd multiplier reorders 40-bit numbers, so that an id tells nothing of what made it.
_SCRAMBLE, _ID_MASK = 0x9E3779B97F, 2**40 - 1


class Shape(NamedTuple):
    users: int
    products: int
    density: float


USUAL_SHAPES = (Shape(20, 10, 0.9), Shape(8, 5, 1), Shape(50, 20, 0.6), Shape(100, 50, 0.25))


class PlantedRing(TypedDict):
    market: str
    users: list[str]
    products: list[str]
    first_review: str
    last_review: str
    disguise: str


class Simulation:
    def __init__(
        self,
        per_month: int,
        days: int,
        shapes: Sequence[Shape],
        seed: int,
        start: int,
        market: str = DEFAULT_MARKET,
    ) -> None:
        self._rng, self._start, self._market = np.random.default_rng(seed), start, market
        self._honest = honest_market(per_month, days, self._rng)
        self._unused = [int(column.max()) + 1 for column in self._honest[:2]]
        self.rings: list[PlantedRing] = []
        parts = [self._honest]
        burst = min(_BURST_DAYS, days) * DAY_SECONDS
        for number, shape in enumerate(shapes):
            begins = (days * DAY_SECONDS - burst) * (number + 1) // (len(shapes) + 1)
            parts += self._plant(shape, _DISGUISES[number % len(_DISGUISES)], begins, burst)
        self._rows = joined(parts)

    def __len__(self) -> int:
        return len(self._rows.users)

    def __iter__(self) -> Iterator[Review]:
        """The reviews, in time order."""
        order = np.argsort(self._rows.seconds, kind="stable")
        for first in range(0, len(order), _CHUNK):
            users, products, seconds, ratings = (
                c[order[first : first + _CHUNK]] for c in self._rows
            )
            times = (self._start + seconds * SECOND).tolist()
            columns = times, _ids("u", users), _ids("p", products), ratings.tolist()
            for time, user, product, rating in zip(*columns, strict=True):
                yield Review(time, user, product, rating, False, self._market)

    def _plant(self, shape: Shape, disguise: str, begins: int, burst: int) -> list[Rows]:
        rng, honest = self._rng, self._honest
        users = self._pick(0, shape.users, existing=disguise == "hijacked")
        products = self._pick(1, shape.products, existing=True)
        rows, columns = np.nonzero(rng.random((shape.users, shape.products)) < shape.density)
        # Ratings that are too uniform would give a ring away.
        ratings = rng.choice([4, 5, 5, 5], len(rows))
        fake = Rows(
            users[rows], products[columns], begins + rng.integers(burst, size=len(rows)), ratings
        )
        self.rings.append(
            PlantedRing(
                market=self._market,
                users=sorted(_ids("u", np.unique(fake.users))),
                products=sorted(_ids("p", np.unique(fake.products))),
                first_review=iso_text(
                    self._start + int(fake.seconds.min(initial=begins + burst)) * SECOND
                ),
                last_review=iso_text(self._start + int(fake.seconds.max(initial=begins)) * SECOND),
                disguise=disguise,
            )
        )
        if disguise not in ("popular", "random"):
            return [fake]
        shelf = honest.products if disguise == "popular" else np.unique(honest.products)
        seconds = begins + rng.integers(burst, size=len(rows))
        cover = (rng.choice(column, len(rows)) for column in (shelf, honest.ratings))
        return [fake, Rows(fake.users, next(cover), seconds, next(cover))]

    def _pick(self, side: int, count: int, existing: bool) -> Numbers:
        """Users or products from the quieter half of the market, or else new ones."""
        picked = np.zeros(0, np.int64)
        if existing:
            numbers, reviews = np.unique(self._honest[side], return_counts=True)
            quiet = numbers[reviews <= np.median(reviews)]
            picked = self._rng.choice(quiet, min(count, len(quiet) // 4), replace=False)
        new = self._unused[side] + np.arange(count - len(picked))
        self._unused[side] += len(new)
        return np.append(picked, new)


def _ids(prefix: str, numbers: Numbers) -> list[str]:
    return [f"{prefix}{number:010x}" for number in ((numbers + 1) * _SCRAMBLE & _ID_MASK).tolist()]
