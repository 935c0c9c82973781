"""Searching around what changed, against searching all of history every time."""

import random
import threading

import pytest

from ringwatch.detect.market import Market
from ringwatch.detect.markets import Allowlist, Markets
from ringwatch.detect.search import schedule
from ringwatch.detect.search.schedule import Scope
from ringwatch.events.arrays import ReviewArrays
from ringwatch.settings import Detection
from ringwatch.units import DAY
from support.markets import START, expected, generated, in_order, names, ring, rings_in, scan


def market_with_rings(rng):
    seed, crews = rng.randrange(1000), []
    reviews = list(generated(70, per_month=1200, seed=seed, look_alikes=()))
    for name in "abc":
        crews.append((names(name, rng.randint(8, 25)), names(name.upper(), rng.randint(6, 10))))
        reviews += ring(*crews[-1], day=rng.randint(0, 50), days=rng.randint(1, 12), density=0.9)
    reviews += [
        it._replace(time=it.time + rng.randint(1, 20) * DAY, deleted=rng.random() < 0.7)
        for it in rng.sample(reviews, len(reviews) // 15)
    ]
    return reviews, crews


def open_at_the_end(alerts):
    last = {alert["ring_id"]: alert for alert in alerts}
    return rings_in(alert for alert in last.values() if alert["status"] != "closed")


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.slow
def test_both_find_the_same_rings_through_posts_edits_deletions_and_expiry(seed, monkeypatch):
    reviews, crews = market_with_rings(random.Random(seed))
    history = (0, 40 * DAY, 365 * DAY)[seed % 3]
    runs = [scan(reviews, history=history)]
    for scope in (Scope.CHANGES, Scope.HISTORY):
        monkeypatch.setattr(Market, "_scope", lambda self, scope=scope: scope)
        runs.append(scan(reviews, history=history))
    *incremental, oracle = runs
    assert rings_in(oracle) == expected(*crews)
    for alerts in incremental:
        assert rings_in(alerts) == rings_in(oracle)
        assert open_at_the_end(alerts) == open_at_the_end(oracle)


def first_alert(reviews, searches_between_steps):
    market, never = Markets(Detection(), Allowlist()).admit(""), threading.Event()
    for first in range(0, len(reviews), 3):
        market.add(ReviewArrays.of(reviews[first : first + 3]))
        market.on_barrier()
        market.on_barrier()
        while time := market.next_step() or (searches_between_steps and market.next_interim()):
            if market.search(time, never).alerts:
                return time
    return None


@pytest.mark.parametrize("seed", range(3))
def test_searches_between_steps_never_make_an_alert_later(seed, monkeypatch):
    """Each sees too few of a loose ring's accounts, so the step must see the whole day's."""
    monkeypatch.setattr(schedule, "_SMALL_MARKET", 0)
    loose = ring(names(f"a{seed}-", 60), names("A", 40), day=24, days=5, density=0.22)
    reviews = in_order(generated(29, per_month=1500, seed=seed, look_alikes=()), loose)
    assert first_alert(reviews, True) <= first_alert(reviews, False) < START + 29 * DAY
