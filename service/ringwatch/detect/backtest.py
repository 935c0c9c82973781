"""Runs the detector over reviews in time order, with the searches that the service would make."""

import threading
from collections import Counter
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from ringwatch.detect.alert import Alert
from ringwatch.detect.market import Market
from ringwatch.detect.markets import Allowlist, Markets
from ringwatch.detect.memory.id_dictionary import IdDictionary
from ringwatch.detect.model.parameters import DEFAULTS, Parameters
from ringwatch.events.arrays import ReviewArrays
from ringwatch.events.review import Review
from ringwatch.events.tables import ReviewTable, by_market, recut, tables_of
from ringwatch.settings import Detection
from ringwatch.units import DAY

_CHUNK = 5000
# Sorted input cannot be made late, so the watermark stops only at a date far beyond all others.
_LONGEST_GAP = 365 * DAY


class NearMiss(NamedTuple):
    """A ring that was found, and scored under the threshold."""

    market: str
    users: list[str]
    products: list[str]
    score: float


class Backtest:
    """One offline run over any number of markets. It keeps statistics of the run in `counts`."""

    def __init__(
        self, settings: Detection, allowlist: Allowlist, parameters: Parameters = DEFAULTS
    ) -> None:
        self._markets = Markets(settings, allowlist, parameters)
        self._chunk = min(_CHUNK, settings.max_reviews)
        self._never_cancelled = threading.Event()
        self.counts: Counter[str] = Counter()
        """Of `reviews`, `searches` and `cut_short` ones, and of reviews that were `refused`,
        `stray`, `shed` from a window or `forgotten` from history."""
        self.nearest: NearMiss | None = None
        """The best ring that stayed under the threshold."""
        self.first_error: Exception | None = None
        """Of the first of the candidates that are counted as `unscored`."""

    def run(self, reviews: Iterable[Review]) -> Iterator[Alert]:
        """Yield the alerts for these reviews, which must be in time order."""
        return self.run_tables(tables_of(reviews))

    def run_tables(self, tables: Iterable[ReviewTable]) -> Iterator[Alert]:
        """Like `run`, for Arrow tables.

        Where one table ends and the next begins makes no difference.
        """
        for chunk in recut(tables, self._chunk):
            for name, _, some in by_market(chunk):
                yield from self._add(name, ReviewArrays.of_table(some))
            self.counts["reviews"] += len(chunk)
            while market := self._markets.overfull():
                evicted = market.make_room()
                self.counts.update(shed=evicted.window, forgotten=evicted.history)
                yield from self._catch_up(market)
        for market in self._markets.by_name.values():
            yield from self._catch_up(market)
            if market.watermark.time >= 0:
                self.counts["stray"] += len(market.history.buffer)

    def _add(self, name: str, reviews: ReviewArrays) -> Iterator[Alert]:
        if not (market := self._markets.admit(name)):
            self.counts["refused"] += len(reviews.times)
            return
        market.add(reviews)
        market.on_barrier(_LONGEST_GAP)
        market.on_barrier(_LONGEST_GAP)
        yield from self._steps(market)

    def _steps(self, market: Market) -> Iterator[Alert]:
        while time := market.next_step():
            yield from self._search(market, time)

    def _catch_up(self, market: Market) -> Iterator[Alert]:
        yield from self._steps(market)
        if time := market.next_interim():
            yield from self._search(market, time)

    def _search(self, market: Market, time: int) -> list[Alert]:
        outcome = market.search(time, self._never_cancelled)
        self.counts["searches"] += 1
        self.counts["cut_short"] += bool(outcome.cut_short)
        self.counts["unscored"] += len(outcome.errors)
        self.first_error = self.first_error or next(iter(outcome.errors), None)
        if (miss := outcome.near_miss) and not (self.nearest and self.nearest.score >= miss.score):
            users, products = map(IdDictionary.strings_of, market.history.names, miss.members)
            self.nearest = NearMiss(market.name, sorted(users), sorted(products), miss.score)
        return outcome.alerts
