"""Generates the honest market: its patterns of visits put together, and rated."""

from collections.abc import Sequence
from statistics import NormalDist

import numpy as np

from ringwatch.lab.honest.accounts import Accounts
from ringwatch.lab.honest.catalogue import Catalogue
from ringwatch.lab.honest.patterns import LOOK_ALIKES, REVIEWS_PER_VISIT, World, shopping, together
from ringwatch.lab.rows import MONTH, Integers, Rows

_STARS = (0.09, 0.05, 0.09, 0.19, 0.58)
# The shares of an opinion's variance that come from the product, and from its author.
_QUALITY, _LENIENCY = 0.2, 0.15


def world_of(per_month: int, days: int, rng: np.random.Generator) -> World:
    """The accounts and products of a market with `per_month` reviews a month."""
    accounts = Accounts(per_month / MONTH / REVIEWS_PER_VISIT, rng)
    return World(days, accounts, Catalogue(per_month, days, rng), rng)


def honest_market(
    per_month: int, days: int, look_alikes: Sequence[str], rng: np.random.Generator
) -> Rows:
    """All the honest reviews, in time order. Users are numbered from 0 without gaps.

    `look_alikes` names the patterns of `LOOK_ALIKES` to include.
    """
    world = world_of(per_month, days, rng)
    chosen = [LOOK_ALIKES[name] for name in look_alikes]
    parts = [pattern(world, share * per_month / MONTH).within(days) for pattern, share in chosen]
    everyday = per_month * days // MONTH - sum(len(part.days) for part in parts)
    visits = together([shopping(world, max(everyday, 1)), *parts])
    order = np.argsort(visits.days)
    users = np.unique(visits.users[order], return_inverse=True)[1]
    products = visits.products[order]
    return Rows(users, products, visits.days[order], _ratings(users, products, rng))


def _ratings(users: Integers, products: Integers, rng: np.random.Generator) -> Integers:
    """An opinion is normal, and is cut where the whole market gives the usual J of stars."""
    opinions = rng.normal(0, np.sqrt(1 - _QUALITY - _LENIENCY), len(users))
    for members, variance in ((products, _QUALITY), (users, _LENIENCY)):
        opinions += rng.normal(0, np.sqrt(variance), members.max() + 1)[members]
    cuts = [NormalDist().inv_cdf(below) for below in np.cumsum(_STARS[:-1])]
    return np.searchsorted(cuts, opinions) + 1
