"""Per-market gauges. Only the largest markets get a label, so producers cannot multiply series."""

import threading
import time
from collections.abc import Callable, Iterator

import numpy as np
from prometheus_client.core import GaugeMetricFamily
from prometheus_client.registry import Collector

from ringwatch.detect.market import Market
from ringwatch.settings import RING, SURGE
from ringwatch.units import SECOND

NAMED_MARKETS, OTHER_MARKETS = 20, "(other)"

_PER_MARKET: dict[str, tuple[str, Callable[[Market], int]]] = {
    "window_reviews": ("Reviews and deletions in the window.", lambda m: m.history.in_window),
    "history_reviews": (
        "Reviews and deletions that history holds from before the window.",
        lambda m: max(len(m.history) - len(m.history.buffer) - m.history.in_window, 0),
    ),
    "waiting_reviews": (
        "Reviews that no search has reached yet.",
        lambda m: len(m.history.buffer),
    ),
    "window_bytes": (
        "Memory that stored reviews take, history included.",
        lambda m: m.history.nbytes,
    ),
    "core_reviews": (
        "Reviews in the core that the last search seeded from.",
        lambda m: m.core_size,
    ),
    "open_rings": ("Rings that are open.", lambda m: m.tracker.count_open(RING)),
    "open_surges": ("Surges that are open.", lambda m: m.tracker.count_open(SURGE)),
}
_LENGTH, _CLOCK = -2, -1


def _row_of(market: Market) -> list[int]:
    figures = [value(market) for _, value in _PER_MARKET.values()]
    return [*figures, len(market.history), market.history.clock]


class MarketGauges(Collector):
    """A Prometheus collector that caches a row of figures for each market.

    A scrape reads the largest markets afresh, and sums the cached rows of the others.
    """

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._markets: list[Market] = []
        self._rows: dict[Market, int] = {}
        self._table = np.zeros((NAMED_MARKETS, len(_PER_MARKET) + 2), np.int64)

    def update(self, market: Market) -> None:
        """Refresh a market's row. Call this whenever it has changed."""
        row = _row_of(market)
        with self._lock:
            if market not in self._rows:
                self._rows[market] = len(self._markets)
                self._markets.append(market)
                if len(self._markets) > len(self._table):
                    self._table = np.concatenate([self._table, self._table])
            self._table[self._rows[market]] = row

    def drop(self, market: Market) -> None:
        """Remove a market's row, if it has one."""
        with self._lock:
            if (index := self._rows.pop(market, None)) is None:
                return
            if (last := self._markets.pop()) is not market:
                self._markets[index], self._rows[last] = last, index
                self._table[index] = self._table[len(self._markets)]

    def collect(self) -> Iterator[GaugeMetricFamily]:
        with self._lock:
            table = self._table[: len(self._markets)].copy()
            largest = np.argsort(-table[:, _LENGTH], kind="stable")[:NAMED_MARKETS]
            named = [self._markets[index] for index in largest]
        groups = {market.name: np.array([_row_of(market)]) for market in named}
        if len(others := np.delete(table, largest, axis=0)):
            groups[OTHER_MARKETS] = np.vstack([others, groups.get(OTHER_MARKETS, others[:0])])
        yield GaugeMetricFamily("ringwatch_markets", "Markets on this worker.", len(table))
        for column, (name, (meaning, _)) in enumerate(_PER_MARKET.items()):
            family = GaugeMetricFamily(f"ringwatch_{name}", meaning, labels=["market"])
            for label, rows in groups.items():
                family.add_metric([label], float(rows[:, column].sum()))
            yield family
        lag = GaugeMetricFamily(
            "ringwatch_event_time_lag_seconds",
            "How far the window's end is behind the wall clock.",
            labels=["market"],
        )
        for label, rows in groups.items():
            if len(clocks := rows[rows[:, _CLOCK] > 0, _CLOCK]):
                lag.add_metric([label], time.time() - clocks.min() / SECOND)
        yield lag
