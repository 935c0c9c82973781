"""Divides a search by which side of a block is shorter, and by how long that side is.

Within a size class, a floor on the edges becomes a floor on the longer side, and so a small core.
These are the intervals of progressive bounding: equations 9 and 10 of Yu and Long 2023. Theirs
halve the left side and share their ends. These are narrow, disjoint, and on the shorter side.
"""

from dataclasses import dataclass

from denseblocks.kernels.base.goal import ANY_SHAPE, Goal, allowance_of
from denseblocks.planning.limits import Control
from denseblocks.planning.query import Query
from denseblocks.planning.views import OrientedGraph

# Wider classes share more work, and narrower ones have sharper bounds.
_CLASS_WIDTH = 0.08


@dataclass(frozen=True)
class SizeClass:
    """The blocks whose shorter side is one given side, with a length in one interval."""

    view: OrientedGraph
    goal: Goal

    @property
    def most_edges(self) -> int:
        return self.goal.max_rows * self.view.most_columns(self.goal.min_rows, self.goal.k)

    @property
    def fewest_edges(self) -> int:
        goal = self.goal
        misses = allowance_of(goal, goal.min_rows)
        return goal.min_rows * self.least_columns(0) - misses

    def least_columns(self, floor: int) -> int:
        goal = self.goal
        return max(goal.min_columns, goal.min_rows + goal.margin, floor // goal.max_rows + 1)

    def core(self, floor: int, control: Control) -> OrientedGraph:
        return self.view.core(self.goal.min_rows, self.least_columns(floor), self.goal.k, control)


def whole_class(view: OrientedGraph, query: Query) -> SizeClass:
    """Every block, whatever its shape."""
    sizes = query.min_left, query.min_right
    min_rows, min_columns = reversed(sizes) if view.transposed else sizes
    max_rows = max(len(view.rows.ids), min_rows)
    goal = Goal(
        *query.model, min_rows, max_rows, min_columns, ANY_SHAPE, query.method, query.best_only
    )
    return SizeClass(view, goal)


def size_classes_of(base: OrientedGraph, query: Query, control: Control) -> list[SizeClass]:
    """Classes that hold every block once. A square one counts as shorter on the left."""
    classes: list[SizeClass] = []
    view = base
    shortest = peeled_for = min(query.min_left, query.min_right)
    while True:
        if shortest - query.model.k >= 1.5 * max(peeled_for - query.model.k, 1):
            view, peeled_for = view.core(shortest, shortest, query.model.k, control), shortest
        sides = view, view.turned()
        if any(side.most_columns(shortest, query.model.k) < shortest for side in sides):
            return classes
        longest = shortest + int(shortest * _CLASS_WIDTH)
        for side in sides:
            goal = whole_class(side, query).goal
            if goal.min_rows <= longest:
                rows = max(goal.min_rows, shortest)
                goal = goal._replace(min_rows=rows, max_rows=longest, margin=int(side.transposed))
                classes.append(SizeClass(side, goal))
        shortest = longest + 1
