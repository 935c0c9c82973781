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
from ringwatch.detect.signals.volume import Mix, Stretches, signals_of
from ringwatch.settings import SURGE, Detection

_MOST_BOUNDS = 64
_ENRICHMENTS = 5, 25, 150
_SHARE_TO_SUSPECT = 0.8  # of the threshold: what trying so few enrichments may lose
_NOBODY = np.zeros(0, np.int32)


class Band(NamedTuple):
    """Levels of rating, inclusive."""

    low: int
    high: int

    def holds(self, levels: Levels) -> Mask:
        return (self.low <= levels) & (levels <= self.high)


# On five stars: none, one, one or two, four or five, and five.
_BANDS = Band(UNRATED, UNRATED), Band(1, 3), Band(1, 5), Band(8, LEVELS), Band(10, LEVELS)


class SurgeFinder:
    def __init__(self, baseline: Baseline, settings: Detection) -> None:
        self._baseline, self._graph, self._settings = baseline, baseline.graph, settings

    def suspects(self, products: Ids) -> Ids:
        """Those of these products that may have a surge in the window, in linear time.

        At a fixed enrichment the evidence is a sum over reviews, so the best run is a running sum's
        largest rise. Each run is tried for as pure a Poisson count, which can only flatter it.
        """
        graph, baseline, found = self._graph, self._baseline, [_NOBODY]
        edges = graph.edges_at(PRODUCTS, products, baseline.history.window_start)
        ends, once = graph.ends(PRODUCTS, edges), baseline.used_once(edges)
        levels, rank = baseline.levels(edges), np.cumsum(np.diff(ends, prepend=-1) != 0)
        for band, usual in self._usual.items():
            alike = once & band.holds(levels)
            enough = (np.bincount(rank, alike) >= self._settings.min_users)[rank]
            for enrichment in _ENRICHMENTS if enough.any() else ():
                price = (enrichment - 1) * usual.per_other
                terms = np.where(alike[enough], np.log(enrichment), -price)
                sums = np.cumsum(terms) - rank[enough] * (len(terms) * np.log(enrichment))
                rise = sums - np.minimum.accumulate(sums - terms)
                found.append(ends[enough][rise > _SHARE_TO_SUSPECT * self._settings.threshold])
        return np.unique(np.concatenate(found))

    def best(self, product: int, since: int, known: Ids = _NOBODY) -> Finding | None:
        """The strongest surge on a product that starts no earlier. Who is `known` stays in it."""
        graph, baseline, products = self._graph, self._baseline, np.array([product], np.int32)
        edges = graph.all_edges_at(PRODUCTS, product)
        users, times, levels = graph.ends(USERS, edges), graph.times[edges], baseline.levels(edges)
        free = ~graph.claimed[edges]
        is_known = free & contains(known, users)
        once = is_known | (free & baseline.used_once(edges))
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
                market=_mix(*self._sample_without(product, band), starts, ends),
                earlier=own.searchsorted(starts),
                days=(ends - starts) / baseline.day + 1,
                past_days=(starts - times[0]) / baseline.day,
            )
            at, signals, expected = signals_of(stretches, usual)
            during = once & in_band & (starts[at] <= times) & (times < ends[at])
            options.append(Finding(SURGE, (np.sort(users[during]), products), signals, expected))
        return max(options, key=lambda surge: surge.score, default=None)

    def _bounds(self, own: Times, since: int, known: Times) -> tuple[Times, Times]:
        """The stretches to try. Each holds enough of these times, and all of the known ones."""
        moments = np.unique(own[own.searchsorted(since) :])
        moments = np.append(moments[:: len(moments) // _MOST_BOUNDS + 1], moments[-1:])
        firsts = known[:1] if len(known) else moments
        lasts = np.append(known[-1], moments[moments > known[-1]]) if len(known) else moments
        counts = own.searchsorted(lasts, "right") - own.searchsorted(firsts)[:, None]
        rows, columns = np.nonzero(counts >= self._settings.min_users)
        return firsts[rows], lasts[columns] + 1

    def _sample_without(self, product: int, band: Band) -> tuple[Times, Mask, Mask]:
        times, products, levels, once = self._sample
        others = products != product
        return times[others], band.holds(levels[others]), once[others]

    @cached_property
    def _sample(self) -> tuple[Times, Ids, Levels, Mask]:
        graph, baseline, edges = self._graph, self._baseline, self._baseline.sample
        products = graph.ends(PRODUCTS, edges)
        return graph.times[edges], products, baseline.levels(edges), baseline.used_once(edges)

    @cached_property
    def _usual(self) -> dict[Band, Mix]:
        times, _, levels, once = self._sample
        always = np.array(0), np.array(NEVER)
        return {
            band: _mix(times, in_band, once, *always)
            for band in _BANDS
            if (in_band := band.holds(levels)).any()
        }


def _mix(times: Times, in_band: Mask, once: Mask, starts: Times, ends: Times) -> Mix:
    alike, agreeing, everyone = (
        some.searchsorted(ends) - some.searchsorted(starts)
        for some in (times[in_band & once], times[in_band], times)
    )
    return Mix(alike, agreeing - alike, everyone - alike)
