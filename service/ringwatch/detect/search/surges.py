"""One product flooded with praise or blame by accounts that are used once."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from ringwatch.detect.kernels.lists import Mask, Times
from ringwatch.detect.kernels.texts import Ids
from ringwatch.detect.memory.events import NEVER
from ringwatch.detect.memory.graph import PRODUCTS, USERS, contains
from ringwatch.detect.signals.baseline import LEVELS, UNRATED, Baseline, Levels
from ringwatch.detect.signals.score import Finding
from ringwatch.detect.signals.volume import RUSH_PRICE, Mix, Stretches, signals_of
from ringwatch.settings import SURGE, Detection

_ENRICHMENTS = 4, 10, 25, 100
_SHARE_TO_SUSPECT = 0.8  # of the threshold: what trying so few enrichments may lose
_NOBODY = np.zeros(0, np.int32)


class Band(NamedTuple):
    """Levels of rating, inclusive."""

    low: int
    high: int
    mildness: float = 0
    """The nats that it lacks, because most honest ratings are in it too."""

    def holds(self, levels: Levels) -> Mask:
        return (self.low <= levels) & (levels <= self.high)


# On five stars: none, one, one or two, four or five, and five.
_BANDS = Band(UNRATED, UNRATED), Band(1, 3), Band(1, 5), Band(8, LEVELS, 5), Band(10, LEVELS)


class SurgeFinder:
    def __init__(self, baseline: Baseline, settings: Detection) -> None:
        self._baseline, self._graph, self._settings = baseline, baseline.graph, settings
        self._honest = baseline.sample[~baseline.graph.claimed[baseline.sample]]

    def suspects(self, products: Ids) -> Ids:
        """Those of these products that may have a surge in the window, in linear time.

        At a fixed enrichment the evidence is a sum over days, so the best stretch is the largest
        rise of a running sum. Counts are taken as Poisson, which can only flatter them.
        """
        graph, baseline, found = self._graph, self._baseline, [_NOBODY]
        edges = graph.edges_at(PRODUCTS, products, baseline.history.window_start)
        ends, once = graph.ends(PRODUCTS, edges), baseline.used_once(edges)
        next_product = np.diff(ends, prepend=-1) != 0
        next_day = next_product | (np.diff(graph.times[edges] // baseline.day, prepend=0) != 0)
        days, rank = np.cumsum(next_day) - 1, np.cumsum(next_product)[next_day]
        levels, reviews = baseline.levels(edges), np.bincount(days)
        for band, usual in self._usual.items():
            alike = np.bincount(days, once & band.holds(levels))
            needed = self._settings.threshold - RUSH_PRICE + band.mildness
            for enrichment in _ENRICHMENTS:
                price = (enrichment - 1) * usual.per_other
                terms = alike * np.log(enrichment) - (reviews - alike) * price
                # Each product starts lower than any before it could fall.
                sums = np.cumsum(terms) - rank * (len(edges) * np.log(enrichment))
                rise = sums - np.minimum.accumulate(sums - terms) - price
                found.append(ends[next_day][rise > _SHARE_TO_SUSPECT * needed])
        return np.unique(np.concatenate(found))

    def best(self, product: int, since: int, known: Ids = _NOBODY) -> Finding | None:
        """The strongest surge on a product that starts no earlier. Who is `known` stays in it."""
        graph, baseline, products = self._graph, self._baseline, np.array([product], np.int32)
        edges = graph.all_edges_at(PRODUCTS, product)
        users, times, levels = graph.ends(USERS, edges), graph.times[edges], baseline.levels(edges)
        free = ~graph.claimed[edges]
        is_known = free & contains(known, users)
        once = is_known | (free & baseline.used_once(edges))
        # A product is taken to be a month older than its first review, if the market is.
        on_sale = max(int(times[0]) - baseline.month, graph.time_at(0))
        options = []
        for band, usual in self._usual.items():
            in_band = band.holds(levels)
            if not in_band[is_known].all():
                continue
            own = times[once & in_band]
            starts, ends = self._bounds(own, since, times[is_known])
            if not len(starts):
                continue
            stretches = Stretches(
                product=_mix(times, in_band, once, starts, ends),
                market=_mix(*self._sample_without(product, band), starts, ends, self._sitting),
                earlier=own.searchsorted(starts),
                days=(ends - starts) / baseline.day,
                past_days=np.maximum(starts - on_sale, baseline.day) / baseline.day,
                unknown_days=np.maximum(graph.time_at(0) + baseline.month - starts, 0)
                / baseline.day,
            )
            at, signals, expected = signals_of(stretches, usual)
            signals["ratings"] = -band.mildness
            during = once & in_band & (starts[at] <= times) & (times < ends[at])
            options.append(Finding(SURGE, (np.sort(users[during]), products), signals, expected))
        return max(options, key=lambda surge: surge.score, default=None)

    def _bounds(self, own: Times, since: int, known: Times) -> tuple[Times, Times]:
        """Stretches of whole days that hold enough of these times, and all the known ones."""
        day = self._baseline.day
        days = np.unique(own[own.searchsorted(since) :] // day) * day
        firsts, lasts = days, days
        if len(known):
            first, last = known[[0, -1]] // day * day
            firsts, lasts = np.append(days[days < first], first), np.append(last, days[days > last])
        counts = own.searchsorted(lasts + day) - own.searchsorted(firsts)[:, None]
        rows, columns = np.nonzero(counts >= self._settings.min_users)
        return firsts[rows], lasts[columns] + day

    def _sample_without(self, product: int, band: Band) -> tuple[Times, Mask, Mask]:
        times, products, levels, once = self._sample
        others = products != product
        return times[others], band.holds(levels[others]), once[others]

    @cached_property
    def _sample(self) -> tuple[Times, Ids, Levels, Mask]:
        graph, baseline, edges = self._graph, self._baseline, self._honest
        products = graph.ends(PRODUCTS, edges)
        return graph.times[edges], products, baseline.levels(edges), baseline.used_once(edges)

    @cached_property
    def _sitting(self) -> float:
        """A regular's reviews in a day. A rush on one product gets only one of them."""
        times, _, _, once = self._sample
        users = self._graph.ends(USERS, self._honest[~once]).astype(np.int64)
        visits = np.unique(times[~once] // self._baseline.day * 2**31 + users)
        return (len(users) + 1) / (len(visits) + 1)

    @cached_property
    def _usual(self) -> dict[Band, Mix]:
        times, _, levels, once = self._sample
        always = np.array(0), np.array(NEVER)
        return {
            band: _mix(times, in_band, once, *always, self._sitting)
            for band in _BANDS
            if (in_band := band.holds(levels)).any()
        }


def _mix(
    times: Times, in_band: Mask, once: Mask, starts: Times, ends: Times, sitting: float = 1
) -> Mix:
    alike, agreeing, everyone = (
        some.searchsorted(ends) - some.searchsorted(starts)
        for some in (times[in_band & once], times[in_band], times)
    )
    return Mix(alike, (agreeing - alike) / sitting, (everyone - alike) / sitting)
