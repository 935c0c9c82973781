"""The shapes of fraud: an even ring in one burst, and the campaigns that real markets have."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ringwatch.lab.fraud.scene import Scene, Standing
from ringwatch.lab.rows import Days, Integers, Rows, owners
from ringwatch.settings import RING, SURGE

DISGUISES = ("popular", "hijacked", "random", "none")

_PRAISE = (4, 5, 5, 5)  # ratings that are too uniform would give a ring away


class Shape(NamedTuple):
    """The size of a burst ring, and the chance that each user reviews each product."""

    users: int
    products: int
    density: float


class Campaign(NamedTuple):
    """A kind of campaign: the function that writes its reviews, and its parameters."""

    write: Callable[[Scene], Rows]
    days: tuple[int, int]  # its shortest and longest
    camouflage: float  # ordinary reviews for each fake one
    kind: str = RING


def burst(scene: Scene, shape: Shape, hijacked: bool) -> Rows:
    """An even ring on quiet products, of new accounts or of `hijacked` ones."""
    users = scene.hijacked(shape.users) if hijacked else scene.accounts(shape.users)
    products = scene.targets(shape.products, "quiet")
    rows, columns = np.nonzero(scene.rng.random((shape.users, shape.products)) < shape.density)
    return _rated(scene, users[rows], products[columns], scene.moments(len(rows)), _PRAISE)


def drip(scene: Scene) -> Rows:
    """New accounts trickle four stars onto a few popular products: some onto two, some onto all."""
    users = scene.accounts(_between(scene, 40, 80))
    products = scene.targets(_between(scene, 4, 6), "popular")
    reach = np.maximum(scene.rng.integers(1, len(products) + 1, len(users)), 2)
    rows, columns = _samples(scene, reach, len(products))
    return _rated(scene, users[rows], products[columns], scene.moments(len(rows)), (4, 4, 4, 4, 5))


def relay(scene: Scene) -> Rows:
    """One crew serves a customer every week or two, and about half of it turns out each time."""
    crew, job_days = scene.accounts(_between(scene, 25, 40), established=0.5), 4
    customers = scene.targets(_between(scene, 15, 22), "middling")
    turnout = scene.rng.binomial(len(crew), 0.5, len(customers))
    starts = np.linspace(0, scene.days - job_days, len(customers))
    return _jobs(scene, crew, customers, turnout, starts, job_days, _PRAISE)


def slow(scene: Scene) -> Rows:
    """A tight ring whose reviews are spread so thinly that no month shows it."""
    users = scene.accounts(_between(scene, 15, 25), established=0.25)
    products = scene.targets(_between(scene, 10, 16), "middling")
    reach = np.maximum(scene.rng.binomial(len(products), 0.7, len(users)), 2)
    rows, columns = _samples(scene, reach, len(products))
    return _rated(scene, users[rows], products[columns], scene.moments(len(rows)), _PRAISE)


def pool(scene: Scene) -> Rows:
    """A broker has many ordinary accounts, and each buyer gets five stars from a few of them."""
    accounts, job_days = scene.accounts(_between(scene, 150, 250), established=0.7), 10
    buyers = scene.targets(_between(scene, 40, 60), "middling")
    orders = scene.rng.integers(15, 31, len(buyers))
    starts = scene.rng.uniform(0, scene.days - job_days, len(buyers))
    return _jobs(scene, accounts, buyers, orders, starts, job_days, (5,))


def surge(scene: Scene) -> Rows:
    """Accounts that are used once all praise one product, or all damn it."""
    users = scene.accounts(_between(scene, 20, 50))
    standing: Standing = "popular" if scene.rng.random() < 0.5 else "middling"
    products = scene.targets(1, standing).repeat(len(users))
    stars = 5 if scene.rng.random() < 0.5 else 1
    return _rated(scene, users, products, scene.moments(len(users)), (stars,))


CAMPAIGNS = {
    "drip": Campaign(drip, (30, 45), camouflage=0.25),
    "relay": Campaign(relay, (130, 240), camouflage=0.5),
    "slow": Campaign(slow, (240, 330), camouflage=0.5),
    "pool": Campaign(pool, (270, 330), camouflage=1),
    "surge": Campaign(surge, (2, 10), camouflage=0, kind=SURGE),
}


def _jobs(
    scene: Scene,
    accounts: Integers,
    products: Integers,
    sizes: Integers,
    starts: Days,
    days: int,
    stars: tuple[int, ...],
) -> Rows:
    """Each product gets its reviews in a few days of its own."""
    jobs, workers = _samples(scene, sizes, len(accounts))
    moments = scene.begins + starts[jobs] + scene.rng.uniform(0, days, len(jobs))
    return _rated(scene, accounts[workers], products[jobs], moments, stars)


def _samples(scene: Scene, sizes: Integers, among: int) -> tuple[Integers, Integers]:
    """Pairs in which `n` has `sizes[n]` different partners, each below `among`."""
    shuffled = scene.rng.random((len(sizes), among)).argsort()
    return owners(sizes), shuffled[np.arange(among) < sizes[:, None]]


def _rated(
    scene: Scene, users: Integers, products: Integers, days: Days, stars: tuple[int, ...]
) -> Rows:
    return Rows(users, products, days, scene.rng.choice(stars, len(users)))


def _between(scene: Scene, least: int, most: int) -> int:
    return int(scene.rng.integers(least, most + 1))
