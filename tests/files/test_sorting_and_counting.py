import random
from collections import Counter

import pytest

from ringwatch.events.placeholders import is_placeholder
from ringwatch.events.review import Review
from ringwatch.events.tables import reviews_in, table_of
from ringwatch.files.checks.statistics import DatasetStatistics
from ringwatch.files.reviews import sorting


def random_reviews(rng, count):
    ids = [
        "a",
        "ab",
        "é",
        "z" * 8,
        "z" * 9,
        "z" * 17,
        "N/A",
        "-1",
        "A Customer",
        "匿名",
        r"\N",
        "0.0",
    ]
    ids += [f"u{n}" for n in range(rng.choice([0, 200]))]
    span, markets = rng.choice([1, 20, 10**6]), rng.choice(["a", "aaaaaaaaaaaaab", "abc"])
    return [
        Review(rng.randrange(span), *rng.choices(ids, k=2), n, False, rng.choice(markets))
        for n in range(count)
    ]


@pytest.mark.parametrize("seed", range(12))
def test_sorting_is_stable_whatever_is_spilled(seed, monkeypatch):
    rng = random.Random(seed)
    monkeypatch.setattr(sorting, "RUN_LENGTH", rng.choice([30, 200, 10**6]))
    monkeypatch.setattr(sorting, "BLOCK_LENGTH", rng.choice([1, 7]))
    reviews, sorter = random_reviews(rng, 900), sorting.Sorted()
    if seed % 3 == 0:
        reviews.sort(key=lambda it: it.time)
    for first in range(0, len(reviews), 23):
        sorter.add(table_of(reviews[first : first + 23]))
    wanted = sorted(reviews, key=lambda it: (it.time, it.market, it.user, it.product))
    assert [it for table in sorter.tables() for it in reviews_in(table)] == wanted


@pytest.mark.parametrize("seed", range(12))
def test_the_statistics_count_as_sets_do(seed):
    reviews, statistics = random_reviews(random.Random(seed), 2500), DatasetStatistics()
    for part in (reviews[:5], reviews[5:50], reviews[50:]):
        statistics.add(table_of(part))
    users = Counter(it.user for it in reviews)
    pairs = Counter((it.user, it.market) for it in reviews)
    assert len(statistics.users) == len(users)
    assert statistics.users.returning == sum(count > 1 for count in pairs.values())
    assert statistics.users.crosses_markets == (len(pairs) > len(users))
    assert statistics.users.placeholders == {it: n for it, n in users.items() if is_placeholder(it)}
    assert statistics.users.has_any(["b", reviews[0].user]) and not statistics.users.has_any(["b"])
