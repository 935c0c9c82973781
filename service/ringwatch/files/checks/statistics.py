"""Statistics of a data set: its reviews, dates, markets, users and products.

Ids are counted by their 64-bit hashes, so each takes a few bytes however long it is.
"""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from copy import deepcopy
from itertools import compress

import numpy as np
from pyarrow import compute as pc

from ringwatch.events.placeholders import SUSPECT, placeholders_in
from ringwatch.events.strings import StringArray, packed, strings_of
from ringwatch.events.tables import Array, Bools, ReviewTable
from ringwatch.events.times import EARLIEST_LIKELY
from ringwatch.files.checks.hashing import Hashes, hashes_of, mixed
from ringwatch.files.checks.letter_case import Capitalised

_FEWEST_SORTED = 500_000
_FEW, _NAMES_KEPT = 2000, 5


class _Tally:
    """A set of hashes that also knows which were added more than once."""

    def __init__(self) -> None:
        self._kept: Hashes = np.empty(0, np.uint64)
        self._fresh: list[Hashes] = []
        self._room = 0

    def add(self, hashes: Hashes) -> None:
        self._fresh.append(hashes)
        self._room -= len(hashes)
        if self._room < 0:
            self._room = max(len(self.sorted()), _FEWEST_SORTED)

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


class IdStatistics:
    """Counts of the users, or of the products. Its length is the number of distinct ids."""

    def __init__(self) -> None:
        self._names = self._by_market = _Tally()  # they are one until a second market comes
        self.placeholders: Counter[str] = Counter()
        """The number of reviews that each has."""
        self._capitalised = Capitalised()

    def add(self, names: Array, markets: Hashes | None) -> None:
        """Count an Arrow array of ids.

        Args:
            names: One id for each review.
            markets: A hash of each review's market, which is 0 for the first market. None while
                that is the only one.
        """
        hashes = hashes_of(texts := strings_of(names))
        if markets is not None:
            if self._by_market is self._names:
                self._by_market = deepcopy(self._names)
            self._by_market.add(hashes + markets)
        self._names.add(hashes)
        self._capitalised.add(names, texts.data.tobytes())
        if (unnumbered := _are_unnumbered(texts)).any():
            self._add_placeholders(names.filter(unnumbered))

    def _add_placeholders(self, names: Array) -> None:
        if len(names) > _FEW:  # the pattern takes milliseconds to compile
            names = names.filter(pc.match_substring_regex(names, SUSPECT))
        suspects = names.to_pylist()
        if found := set(placeholders_in(suspects)):
            self.placeholders.update(filter(found.__contains__, suspects))

    def __len__(self) -> int:
        return self._names.distinct

    @property
    def returning(self) -> int:
        """How many have two reviews or more in one market."""
        return self._by_market.repeated

    @property
    def crosses_markets(self) -> bool:
        """Whether some id occurs in more than one market."""
        return self._by_market.distinct > len(self)

    @property
    def twins(self) -> list[tuple[str, str]]:
        """Pairs of addresses or UUIDs that differ only in case."""
        return self._capitalised.twins(self._known_among)

    def has_any(self, names: Sequence[str]) -> bool:
        """Whether any of these ids has been counted."""
        return bool(self._known_among(names))

    def _known_among(self, names: Sequence[str]) -> list[str]:
        if not names:
            return []
        return list(compress(names, np.isin(hashes_of(packed(names)), self._names.sorted())))


def _are_unnumbered(texts: StringArray) -> Bools:
    """A digit rules out a placeholder, but for -1. None of the texts is empty."""
    letters, starts = texts.data, texts.offsets[:-1]
    numbered = np.logical_or.reduceat(letters - np.uint8(ord("1")) < 9, starts)
    unnumbered: Bools = ~numbered | (letters[starts] == ord("-"))
    return unnumbered


class DatasetStatistics:
    """Counts of the reviews that were read. `first` and `last` are in microseconds."""

    def __init__(self) -> None:
        self.reviews = self.deletions = self.early = 0
        self.first, self.last = 2**63, 0
        self.users, self.products, self._markets = IdStatistics(), IdStatistics(), _Tally()
        self.some_markets: list[str] = []
        self._first_market: Hashes | None = None

    def add(self, table: ReviewTable) -> None:
        """Count a table of reviews."""
        if not len(table):
            return
        times = table["time"].to_numpy()
        self.reviews += len(table)
        self.deletions += table["deleted"].true_count
        self.first, self.last = min(self.first, int(times.min())), max(self.last, int(times.max()))
        self.early += int(np.count_nonzero(times < EARLIEST_LIKELY))
        markets = self._add_markets(table["market"].dictionary_encode())
        self.users.add(table["user"], markets)
        self.products.add(table["product"], markets)

    def counting(self, tables: Iterable[ReviewTable]) -> Iterator[ReviewTable]:
        """The same tables, each counted as it passes."""
        for table in tables:
            self.add(table)
            yield table

    def _add_markets(self, coded: Array) -> Hashes | None:
        names = coded.dictionary
        self.some_markets = sorted({*self.some_markets, *names.to_pylist()})[:_NAMES_KEPT]
        self._markets.add(hashes := hashes_of(strings_of(names)))
        if self._first_market is None:
            self._first_market = hashes[:1]
        if len(self.some_markets) == 1:
            return None
        return mixed(hashes - self._first_market).take(np.asarray(coded.indices))

    @property
    def markets(self) -> int:
        """The number of distinct markets."""
        return self._markets.distinct
