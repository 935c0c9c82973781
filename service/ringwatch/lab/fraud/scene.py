"""What a planted campaign can draw on: accounts, targets, and reviews to copy as camouflage."""

from typing import Literal

import numpy as np

from ringwatch.lab.rows import MONTH, YEAR, Days, Integers, Rows, Serials

Standing = Literal["popular", "middling", "quiet"]

_POPULAR_SHARE, _FEWEST_POPULAR = 0.02, 20


class MemberPool:
    """The users or products that fraud can take. None is given out twice."""

    def __init__(self, honest: Integers, rng: np.random.Generator) -> None:
        self._rng, self._serials = rng, Serials(used=int(honest.max()) + 1)
        self._taken = np.zeros(self._serials.used, bool)

    def pick(self, count: int, among: Integers, at_most: int | None = None) -> Integers:
        """Draw `count` members: up to `at_most` free ones from `among`, and the rest new."""
        free = among[~self._taken[among]]
        wanted = count if at_most is None else min(count, at_most)
        picked = self._rng.choice(free, min(wanted, len(free)), replace=False)
        self._taken[picked] = True
        return self._rng.permutation(np.append(picked, self._serials.take(count - len(picked))))


class Scene:
    """The honest market around one campaign, which `begins` on some day and lasts `days`."""

    def __init__(
        self,
        honest: Rows,
        pools: tuple[MemberPool, MemberPool],
        begins: float,
        days: float,
        rng: np.random.Generator,
    ) -> None:
        self.begins, self.days, self.rng = begins, days, rng
        self._users, self._products = pools
        moments = begins - YEAR, begins, begins - MONTH, begins + days + MONTH
        first, last, since, until = honest.days.searchsorted(moments)
        self._past = honest.at(slice(first, last))
        self._present = honest.at(slice(since, until)) if since < until else honest

    def accounts(self, count: int, established: float = 0) -> Integers:
        """Draw accounts, of which the share `established` have reviewed in the past year."""
        return self._users.pick(count, _ranked(self._past.users), round(established * count))

    def hijacked(self, count: int) -> Integers:
        """Draw accounts from the less active half of the past year's reviewers."""
        return self._users.pick(count, _of_standing(self._past.users, "quiet"))

    def targets(self, count: int, standing: Standing) -> Integers:
        """Draw products of this standing in the past year."""
        return self._products.pick(count, _of_standing(self._past.products, standing))

    def moments(self, count: int) -> Days:
        """Draw days uniformly from the campaign's length."""
        return self.begins + self.rng.uniform(0, self.days, count)

    def camouflage(self, fake: Rows, share: float, by_popularity: bool = True) -> Rows:
        """Ordinary reviews of other products by the same accounts, within days of their fake ones.

        Args:
            fake: The fake reviews.
            share: The chance that each is accompanied by an ordinary one.
            by_popularity: Whether products are drawn by their reviews, and not uniformly.
        """
        rng, present = self.rng, self._present
        hiding = fake.at(rng.random(len(fake.users)) < share)
        if by_popularity:
            copied = rng.integers(len(present.users), size=len(hiding.users))
        else:
            weights = 1 / np.bincount(present.products)[present.products]
            copied = rng.choice(len(weights), len(hiding.users), p=weights / weights.sum())
        later = hiding.days - self.begins + rng.normal(0, 3, len(copied))
        camouflage = present.at(copied)._replace(
            users=hiding.users, days=self.begins + later % self.days
        )
        return camouflage.at(~np.isin(camouflage.products, fake.products))


def _ranked(members: Integers) -> Integers:
    """Each once, with the most reviews first."""
    reviews = np.bincount(members)
    seen = np.flatnonzero(reviews)
    return seen[np.argsort(-reviews[seen], kind="stable")]


def _of_standing(members: Integers, standing: Standing) -> Integers:
    ranked = _ranked(members)
    top, half = max(int(_POPULAR_SHARE * len(ranked)), _FEWEST_POPULAR), len(ranked) // 2
    return {"popular": ranked[:top], "middling": ranked[top:half], "quiet": ranked[half:]}[standing]
