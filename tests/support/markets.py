"""Reviews to detect rings in."""

import random

from ringwatch.detect.backtest import Backtest
from ringwatch.detect.markets import Allowlist
from ringwatch.events.review import Review
from ringwatch.lab.simulation import Shape, Simulation
from ringwatch.settings import Detection
from ringwatch.units import DAY, SECOND, iso_time

START = iso_time("2020-01-01")
TWO_RINGS = Shape(12, 6, 0.9), Shape(8, 5, 1)
BOTH = frozenset(["ring", "surge"])


def generated(days=60, shapes=(), per_month=1500, seed=1, market="default", **options):
    return Simulation(per_month, days, shapes, seed, START, market, **options)


def names(prefix, count):
    return [f"{prefix}{number}" for number in range(count)]


def ring(users, products, day=10, days=1, density=1, rating=5, market="default"):
    rng = random.Random(f"{users} {products} {day}")

    def moment():
        return START + (day * DAY // SECOND + rng.randrange(days * DAY // SECOND)) * SECOND

    return [
        Review(moment(), user, product, rating, False, market)
        for user in users
        for product in products
        if rng.random() < density
    ]


def in_order(*streams):
    return sorted((review for stream in streams for review in stream), key=lambda it: it.time)


def scan(*streams, allowlist=None, **settings):
    backtest = Backtest(Detection(**settings), allowlist or Allowlist())
    return list(backtest.run(in_order(*streams)))


def rings_in(alerts):
    """Everyone that each ring_id ever named."""
    rings = {}
    for alert in alerts:
        users, products = rings.setdefault((alert["market"], alert["ring_id"]), (set(), set()))
        users.update(alert["users"])
        products.update(alert["products"])
    return sorted((market, sorted(it[0]), sorted(it[1])) for (market, _), it in rings.items())


def not_merged(alerts):
    merged = {alert["ring_id"] for alert in alerts if alert["merged_into"]}
    return [alert for alert in alerts if alert["ring_id"] not in merged]


def expected(*rings, market="default"):
    return sorted((market, sorted(users), sorted(products)) for users, products in rings)
