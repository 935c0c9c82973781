"""Fits a mixture of honest accounts and ring members to answers of yes or no, by variational EM.

Each question is asked of accounts or of reviews. Members answer it like anyone, or at a rate of
their own. Honest answers have a rate for each group (a product, or the whole candidate), which is
the market's, shifted once for the group and once more for the ring's interval.

Answers are counted in slots. A group has `GROUP_SLOTS` of them: outside the interval and then
inside it, in each of those the strata, and in each stratum no and then yes.
"""

from math import log
from typing import NamedTuple

import numpy as np

from denseblocks.jit import kernel, step, subkernel
from ringwatch.detect.kernels.likelihood import (
    Floats,
    log_add,
    log_beta,
    logistic,
    shifted_binomial,
    softplus,
)
from ringwatch.detect.kernels.strings import Ids

STRATA = 12
HALF_SLOTS = 2 * STRATA
GROUP_SLOTS = 2 * HALF_SLOTS
JEFFREYS = 0.5
"""The pseudo-count of Jeffreys' prior for a rate, which is used wherever nothing more is known."""

_TOLERANCE = 0.005  # of the number of members


class Answers(NamedTuple):
    """The answers of the accounts that could be members."""

    account: Ids
    slot: Ids
    weight: Floats


class Groups(NamedTuple):
    """The prior of each group's honest rate."""

    log_odds: Floats  # of a yes in the market, for each of `STRATA` strata
    concentration: Floats  # of the lasting shift
    steadiness: Floats  # the concentration of the further shift in the interval
    weight: Floats  # below 1 where several groups share one cause
    exception_penalty: (
        Floats  # -log of the chance that the rate inside is unrelated to the market's
    )
    search_penalty: Floats  # -log of the prior of what was chosen to suit the ring


class Questions(NamedTuple):
    """The prior of the members' answers to each question."""

    first_group: Ids  # with one more entry, for the end
    ordinary: Floats  # the chance that members answer like anyone. 0: all say yes, by definition
    yeses: Floats  # otherwise their rate is Beta(yeses, JEFFREYS)
    one_sided: Floats  # 1 if a rate below the honest one is no evidence
    nested: Floats  # 1 if members who are ordinary in the question before are so in this one too


class Fitted(NamedTuple):
    """What `fit` fills in."""

    membership: Floats  # each account's probability. It starts as the seed's
    log_odds: Floats  # of each account's membership
    evidence: Floats  # for each question, in nats
    evidence_alone: Floats  # the same if the members were the whole audience
    slot_nats: Floats  # the log-likelihood ratio for membership of one answer in each slot


class _Honest(NamedTuple):
    """The honest model, fitted to one group's answers."""

    nats: float  # their log probability
    outside: float  # the shift of the market's log odds outside the interval
    inside: float  # and inside it
    exceptional: float  # the chance that the rate inside is unrelated to the market's
    free_log_odds: float  # what it then is


@subkernel
def _honest(counts: Floats, groups: Groups, group: int, penalty: float) -> _Honest:
    start, weight = group * GROUP_SLOTS, groups.weight[group]
    outside = counts[start : start + HALF_SLOTS]
    inside = counts[start + HALF_SLOTS : start + GROUP_SLOTS]
    log_odds = groups.log_odds[group * STRATA : (group + 1) * STRATA]
    before, lasting, variance = shifted_binomial(
        outside, log_odds, 0.0, groups.concentration[group], weight
    )
    # A shift's variance is about 2 / concentration, and what is unknown of the first adds to it.
    concentration = 2 / (2 / groups.steadiness[group] + variance)
    nats, passing, _ = shifted_binomial(inside, log_odds, lasting, concentration, weight)
    nats += weight * penalty
    noes = yeses = JEFFREYS
    for stratum in range(STRATA):
        noes, yeses = noes + inside[2 * stratum] / weight, yeses + inside[2 * stratum + 1] / weight
    free = log_beta(yeses, noes) - log_beta(JEFFREYS, JEFFREYS) - groups.exception_penalty[group]
    return _Honest(
        before + weight * log_add(nats / weight, free),
        lasting,
        lasting + passing,
        logistic(free - nats / weight),
        log(yeses / noes),
    )


@step
def _evidence(
    questions: Questions, question: int, nats: float, yeses: float, noes: float, is_high: bool
) -> tuple[float, float]:
    """A question's evidence, and the chance that the members have a rate of their own.

    `nats` is what the honest model gains by not having to explain the members' answers.
    """
    ordinary, prior = questions.ordinary[question], questions.yeses[question]
    if not ordinary:
        return nats, 1.0
    own = nats + log_beta(yeses + prior, noes + JEFFREYS) - log_beta(prior, JEFFREYS)
    telling = is_high or not questions.one_sided[question]
    own = (own if telling else min(own, 0.0)) + log(1 - ordinary)
    return log_add(own, log(ordinary)), telling * logistic(own - log(ordinary))


