"""The ratings term: is a rating on the ring's side of the scale, and is it at the very end?"""

import numpy as np

from ringwatch.detect.model.audience import Audience
from ringwatch.detect.model.baseline import BUSY, LEVELS, LIGHT, NO_STARS
from ringwatch.detect.model.question import Question, log_odds_of, slots

RATINGS = "ratings"

_MIDDLE = 3  # stars


def questions(audience: Audience, together: float) -> list[Question]:
    """A ring praises or blames each product, whichever most of the seed's users do.

    Thin accounts give more extreme ratings, honest or not, so they are a stratum of their own.
    People who come months apart agree about a product because it is good or bad, so the prior on
    its quality counts only as far as the users act `together`, which is from 0 to 1.
    """
    parameters = audience.baseline.parameters
    if not (rated := audience.levels != NO_STARS).any():
        return []
    account, product = audience.user_of[rated], audience.product_of[rated]
    leaning, in_interval = audience.levels[rated] - _MIDDLE, audience.in_interval[rated]
    votes = np.sign(leaning) * audience.by_seed[rated]
    blamed = np.bincount(product, votes, len(audience.products)) < 0
    leaning = np.where(blamed[product], -leaning, leaning)
    sided, is_thin = leaning > 0, (audience.is_new & (audience.activity != BUSY))[account]
    weights = 1 / (1 + parameters.rating_habit * (audience.reach[account] - 1))

    thin = audience.census[1, LIGHT:].sum(axis=0)
    market = np.array([audience.census.sum(axis=(0, 1)) - thin, thin])[:, 1:]
    # A stratum that the sample hardly has is taken to be like the other.
    market += LEVELS * market.sum(axis=0) / max(market.sum(), 1)
    towards = np.where(blamed[:, None, None], market[:, ::-1], market)
    on_side = towards[..., _MIDDLE:].sum(axis=2)
    sidedness = Question(
        RATINGS,
        account,
        slots(product, in_interval, is_thin, sided),
        weights,
        log_odds_of(on_side, market.sum(axis=1)),
        parameters.concentration,
        parameters.rating_steadiness,
        parameters.exception_penalty,
        parameters.undisciplined,
        yeses=parameters.discipline,
        group_weight=together**2,
        search_penalty=np.log(len(blamed) / np.bincount(blamed)[blamed.astype(int)]),
    )
    extremity = sidedness._replace(
        account=account[sided],
        slot=slots(product, in_interval, is_thin, leaning > 1)[sided],
        weight=weights[sided],
        log_odds=log_odds_of(towards[..., -1], on_side),
        ordinary=parameters.ordinary,
        yeses=1.0,
        one_sided=False,  # four stars may be the order, to look less suspect
        nested=True,  # accounts with no orders for the side have none for the stars
        search_penalty=0.0,
    )
    return [sidedness, extremity]
