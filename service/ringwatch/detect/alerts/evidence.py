"""What an analyst needs to judge a ring."""

from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ringwatch.detect import alert
from ringwatch.detect.alerts.wording import summary_of
from ringwatch.detect.budget import Budget
from ringwatch.detect.kernels.strings import Ids
from ringwatch.detect.memory.graph import PRODUCTS, SIDES, USERS, Members
from ringwatch.detect.model.score import Candidate
from ringwatch.detect.search.blocks import MODELS, EngineGraph
from ringwatch.detect.view import View
from ringwatch.events.placeholders import is_placeholder
from ringwatch.settings import RING, SURGE
from ringwatch.units import SECOND, iso_text

MOST_GRID_REVIEWS = 100_000

_SLOTS, _MOST_SLOTS = 30, 60
_SMALLEST_BLOCK = 3, 3
_BUDGET_SHARE_FOR_BLOCKS = 25
_NEARLY_EVERY = 0.9
_BEYOND_CHANCE = 0.2


class BlockStatistics:
    """The reviews between some users and some products, and their statistics."""

    def __init__(self, view: View, members: Members) -> None:
        self.view, self.history, self.graph, self.members = view, view.history, view.graph, members
        self.inside = view.inside(members)
        self.times, ratings = self.graph.times[self.inside], self.graph.ratings[self.inside]
        self.given = np.where(np.isfinite(ratings), ratings, np.float32(np.nan))
        self.in_window = int(np.count_nonzero(self.times >= self.history.window_start))

    def are_those_of(self, evidence: alert.Evidence) -> bool:
        return (
            len(self.inside) == evidence["reviews"]
            and self.period == (evidence["first_review"], evidence["last_review"])
            and self.ratings == evidence["ratings"]
        )

    @cached_property
    def period(self) -> tuple[str, str]:
        return iso_text(int(self.times.min())), iso_text(int(self.times.max()))

    @cached_property
    def ratings(self) -> alert.Ratings:
        values, counts = np.unique(self.given[~np.isnan(self.given)], return_counts=True)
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


def evidence_for(
    statistics: BlockStatistics, candidate: Candidate, budget: Budget
) -> alert.Evidence:
    history = statistics.history
    reaches_back = candidate.kind == SURGE or statistics.in_window < len(statistics.inside)
    signals = {name: round(nats, 1) + 0.0 for name, nats in candidate.signals.items()}
    (users, user_reviews, rows), (products, product_reviews, columns) = (
        _ranked(statistics, side) for side in SIDES
    )
    hints = [alert.MIRRORED] * _is_mirrored(statistics, rows)
    hints += [alert.SEARCH_INCOMPLETE] * bool(budget.cut_short)
    hints += [alert.PLACEHOLDER] * any(map(is_placeholder, users + products))
    evidence = alert.Evidence(
        kind=candidate.kind,
        users=users,
        products=products,
        user_count=len(users),
        product_count=len(products),
        reviews=len(statistics.inside),
        expected_reviews=float(f"{candidate.expected:.3g}"),
        density=round(len(statistics.inside) / (len(users) * len(products)), 4),
        score=round(sum(signals.values()), 1),
        signals=signals,
        first_review=statistics.period[0],
        last_review=statistics.period[1],
        window=alert.Period(
            start=iso_text(history.start if reaches_back else history.window_start),
            end=iso_text(history.clock),
        ),
        ratings=statistics.ratings,
        hints=hints,
        summary="",
        user_shares=(user_reviews / len(products)).round(3).tolist(),
        product_shares=(product_reviews / len(users)).round(3).tolist(),
        blocks=_blocks(statistics, budget) if candidate.kind == RING else [],
        timeline=_timeline(statistics, candidate.kind),
        grid=_grid(statistics, rows, columns),
    )
    evidence["summary"] = summary_of(evidence)
    return evidence


def _ranked(statistics: BlockStatistics, side: int) -> tuple[list[str], NDArray[np.int64], Ids]:
    """A side's names and review counts, most reviews first, and each review's index among them."""
    members = statistics.members[side]
    indices = members.searchsorted(statistics.graph.ends(side, statistics.inside))
    counts, names = (
        np.bincount(indices, minlength=len(members)),
        statistics.history.names[side].strings_of(members),
    )
    order = sorted(range(len(members)), key=lambda at: (-counts[at], names[at]))
    return [names[at] for at in order], counts[order], np.argsort(order).astype(np.int32)[indices]


def _is_mirrored(statistics: BlockStatistics, users: Ids) -> bool:
    """Whether nearly every review repeats its user's time and rating.

    With dates alone, a busy user does that by chance. So a user's reviews must also be more alike
    than those of different users, unless all are rated and all are the same.
    """
    ratings = np.nan_to_num(statistics.given, nan=np.inf)
    moments = np.unique(statistics.times, return_inverse=True)[1]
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


def _blocks(statistics: BlockStatistics, budget: Budget) -> list[alert.ExactBlock]:
    names, part = statistics.history.names, EngineGraph(statistics.view, statistics.inside)
    allowance = Budget(budget.total // _BUDGET_SHARE_FOR_BLOCKS, budget.cancel)
    blocks = []
    for model in MODELS:
        result = part.top(
            model, np.ones(len(statistics.inside), bool), _SMALLEST_BLOCK, 1, allowance
        )
        for block in result.blocks:
            members = part.members_of(block)
            blocks.append(
                alert.ExactBlock(
                    model=model.name,
                    k=model.k,
                    users=sorted(names[USERS].strings_of(members[USERS])),
                    products=sorted(names[PRODUCTS].strings_of(members[PRODUCTS])),
                    edges=block.edges,
                    complete=result.complete,
                )
            )
    return blocks


def _timeline(statistics: BlockStatistics, kind: str) -> alert.Timeline:
    """Over the window, over a campaign that is longer, or over the past of a surge's product."""
    graph, history = statistics.graph, statistics.history
    earliest = graph.time_at(0) if kind == SURGE else int(statistics.times.min())
    start = min(earliest, history.window_start)
    # Slots are fixed in time, so that reviews keep together as the window slides.
    length = -(-history.window // _SLOTS)
    length *= -(-(history.clock - start) // (length * _MOST_SLOTS))
    first = start // length
    slots = (history.clock - 1) // length - first + 1
    everyone = statistics.view.edges_at(PRODUCTS, statistics.members[PRODUCTS], first * length)
    ring, all_told = (
        np.bincount(times // length - first, minlength=slots)
        for times in (statistics.times, graph.times[everyone])
    )
    return alert.Timeline(
        start=iso_text(first * length),
        slot_seconds=length / SECOND,
        ring=ring.tolist(),
        others=(all_told - ring).tolist(),
    )


def _grid(statistics: BlockStatistics, rows: Ids, columns: Ids) -> alert.Grid:
    order = np.lexsort((columns, rows))[:MOST_GRID_REVIEWS]
    values, kinds = np.unique(statistics.given[order], return_inverse=True)
    ratings = [None if np.isnan(value) else float(str(value)) for value in values]
    return alert.Grid(
        users=rows[order].tolist(),
        products=columns[order].tolist(),
        times=(statistics.times[order] // SECOND).tolist(),
        ratings=[ratings[kind] for kind in kinds.tolist()],
    )