@step
def _weigh(
    question: int,
    questions: Questions,
    groups: Groups,
    members: Floats,
    controls: Floats,
    null: Floats,
    is_last: bool,
    relevance: float,
    fitted: Fitted,
) -> float:
    """Fill in one question's evidence, and what each of its answers says of membership.

    Both are multiplied by `relevance`. Returns the chance that members have a rate of their own.
    """
    first, stop = questions.first_group[question], questions.first_group[question + 1]
    slot_nats, gain, gain_alone, yeses, noes, expected = fitted.slot_nats, 0.0, 0.0, 0.0, 0.0, 0.0
    for group in range(first, stop):
        honest = _honest(controls, groups, group, 0.0)
        gain += honest.nats - null[group]
        if is_last:
            gain_alone -= _honest(members, groups, group, 0.0).nats
        for cell in range(2 * STRATA):
            slot = group * GROUP_SLOTS + 2 * cell
            if members[slot] + members[slot + 1] + controls[slot] + controls[slot + 1]:
                log_odds = groups.log_odds[group * STRATA + cell % STRATA]
                log_odds += honest.inside if cell >= STRATA else honest.outside
                if cell >= STRATA:
                    log_odds += honest.exceptional * (honest.free_log_odds - log_odds)
                slot_nats[slot] = softplus(log_odds)
                slot_nats[slot + 1] = slot_nats[slot] - log_odds
                noes, yeses = noes + members[slot], yeses + members[slot + 1]
                expected += (members[slot] + members[slot + 1]) * logistic(log_odds)

    is_high, prior = yeses >= expected, questions.yeses[question]
    evidence, chance = _evidence(questions, question, gain, yeses, noes, is_high)
    alone, _ = _evidence(questions, question, gain_alone, yeses, noes, is_high)
    fitted.evidence[question] = relevance * evidence
    fitted.evidence_alone[question] = relevance * alone
    chance *= relevance
    rate = (yeses + prior) / (yeses + noes + prior + JEFFREYS)
    if_yes = log(rate) if questions.ordinary[question] else 0.0
    for slot in range(first * GROUP_SLOTS, stop * GROUP_SLOTS, 2):
        slot_nats[slot] = chance * (slot_nats[slot] + log(1 - rate))
        slot_nats[slot + 1] = chance * (slot_nats[slot + 1] + if_yes)
    return chance


@kernel
def fit(
    answers: Answers,
    totals: Floats,
    audience: int,
    groups: Groups,
    questions: Questions,
    updates: int,
    fitted: Fitted,
) -> None:
    """Alternate between the rates and the memberships, until those settle or `updates` run out.

    `totals` counts the answers of all the `audience` accounts in each slot. On return the evidence
    is that of `fitted.membership`, and the log odds are those that it implies.
    """
    membership, log_odds = fitted.membership, fitted.log_odds
    members, controls = np.zeros(len(totals), np.float64), np.zeros(len(totals), np.float64)
    null = np.zeros(len(groups.weight), np.float64)
    for group in range(len(null)):
        null[group] = _honest(totals, groups, group, groups.search_penalty[group]).nats
    is_last = updates == 0
    for update in range(updates + 1):
        for slot in range(len(totals)):
            members[slot] = fitted.slot_nats[slot] = 0.0
        for at in range(len(answers.slot)):
            members[answers.slot[at]] += answers.weight[at] * membership[answers.account[at]]
        for slot in range(len(totals)):
            controls[slot] = max(totals[slot] - members[slot], 0.0)
        chance = 1.0
        for question in range(len(fitted.evidence)):
            relevance = chance if questions.nested[question] else 1.0
            chance = _weigh(
                question, questions, groups, members, controls, null, is_last, relevance, fitted
            )

        size, change = 0.0, 0.0
        for account in range(len(membership)):
            size += membership[account]
        prior = log((size + JEFFREYS) / (audience - size + JEFFREYS))
        for account in range(len(membership)):
            log_odds[account] = prior
        for at in range(len(answers.slot)):
            log_odds[answers.account[at]] += answers.weight[at] * fitted.slot_nats[answers.slot[at]]
        if is_last:
            return
        for account in range(len(membership)):
            change += abs(logistic(log_odds[account]) - membership[account])
            membership[account] = logistic(log_odds[account])
        is_last = change < _TOLERANCE * size or size < 1 or update == updates - 1
