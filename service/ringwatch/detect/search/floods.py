"""Seeds from one product, which no block can hold: a run of days with many reviews of one kind."""

from math import log

import numpy as np

from ringwatch.detect.kernels.likelihood import Floats
from ringwatch.detect.kernels.lists import Counts, Mask, Times
from ringwatch.detect.kernels.scanning import has_run
from ringwatch.detect.kernels.strings import Ids
from ringwatch.detect.memory.graph import PRODUCTS, USERS, contains
from ringwatch.detect.model.baseline import ACTIVITIES, LEVELS, LIGHT, SILENT
from ringwatch.detect.model.score import Candidate
from ringwatch.detect.search.context import Search
from ringwatch.detect.search.growth import NOBODY, grow, likely_products, likely_users
from ringwatch.detect.search.rings import accept_best

_FACTORS = 4.0, 30.0  # by which the odds of a kind of review may rise
_LEAST_MIX_NATS = 4.5  # for a product to be looked at


def _patterns() -> Mask:
    """Which kinds of review a flood may be made of, with a row for each sort of flood."""
    new, activity, level = np.indices((2, len(ACTIVITIES), LEVELS)).reshape(3, -1)
    accounts = (new == 1) & (activity == SILENT), activity >= LIGHT, activity >= 0
    ratings = level == 5, level >= 4, (level == 1) | (level == 2), level >= 0
    return np.array([who & what for who in accounts for what in ratings][:-1])


_PATTERNS = _patterns()


def find_floods(search: Search, products: Ids, changed_since: int) -> None:
    """Accept the floods on these products, each with any other product that shares its accounts.

    A flood that ended before the time `changed_since` has been judged already.
    """
    suspects = _suspects(search, products, changed_since)
    for product in suspects[search.history.names[PRODUCTS].fingerprints(suspects).argsort()]:
        with search.isolated():
            if flood := best_flood(search, product):
                if wider := search.strong(widened(search, flood)):
                    accept_best(search, wider)
                elif search.strong([flood]):
                    search.accept(flood)
        search.settle_work(charged=False)


def best_flood(search: Search, product: int, known: Ids = NOBODY[USERS]) -> Candidate | None:
    """The likeliest flood on a product. It starts in the window, or with `known` users."""
    view, graph, baseline = search.view, search.view.graph, search.baseline
    products = np.array([product], np.int32)
    edges = view.edges_at(PRODUCTS, products)
    if not len(edges):
        return None
    users, days = graph.ends(USERS, edges), graph.times[edges] // baseline.day
    is_known, matching = contains(known, users), _PATTERNS[:, baseline.kinds(edges)]
    starts, stops = _runs(days, search.history.window_start // baseline.day, days[is_known])
    if not len(starts):
        return None
    before = np.zeros((len(_PATTERNS), len(edges) + 1), np.int64)
    matching.cumsum(axis=1, out=before[:, 1:])
    hits, reviews = before[:, stops] - before[:, starts], stops - starts
    bounds = np.concatenate([days[starts], days[stops - 1] + 1]) * baseline.day
    traffic = np.diff(view.count_before(bounds).reshape(2, -1), axis=0)[0] - reviews
    time_share = (traffic + 1) / (view.reviews - len(edges) + 2)
    pre_scores = _enrichment(hits, reviews, _shares(search, known)[:, None])
    pre_scores += _enrichment(hits, before[:, -1:], time_share)
    # A pre-score allows for no innocent explanation, so it is far above the score.
    if not len(known) and pre_scores.max() < search.parameters.claim_score:
        return None
    pattern, run = np.unravel_index(pre_scores.round(6).argmax(), pre_scores.shape)
    chosen = slice(starts[run], stops[run])
    seed = np.sort(users[chosen][(matching[pattern] | is_known)[chosen]]), products
    if not search.is_reportable(seed):
        return None
    named = likely_users(search, seed, known)
    return search.assess(seed).candidate(named) if search.is_reportable((named, products)) else None


def widened(search: Search, flood: Candidate) -> list[Candidate]:
    """The candidates of several products that most of a flood's users are in."""
    users = flood.members[USERS]
    products = likely_products(search, flood.members, flood.members[PRODUCTS])
    candidates = grow(search, (users, products), spread=False) if len(products) > 1 else []
    return [it for it in candidates if 2 * contains(it.members[USERS], users).sum() > len(users)]


def _suspects(search: Search, products: Ids, changed_since: int) -> Ids:
    """Those of these products whose mix of reviews stands out, in time linear in the reviews."""
    view, baseline, history = search.view, search.baseline, search.history
    recent = view.degrees_during(PRODUCTS, products, history.window_start, history.clock)
    products = products[recent >= search.settings.min_users]
    if not len(edges := view.edges_at(PRODUCTS, products, history.window_start)):
        return products
    shares = _shares(search, NOBODY[USERS])[:, None]
    nats = np.ravel([_PATTERNS * log(it) - np.log1p(shares * (it - 1)) for it in _FACTORS])
    reviews = view.graph.ends(PRODUCTS, edges), view.graph.times[edges] // baseline.day
    day = changed_since // baseline.day
    patterns = len(_FACTORS) * len(_PATTERNS)
    return products[has_run(*reviews, baseline.kinds(edges), nats, patterns, _LEAST_MIX_NATS, day)]


def _shares(search: Search, apart_from: Ids) -> Floats:
    """Each pattern's share of the market's last reviews."""
    census = search.baseline.census(search.history.clock - 1, apart_from).ravel()
    shares: Floats = (_PATTERNS @ census + 1) / (census.sum() + 2)
    return shares


def _runs(days: Times, since: int, known: Times) -> tuple[Counts, Counts]:
    """The runs of whole days that hold all the `known` days, as ranges of these sorted days."""
    bounds = np.append(np.flatnonzero(np.diff(days, prepend=days[0] - 1)), len(days))
    starts, stops = bounds[:-1], bounds[1:]
    if len(known):
        starts = starts[(min(since, known[0]) <= days[starts]) & (days[starts] <= known[0])]
        stops = stops[days[stops - 1] >= known[-1]]
    else:
        starts, stops = starts[days[starts] >= since], stops[days[starts] >= since]
    rows, columns = np.nonzero(starts[:, None] < stops)
    return starts[rows], stops[columns]


def _enrichment(hits: Counts, trials: Counts, share: Floats) -> Floats:
    """The binomial log-likelihood ratio of so many hits at their own rate, if that is higher."""
    rate = np.clip(hits / np.maximum(trials, 1), share, 1 - 1e-9)
    ratio: Floats = hits * np.log(rate / share) + (trials - hits) * np.log((1 - rate) / (1 - share))
    return ratio
