"""Searching around what changed, against searching the whole window every time."""

import random

import pytest

from ringwatch.detect.market import Market
from ringwatch.detect.search.pacing import Reach
from ringwatch.units import DAY
from support.markets import expected, generated, names, ring, rings_in, scan


@pytest.mark.parametrize("seed", range(4))
def test_both_find_the_same_rings_through_posts_deletions_and_expiry(seed, monkeypatch):
    rng = random.Random(seed)
    reviews, crews = list(generated(70, per_month=1200, seed=seed, look_alikes=())), []
    for name in "abc":
        crews.append((names(name, rng.randint(8, 25)), names(name.upper(), rng.randint(6, 10))))
        reviews += ring(*crews[-1], day=rng.randint(0, 50), days=rng.randint(1, 12), density=0.9)
    reviews += [
        it._replace(time=it.time + rng.randint(1, 20) * DAY, deleted=True)
        for it in rng.sample(reviews, len(reviews) // 20)
    ]
    for reach in (Reach.CHANGES, Reach.WINDOW):
        monkeypatch.setattr(Market, "_reach", lambda self, reach=reach: reach)
        assert rings_in(scan(reviews, history=rng.choice([0, 40]) * DAY)) == expected(*crews)
