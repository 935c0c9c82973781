"""Counts of what was read, in a few bytes for each user and product."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice

import numpy as np
from numpy.typing import NDArray

from ringwatch.events.placeholders import placeholders_in
from ringwatch.events.review import Review
from ringwatch.events.times import EARLIEST_LIKELY

Hashes = NDArray[np.int64]

_CHUNK = 5000
_NAMES_KEPT = 5


def _hashes(names: Sequence[str]) -> Hashes:
    return np.fromiter(map(hash, names), np.int64, len(names))


class _Tally:
    """Which hashes came once, and which more often."""

    def __init__(self) -> None:
        self._kept: Hashes = np.empty(0, np.int64)
        self._fresh: list[Hashes] = []
        self._room = 0

    def add(self, hashes: Hashes) -> None:
        self._fresh.append(hashes)
        self._room -= len(hashes)
        if self._room < 0:
            self._room = max(len(self.sorted()), 10 * _CHUNK)

    def sorted(self) -> Hashes:
        """With at most two copies of each."""
        if self._fresh:
            hashes, self._fresh = np.concatenate([self._kept, *self._fresh]), []
            hashes.sort()
            self._kept = np.concatenate([hashes[:2], hashes[2:][hashes[2:] != hashes[:-2]]])
        return self._kept

    @property
    def repeated(self) -> int:
        hashes = self.sorted()
        return int(np.count_nonzero(hashes[1:] == hashes[:-1]))

    @property
    def distinct(self) -> int:
        return len(self.sorted()) - self.repeated


class Side:
    """The users, or the products."""

    def __init__(self) -> None:
        self._names, self._by_market = _Tally(), _Tally()
        self.placeholders: Counter[str] = Counter()
        """The number of reviews that each has."""

    def add(self, names: Sequence[str], markets: Hashes) -> None:
        hashes = _hashes(names)
        self._names.add(hashes)
        self._by_market.add(hashes + 3 * markets)
        if found := set(placeholders_in(names)):
            self.placeholders.update(filter(found.__contains__, names))

    def __len__(self) -> int:
        return self._names.distinct

    @property
    def returning(self) -> int:
        """How many have two reviews or more in one market."""
        return self._by_market.repeated

    @property
    def crosses_markets(self) -> bool:
        return self._by_market.distinct > len(self)

    def has_any(self, names: Sequence[str]) -> bool:
        return bool(np.isin(_hashes(names), self._names.sorted()).any())


class Census:
    def __init__(self) -> None:
        self.reviews = self.deletions = self.early = 0
        self.first, self.last = 2**63, 0
        self.users, self.products, self._markets = Side(), Side(), _Tally()
        self.some_markets: list[str] = []

    def add(self, reviews: Sequence[Review]) -> None:
        if not reviews:
            return
        times, users, products, _, deleted, markets, *_ = zip(*reviews, strict=True)
        self.reviews += len(reviews)
        self.deletions += sum(deleted)
        first = min(times)
        self.first, self.last = min(self.first, first), max(self.last, max(times))
        if first < EARLIEST_LIKELY:
            self.early += sum(time < EARLIEST_LIKELY for time in times)
        names = sorted(set(markets))
        self.some_markets = sorted({*self.some_markets, *names})[:_NAMES_KEPT]
        self._markets.add(_hashes(names))
        hashes = _hashes(markets if len(names) > 1 else names)
        self.users.add(users, hashes)
        self.products.add(products, hashes)

    def counting(self, reviews: Iterable[Review]) -> Iterator[Review]:
        remaining = iter(reviews)
        while chunk := list(islice(remaining, _CHUNK)):
            self.add(chunk)
            yield from chunk

    @property
    def markets(self) -> int:
        return self._markets.distinct
