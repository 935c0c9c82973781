from collections import Counter, defaultdict
from statistics import median, quantiles

import pytest

from ringwatch.cli import runs
from ringwatch.lab.fraud.shapes import CAMPAIGNS
from ringwatch.lab.simulation import USUAL_SHAPES, Shape, Simulation
from ringwatch.units import DAY, iso_time
from support.tools import json_lines, ringwatch

DAYS = 500


class Planted:
    def __init__(self, truth, reviews):
        self.truth, self.users = truth, set(truth["users"])
        self.first, self.last = iso_time(truth["first_review"]), iso_time(truth["last_review"])
        self.days, products = (self.last - self.first) / DAY, set(truth["products"])
        self.written = [it for it in reviews if it.user in self.users]
        self.fake = [
            it
            for it in self.written
            if it.product in products and self.first <= it.time <= self.last
        ]
        self.stars = Counter(it.rating for it in self.fake)
        self.established = len({it.user for it in self.written if it.time < self.first - 2 * DAY})
        self.past = Counter(it.product for it in reviews if it.time < self.first)

    def days_on_a_product(self):
        """Between quartiles, because an established account may review a target honestly."""
        times = defaultdict(list)
        for review in self.fake:
            times[review.product].append(review.time)
        return median(q[2] - q[0] for q in map(quantiles, times.values())) / DAY


@pytest.fixture(scope="module", params=[1, 2])
def planted(request):
    market = Simulation(2000, DAYS, USUAL_SHAPES, request.param, 0, campaigns=list(CAMPAIGNS))
    reviews = list(market)
    assert len({(it.user, it.product) for it in reviews}) == len(reviews) == len(market)
    assert [it.time for it in reviews] == sorted(it.time for it in reviews)
    assert reviews[0].time >= 0 and reviews[-1].time < DAYS * DAY
    return [Planted(truth, reviews) for truth in market.rings]


def the(shape, planted):
    return next(it for it in planted if it.truth["shape"] == shape)


def test_the_truth_names_groups_that_are_apart_and_in_the_stream(planted):
    assert [(it.truth["shape"], it.truth["kind"]) for it in planted] == [
        *((shape, "ring") for shape in ["burst"] * 4 + ["drip", "relay", "slow", "pool"]),
        ("surge", "surge"),
    ]
    members = [name for it in planted for name in (*it.users, *it.truth["products"])]
    assert len(members) == len(set(members))
    for it in planted:
        assert {review.user for review in it.fake} == it.users
        assert {review.product for review in it.fake} == set(it.truth["products"])
        assert (it.fake[0].time, it.fake[-1].time) == (it.first, it.last)
    assert all(it.first >= 120 * DAY for it in planted[4:])


def test_bursts_wear_their_disguises(planted):
    popular, hijacked, at_random, bare = planted[:4]
    assert all(it.days <= 5 for it in planted[:4])
    assert hijacked.established >= 7 and len(hijacked.fake) == 40
    assert len(bare.written) == len(bare.fake)
    for it in (popular, at_random):
        assert len(it.written) == pytest.approx(2 * len(it.fake), rel=0.15)


def test_a_drip_is_uneven_new_accounts_on_popular_products(planted):
    drip = the("drip", planted)
    reach = Counter(it.user for it in drip.fake).values()
    assert (min(reach), max(reach)) == (2, len(drip.truth["products"]))
    assert drip.established == 0 and 25 < drip.days <= 45 and drip.stars[4] > 2 * drip.stars[5]
    assert all(drip.past[it] > 3 * median(drip.past.values()) for it in drip.truth["products"])


def test_relays_and_pools_serve_one_product_at_a_time_and_a_slow_ring_does_not(planted):
    relay, slow, pool = (the(shape, planted) for shape in ("relay", "slow", "pool"))
    assert relay.days > 120 and relay.days_on_a_product() <= 4
    assert pool.days > 200 and pool.days_on_a_product() <= 10 and len(pool.users) > 120
    assert slow.days > 220 and slow.days_on_a_product() > 80
    assert pool.established > len(pool.users) / 2 and relay.established > len(relay.users) / 3


def test_a_surge_is_accounts_used_once_on_a_product_with_a_past(planted):
    surge = the("surge", planted)
    (product,) = surge.truth["products"]
    assert len(surge.written) == len(surge.users) >= 20 and surge.days <= 10
    assert set(surge.stars) in ({1}, {5}) and surge.past[product] > 0


def test_planting_leaves_the_honest_market_as_it_was():
    honest = set(Simulation(500, 150, [], 3, 0))
    assert honest < set(Simulation(500, 150, [Shape(8, 5, 1)], 3, 0, campaigns=["surge", "drip"]))


@pytest.mark.parametrize("per_month", [1, 30])
@pytest.mark.parametrize("days", [1, 270])
def test_a_market_too_small_for_its_fraud_gets_new_members(per_month, days):
    campaigns = [name for name, it in CAMPAIGNS.items() if it.days[0] <= days]
    for seed in range(5):
        shapes = *USUAL_SHAPES, Shape(2, 2, 0)
        market = Simulation(per_month, days, shapes, seed, 0, campaigns=campaigns)
        assert len(market.rings[1]["users"]) == 8 and market.rings[4]["users"] == []
        assert all(0 <= review.time < days * DAY for review in market)


def test_the_command_plants_campaigns_and_explains_a_mistake(tmp_path):
    flags = "--per-month=300", "--days=200", "--rings=1", "--truth", tmp_path / "truth"
    stream = json_lines(ringwatch("simulate", *flags, "--campaigns=surge, Drip,surge").stdout)
    truth = json_lines((tmp_path / "truth").read_text())
    assert [it["shape"] for it in truth] == ["burst", "surge", "drip", "surge"]
    assert set(truth[2]["users"]) < {it["user_id"] for it in stream}
    for name, cause in (("slow", "at least 240 days"), ("drop", "not one of drip, relay")):
        result = ringwatch("simulate", *flags, "--campaigns", name)
        assert (result.exit_code, result.stdout) == (1, "") and cause in result.stderr


def test_the_demo_has_a_slow_campaign_and_asks_for_surges_unless_told(monkeypatch, tmp_path):
    asked = []
    monkeypatch.setattr(runs, "detect", lambda _, it, wait: asked.append(it.kinds) or [])
    (tmp_path / "r.toml").write_text('kinds = ["ring"]')
    shown = ringwatch("demo").stderr
    ringwatch("demo", "--kinds=ring")
    ringwatch("demo", env={"RINGWATCH_KINDS": "surge"})
    ringwatch("demo", "--config", tmp_path / "r.toml")
    assert asked == [{"ring", "surge"}, {"ring"}, {"surge"}, {"ring"}]
    assert [line.split()[0] for line in shown.splitlines()[1:]] == [*["burst"] * 4, "slow", "surge"]
