"""The starting heuristic: promising sets of rows, which a top-K search tries first."""

from typing import NamedTuple

import numpy as np

from denseblocks.kernels.base.goal import ANY_SHAPE, SHORT_SIDE, Goal
from denseblocks.kernels.reduce.greedy import greedy_rows
from denseblocks.planning.limits import Control
from denseblocks.planning.size_classes import SizeClass
from denseblocks.planning.views import OrientedGraph

_STARTS = 2
_PREFIXES = 2
_TRIALS = 6


class GreedyTrial(NamedTuple):
    """A set of rows to try, with an estimate of the edges in its best block."""

    estimate: int
    view: OrientedGraph
    goal: Goal
    rows: list[int]


def greedy_trials(classes: list[SizeClass], control: Control) -> list[GreedyTrial]:
    """The most promising first. Greed starts from the top rows of each side of each core."""
    first_class_of_core = {id(size_class.view.rows): size_class for size_class in reversed(classes)}
    trials: dict[tuple[bool, frozenset[int]], GreedyTrial] = {}
    for size_class in first_class_of_core.values():
        view = size_class.view
        # The core holds no block with a side shorter than the class's rows.
        goal = size_class.goal._replace(
            max_rows=classes[-1].goal.max_rows,
            min_columns=max(size_class.goal.min_columns, size_class.goal.min_rows),
            margin=ANY_SHAPE,
            method=SHORT_SIDE,
        )
        for first in range(min(_STARTS, len(view.rows.ids))):
            order, estimates = greedy_rows(view.rows, view.columns, goal, first, control.shared)
            control.check()
            for last in np.argsort(-estimates, kind="stable")[:_PREFIXES].tolist():
                if estimates[last]:
                    rows = sorted(order[: last + 1].tolist(), reverse=True)
                    trial = GreedyTrial(
                        int(estimates[last]), view, goal._replace(max_rows=len(rows)), rows
                    )
                    trials[view.transposed, frozenset(view.rows.ids[rows].tolist())] = trial
    return sorted(trials.values(), key=lambda trial: -trial.estimate)[:_TRIALS]
