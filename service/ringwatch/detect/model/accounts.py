"""The account term: is an account new, has it few other reviews, and has it none at all?"""

import numpy as np

from ringwatch.detect.kernels.lists import Mask
from ringwatch.detect.model.audience import Audience
from ringwatch.detect.model.baseline import LIGHT, SILENT
from ringwatch.detect.model.question import Question, Values, log_odds_of, slots

ACCOUNT_AGE = "account_age"


def questions(audience: Audience) -> list[Question]:
    """Whether each account is new. A flood has no overlap to show, and so is asked more.

    Its three questions are nested, so that each step taken to season an account hides only one.
    Among several products, an account's other reviews are a stratum of the overlap term.
    """
    parameters, new = audience.baseline.parameters, audience.is_new
    market, everyone = audience.census.sum(axis=2), np.ones(len(new), bool)
    newness = _question(audience, everyone, 0, new, market[1:].sum(axis=1), market.sum())
    if len(audience.products) > 1:
        return [newness]
    light, silent = audience.activity >= LIGHT, audience.activity == SILENT
    market_light = market[:, LIGHT:].sum(axis=1)
    return [
        # A crowd of established accounts on one product is what a scandal or a sale looks like.
        newness._replace(yeses=parameters.discipline, ordinary=parameters.undisciplined),
        _question(audience, everyone, new, light, market_light, market.sum(axis=1)),
        _question(audience, light, new, silent, market[:, SILENT], market_light),
    ]


def _question(
    audience: Audience, asked: Mask, stratum: Values, yes: Mask, yeses: Values, total: Values
) -> Question:
    """`yeses` and `total` count the market's answers in each stratum."""
    parameters = audience.baseline.parameters
    return Question(
        ACCOUNT_AGE,
        np.flatnonzero(asked),
        slots(0, audience.came_then, stratum, yes)[asked],
        None,
        # Where the market shows nothing, as on its first day, thin accounts are no surprise.
        log_odds_of(yeses + 2, total + 2)[None],
        parameters.concentration,
        parameters.account_steadiness,
        parameters.exception_penalty,
        parameters.seasoned,
        yeses=parameters.thin_accounts,
    )
