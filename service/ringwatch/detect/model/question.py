"""A question of yes or no, which is the form that every term of the score takes."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ringwatch.detect.kernels import mixture
from ringwatch.detect.kernels.likelihood import Floats
from ringwatch.detect.kernels.lists import Mask
from ringwatch.detect.kernels.mixture import GROUP_SLOTS, HALF_SLOTS, JEFFREYS, STRATA

Values = NDArray[Any] | float


class Question(NamedTuple):
    """One question, its answers, and its priors. See `kernels.mixture` for the model."""

    term: str  # the part of the score that it adds to
    # For each answer:
    account: NDArray[Any]  # an index into the audience
    slot: NDArray[Any]  # see `slots`
    weight: Floats | None  # below 1 where an account's answers repeat each other
    # The honest rates, with a row for each group and a column for each stratum:
    log_odds: Floats
    concentration: float
    steadiness: float
    exception_penalty: Values  # for each group
    # The members' rate:
    ordinary: float
    yeses: float = 1.0
    one_sided: bool = True
    nested: bool = False
    # For each group:
    group_weight: Values = 1.0
    search_penalty: Values = 0.0


def slots(group: Values, in_interval: Values, stratum: Values, yes: Mask) -> NDArray[Any]:
    """Where each answer is counted."""
    return group * GROUP_SLOTS + in_interval * HALF_SLOTS + stratum * 2 + yes


def log_odds_of(yeses: Values, total: Values) -> Floats:
    """The log odds of a yes, as a sample shows them."""
    odds: Floats = np.log((yeses + JEFFREYS) / (total - yeses + JEFFREYS))
    return odds


def fit(questions: list[Question], eligible: Mask, start: Mask, updates: int) -> mixture.Fitted:
    """The fitted mixture, with a membership for each eligible account, which begins as `start`."""
    first_group = np.cumsum([0, *(len(it.log_odds) for it in questions)], dtype=np.int32)
    count = int(first_group[-1])
    log_odds = np.zeros((count, STRATA))
    groups = mixture.Groups(log_odds.ravel(), *np.empty((len(mixture.Groups._fields) - 1, count)))
    for it, first in zip(questions, first_group.tolist(), strict=False):
        own = slice(first, first + len(it.log_odds))
        log_odds[own, : it.log_odds.shape[1]] = it.log_odds
        groups.concentration[own] = it.concentration
        groups.steadiness[own] = it.steadiness
        groups.weight[own] = it.group_weight
        groups.exception_penalty[own] = it.exception_penalty
        groups.search_penalty[own] = it.search_penalty
    account = np.concatenate([it.account for it in questions])
    weight = np.concatenate(
        [np.ones(len(it.slot)) if it.weight is None else it.weight for it in questions]
    )
    slot = np.concatenate([it.slot for it in questions]).astype(np.int32)
    slot += (first_group[:-1] * GROUP_SLOTS).repeat([len(it.slot) for it in questions])
    kept, index = eligible[account], eligible.cumsum(dtype=np.int32) - 1
    membership = start[eligible].astype(np.float64)
    fitted = mixture.Fitted(
        membership=membership,
        log_odds=np.zeros(len(membership)),
        evidence=np.zeros(len(questions)),
        evidence_alone=np.zeros(len(questions)),
        slot_nats=np.zeros(count * GROUP_SLOTS),
    )
    mixture.fit(
        mixture.Answers(index[account[kept]], slot[kept], weight[kept]),
        np.bincount(slot, weight, count * GROUP_SLOTS).astype(np.float64),
        len(eligible),
        groups,
        mixture.Questions(
            first_group,
            np.array([it.ordinary for it in questions], np.float64),
            np.array([it.yeses for it in questions], np.float64),
            np.array([it.one_sided for it in questions], np.float64),
            np.array([it.nested for it in questions], np.float64),
        ),
        updates,
        fitted,
    )
    return fitted
