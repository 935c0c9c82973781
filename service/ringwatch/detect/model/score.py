"""Scores a candidate: the log Bayes factor of an audience with a ring in it, against none."""

from math import isfinite, log
from typing import NamedTuple

import numpy as np

from ringwatch.detect.kernels.likelihood import Floats
from ringwatch.detect.kernels.lists import Mask
from ringwatch.detect.kernels.strings import Ids
from ringwatch.detect.memory.graph import PRODUCTS, Members, contains
from ringwatch.detect.model import accounts, ratings, timing
from ringwatch.detect.model.accounts import ACCOUNT_AGE
from ringwatch.detect.model.audience import Audience
from ringwatch.detect.model.baseline import Baseline
from ringwatch.detect.model.overlap import OVERLAP, Overlap, log_choose
from ringwatch.detect.model.question import fit
from ringwatch.detect.model.ratings import RATINGS
from ringwatch.detect.model.timing import TIMING
from ringwatch.settings import RING, SURGE

MOST_SURGE_PRODUCTS = 2

_WORK_PER_REVIEW = 20
_MOST_UPDATES = 24


class Candidate(NamedTuple):
    """Some users and products, with their score."""

    members: Members
    signals: dict[str, float]
    expected: float
    """The reviews that honest users would have given in place of the members'."""

    @property
    def kind(self) -> str:
        return kind_of_members(self.members)

    @property
    def score(self) -> float:
        """Rounded, because the last digits of a sum depend on the order of its terms."""
        return round(sum(self.signals.values()), 6)


def kind_of_members(members: Members) -> str:
    """A ring and a surge have one model, and differ only in their number of products."""
    return RING if len(members[PRODUCTS]) > MOST_SURGE_PRODUCTS else SURGE


class Assessment:
    """The model, fitted to the audience of a seed. The seed must have a review.

    The score sums over who the members may be, so it does not depend on who is then named.
    """

    def __init__(self, baseline: Baseline, seed: Members) -> None:
        self._audience = audience = Audience(baseline, seed)
        baseline.view.visited += _WORK_PER_REVIEW * len(audience.times)
        self._overlap = Overlap(audience) if len(seed[PRODUCTS]) > 1 else None
        self._questions = [
            *timing.questions(audience),
            *(self._overlap.questions() if self._overlap else ()),
            *ratings.questions(audience, self._overlap.together if self._overlap else 1.0),
            *accounts.questions(audience),
        ]
        self.users: Ids = audience.users[audience.eligible]
        """Those who could be members."""
        self._fit_from(audience.in_seed, _MOST_UPDATES)
        # EM finds a local optimum, and those who are once taken for controls excuse each other.
        seeds = len(audience.seed_users)
        if self.score < 0 and self._fitted.membership.sum() < seeds / 2:
            self._fit_from(audience.in_seed, 0)
        if self.score < 0 and len(self.users) / 2 < seeds < len(self.users):
            self._fit_from(audience.eligible, _MOST_UPDATES)

    def candidate(self, users: Ids) -> Candidate:
        """The result, with these sorted users named."""
        audience = self._audience
        if self._overlap:
            expected = self._overlap.expected(np.flatnonzero(contains(users, audience.users)))
        else:
            outside = np.count_nonzero(~audience.in_interval) + 1
            expected = float(outside * np.exp(self._questions[0].log_odds[0, 0]))
            expected = min(expected, len(audience.times))
        return Candidate((users, audience.products), self.signals, expected)

    def _fit_from(self, members: Mask, updates: int) -> None:
        self._fitted = fit(self._questions, self._audience.eligible, members, updates)
        self.log_odds: Floats = self._fitted.log_odds.round(6)
        """Of the membership of each of `users`."""
        self.signals = self._signals()
        self.score = round(sum(self.signals.values()), 6)
        if not isfinite(self.score):
            raise ArithmeticError(f"a score is not finite: {self.signals}")

    def _signals(self) -> dict[str, float]:
        """The score, as named terms that add up to it."""
        audience = self._audience
        terms = dict.fromkeys([TIMING, RATINGS, ACCOUNT_AGE], 0.0)
        for question, nats in zip(self._questions, self._fitted.evidence.tolist(), strict=True):
            terms[question.term] = terms.get(question.term, 0.0) + nats

        # What points to a ring also picks it out, so those terms bear the cost of the picking.
        cost = sum(terms.values()) + float(np.logaddexp.reduce(-self._against_each_rival(terms)))
        if support := sum(nats for nats in terms.values() if nats > 0):
            borne = min(max(cost, 0) / support, 1)
            terms = {name: nats - borne * max(nats, 0) for name, nats in terms.items()}
            cost -= borne * support
        of_size = log(self._fitted.membership.sum() + 1)
        terms["selection"] = audience.baseline.parameters.prior_log_odds - cost - of_size

        if self._overlap:
            terms[OVERLAP], terms["relatedness"] = _by_sign(terms[OVERLAP])
        if len(audience.products) <= MOST_SURGE_PRODUCTS:
            terms["volume"], terms["popularity"] = _by_sign(terms.pop(TIMING))
        return terms

    def _against_each_rival(self, terms: dict[str, float]) -> Floats:
        """The log Bayes factor of a ring against each honest explanation.

        1. One honest public, of products that may be related.
        2. A crowd, such as a town's regulars or a sale's takers, that is as unlike the products'
           other reviewers as a ring is. Only what the members did by themselves tells against it.
        3. A coincidence among unrelated products.
        """
        audience, fitted, overlap = self._audience, self._fitted, self._overlap
        picking = log_choose(len(audience.users), fitted.membership.sum())
        public = sum(terms.values()) - picking + _entropy(fitted.membership)
        # The first rung only says who could be a member.
        crowd = float(fitted.evidence_alone @ [it.ordinary > 0 for it in self._questions])
        if not overlap:
            return np.array([public, crowd])
        # On one product, the rush that the timing term has paid for is the crowd.
        penalty = audience.baseline.parameters.crowd_penalty * (1 - 1 / len(audience.products))
        membership = np.zeros(len(audience.users))
        membership[audience.eligible] = fitted.membership
        coincidence = public - terms[OVERLAP] + overlap.against_coincidence(membership)
        return np.array([public, crowd + penalty * overlap.together, coincidence])


def _by_sign(nats: float) -> tuple[float, float]:
    """A term as evidence for a ring and for its innocent rival. One is 0, so they never cancel."""
    return max(nats, 0.0), min(nats, 0.0)


def _entropy(chances: Floats) -> float:
    doubtful = chances[(chances > 0) & (chances < 1)]
    return -float(doubtful @ np.log(doubtful) + (1 - doubtful) @ np.log1p(-doubtful))
