"""What fraud finds in the market at one time: its targets, accounts to use, and cover."""

from typing import Literal

import numpy as np

from ringwatch.lab.rows import MONTH, YEAR, Days, Numbers, Rows, Serials

Standing = Literal["popular", "middling", "quiet"]

_POPULAR_SHARE, _FEWEST_POPULAR = 0.02, 20


class Side:
    """The users or the products. None is given out twice, so planted groups stay apart."""

    def __init__(self, honest: Numbers, rng: np.random.Generator) -> None:
        self._rng, self._serials = rng, Serials(used=int(honest.max()) + 1)
        self._taken = np.zeros(self._serials.used, bool)

    def pick(self, count: int, among: Numbers, at_most: int | None = None) -> Numbers:
        """New ones make up the number."""
        free = among[~self._taken[among]]
        wanted = count if at_most is None else min(count, at_most)
        picked = self._rng.choice(free, min(wanted, len(free)), replace=False)
        self._taken[picked] = True
        return self._rng.permutation(np.append(picked, self._serials.take(count - len(picked))))


class Scene:
    """The market from the day on which one ring or campaign begins."""

    def __init__(
        self,
        honest: Rows,
        sides: tuple[Side, Side],
        begins: float,
        days: float,
        rng: np.random.Generator,
    ) -> None:
        self.begins, self.days, self.rng = begins, days, rng
        self._users, self._products = sides
        moments = begins - YEAR, begins, begins - MONTH, begins + days + MONTH
        first, last, since, until = honest.days.searchsorted(moments)
        self._past = honest.at(slice(first, last))
        self._present = honest.at(slice(since, until)) if since < until else honest

    def accounts(self, count: int, established: float = 0) -> Numbers:
        """The share `established` have reviewed in the past year, and the rest are new."""
        return self._users.pick(count, _ranked(self._past.users), round(established * count))

    def hijacked(self, count: int) -> Numbers:
        return self._users.pick(count, _of_standing(self._past.users, "quiet"))

    def targets(self, count: int, standing: Standing) -> Numbers:
        return self._products.pick(count, _of_standing(self._past.products, standing))

    def moments(self, count: int) -> Days:
        return self.begins + self.rng.uniform(0, self.days, count)

    def cover(self, fake: Rows, share: float, by_popularity: bool = True) -> Rows:
        """The same accounts' ordinary reviews of other products, within days of their fake ones."""
        rng, present = self.rng, self._present
        hiding = fake.at(rng.random(len(fake.users)) < share)
        if by_popularity:
            copied = rng.integers(len(present.users), size=len(hiding.users))
        else:
            weights = 1 / np.bincount(present.products)[present.products]
            copied = rng.choice(len(weights), len(hiding.users), p=weights / weights.sum())
        later = hiding.days - self.begins + rng.normal(0, 3, len(copied))
        cover = present.at(copied)._replace(
            users=hiding.users, days=self.begins + later % self.days
        )
        return cover.at(~np.isin(cover.products, fake.products))


def _ranked(members: Numbers) -> Numbers:
    """Each once, with the most reviews first."""
    reviews = np.bincount(members)
    seen = np.flatnonzero(reviews)
    return seen[np.argsort(-reviews[seen], kind="stable")]


def _of_standing(members: Numbers, standing: Standing) -> Numbers:
    ranked = _ranked(members)
    top, half = max(int(_POPULAR_SHARE * len(ranked)), _FEWEST_POPULAR), len(ranked) // 2
    return {"popular": ranked[:top], "middling": ranked[top:half], "quiet": ranked[half:]}[standing]
