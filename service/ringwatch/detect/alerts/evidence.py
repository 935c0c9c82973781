"""What an analyst needs to judge a ring."""

from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ringwatch.detect import alert
from ringwatch.detect.alerts.wording import summary_of
from ringwatch.detect.budget import Budget
from ringwatch.detect.kernels.texts import Ids
from ringwatch.detect.memory.graph import PRODUCTS, SIDES, SLOTS, USERS, Members, ReviewGraph
from ringwatch.detect.search.blocks import MODELS, Part
from ringwatch.detect.signals.score import Ring
from ringwatch.units import SECOND, iso_text

MOST_GRID_REVIEWS = 100_000

_SMALLEST_BLOCK = 3, 3
_BUDGET_SHARE_FOR_BLOCKS = 5
_NEARLY_EVERY = 0.9
_BEYOND_CHANCE = 0.2


class Facts:
    """What the window holds between some users and some products."""

    def __init__(self, graph: ReviewGraph, members: Members) -> None:
        self.graph, self.members = graph, members
        self.inside = graph.inside(members, graph.everything)

    def are_those_of(self, evidence: alert.Evidence) -> bool:
        return (
            len(self.inside) == evidence["reviews"]
            and self.period == (evidence["first_review"], evidence["last_review"])
            and self.ratings == evidence["ratings"]
        )

    @cached_property
    def period(self) -> tuple[str, str]:
        times = self.graph.times[self.inside]
        return iso_text(int(times.min())), iso_text(int(times.max()))

    @cached_property
    def ratings(self) -> alert.Ratings:
        given = self.graph.ratings[self.inside]
        values, counts = np.unique(given[~np.isnan(given)], return_counts=True)
        if not len(values):
            return alert.Ratings(
                count=0, mean=None, min=None, max=None, most_common=None, agreement=None
            )
        exact = [float(str(value)) for value in values[[0, -1, int(counts.argmax())]]]
        return alert.Ratings(
            count=int(counts.sum()),
            mean=round(float(np.average(values.astype(float), weights=counts)), 3),
            min=exact[0],
            max=exact[1],
            most_common=exact[2],
            agreement=round(float(counts.max() / counts.sum()), 3),
        )


def evidence_for(graph: ReviewGraph, ring: Ring, budget: Budget) -> alert.Evidence:
    facts = Facts(graph, ring.members)
    (users, user_reviews, rows), (products, product_reviews, columns) = (
        _ranked(facts, side) for side in SIDES
    )
    hints = [alert.MIRRORED] * _is_mirrored(facts, rows)
    hints += [alert.SEARCH_INCOMPLETE] * bool(budget.cut_short)
    evidence = alert.Evidence(
        users=users,
        products=products,
        user_count=len(users),
        product_count=len(products),
        reviews=len(facts.inside),
        expected_reviews=float(f"{ring.expected:.3g}"),
        density=round(len(facts.inside) / (len(users) * len(products)), 4),
        score=round(ring.score, 1),
        first_review=facts.period[0],
        last_review=facts.period[1],
        window=alert.Period(start=iso_text(graph.start), end=iso_text(graph.end)),
        ratings=facts.ratings,
        hints=hints,
        summary="",
        user_shares=(user_reviews / len(products)).round(3).tolist(),
        product_shares=(product_reviews / len(users)).round(3).tolist(),
        blocks=_blocks(facts, budget),
        timeline=_timeline(facts),
        grid=_grid(facts, rows, columns),
    )
    evidence["summary"] = summary_of(evidence)
    return evidence


def _ranked(facts: Facts, side: int) -> tuple[list[str], NDArray[np.int64], Ids]:
    """A side's names and review counts, most reviews first, and each review's place among them."""
    members = facts.members[side]
    places = members.searchsorted(facts.graph.sides[side].ends[facts.inside])
    counts, names = np.bincount(places, minlength=len(members)), facts.graph.names_of(side, members)
    order = sorted(range(len(members)), key=lambda at: (-counts[at], names[at]))
    return [names[at] for at in order], counts[order], np.argsort(order).astype(np.int32)[places]


def _is_mirrored(facts: Facts, users: Ids) -> bool:
    """Whether nearly every review repeats its user's time and rating.

    With dates alone, a busy user does that by chance. So a user's reviews must also be more alike
    than those of different users, unless all are rated and all are the same.
    """
    ratings = np.nan_to_num(facts.graph.ratings[facts.inside], nan=np.inf)
    moments = np.unique(facts.graph.times[facts.inside], return_inverse=True)[1]
    stars = np.unique(ratings, return_inverse=True)[1]
    kinds = np.unique(moments * len(stars) + stars, return_inverse=True)[1]
    repeats = np.unique(users.astype(np.int64) * len(kinds) + kinds, return_counts=True)[1]
    if repeats[repeats > 1].sum() < _NEARLY_EVERY * len(users):
        return False
    if not kinds.any():
        return bool(np.isfinite(ratings[0]))
    own_pairs, alike = _pairs(np.bincount(users)), _pairs(repeats)
    chance = (_pairs(np.bincount(kinds)) - alike) / (_pairs(np.array([len(users)])) - own_pairs)
    return alike / own_pairs - chance > _BEYOND_CHANCE * (1 - chance)


def _pairs(sizes: NDArray[np.int64]) -> int:
    return int((sizes * (sizes - 1)).sum())


def _blocks(facts: Facts, budget: Budget) -> list[alert.ExactBlock]:
    graph, part = facts.graph, Part(facts.graph, facts.inside)
    allowance = Budget(budget.total // _BUDGET_SHARE_FOR_BLOCKS, budget.cancel)
    blocks = []
    for model in MODELS:
        result = part.top(model, np.ones(len(facts.inside), bool), _SMALLEST_BLOCK, 1, allowance)
        for block in result.blocks:
            members = part.members_of(block)
            blocks.append(
                alert.ExactBlock(
                    model=model.name,
                    k=model.k,
                    users=sorted(graph.names_of(USERS, members[USERS])),
                    products=sorted(graph.names_of(PRODUCTS, members[PRODUCTS])),
                    edges=block.edges,
                    complete=result.complete,
                )
            )
    return blocks


def _timeline(facts: Facts) -> alert.Timeline:
    graph = facts.graph
    ring, everyone = (
        np.bincount(graph.slots[edges], minlength=SLOTS + 1)
        for edges in (
            facts.inside,
            graph.edges_at(PRODUCTS, facts.members[PRODUCTS], graph.everything),
        )
    )
    slots = (graph.end - 1) // graph.slot_length - graph.first_slot + 1
    return alert.Timeline(
        start=iso_text(graph.first_slot * graph.slot_length),
        slot_seconds=graph.slot_length / SECOND,
        ring=ring[:slots].tolist(),
        others=(everyone - ring)[:slots].tolist(),
    )


def _grid(facts: Facts, rows: Ids, columns: Ids) -> alert.Grid:
    order = np.lexsort((columns, rows))[:MOST_GRID_REVIEWS]
    values, kinds = np.unique(facts.graph.ratings[facts.inside[order]], return_inverse=True)
    ratings = [None if np.isnan(value) else float(str(value)) for value in values]
    return alert.Grid(
        users=rows[order].tolist(),
        products=columns[order].tolist(),
        times=(facts.graph.times[facts.inside[order]] // SECOND).tolist(),
        ratings=[ratings[kind] for kind in kinds.tolist()],
    )
