"""Subgraphs that hold every block of some size, turned so that the side to branch on is rows."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from denseblocks.graph import Graph
from denseblocks.kernels.base.adjacency import Adjacency, Vertices, adjacency_of
from denseblocks.kernels.base.goal import BlockModel, allowance_of
from denseblocks.kernels.reduce.common_neighbours import supported_edges
from denseblocks.kernels.reduce.cores import core_of
from denseblocks.planning.limits import Control
from denseblocks.planning.query import Query

# The common-neighbour reduction goes on while it removes this share of the edges,
_WORTH_ANOTHER_PASS = 0.02
# and stops short of visiting this many wedges, so that the first blocks still come soon.
_MOST_WEDGES = 100_000_000


class OrientedGraph(NamedTuple):
    """A subgraph as rows and columns.

    `transposed` says that the rows are the caller's right side.
    """

    rows: Adjacency
    columns: Adjacency
    transposed: bool  # the rows are the caller's right side

    def turned(self) -> "OrientedGraph":
        return OrientedGraph(self.columns, self.rows, not self.transposed)

    def core(self, min_rows: int, min_columns: int, k: int, control: Control) -> "OrientedGraph":
        """What remains for blocks of at least this size, each side by falling degree."""
        degrees = max(min_columns - k, 0), max(min_rows - k, 0)
        rows, columns = core_of(self.rows, self.columns, *degrees, control.shared)
        control.check()
        return OrientedGraph(rows, columns, self.transposed)

    def most_columns(self, rows: int, k: int) -> int:
        """A bound on the columns of a block with so many rows, in a core."""
        if rows > len(self.rows.ids):
            return 0
        degree = int(self.rows.starts[rows] - self.rows.starts[rows - 1])
        return min(degree + k, len(self.columns.ids))

    def with_edges(self, rows: Vertices, columns: Vertices) -> "OrientedGraph":
        """The same vertices with other edges. It is no longer in order of degree."""
        sides = adjacency_of(rows, columns, len(self.rows.ids), len(self.columns.ids))
        by_row, by_column = (
            sides[0]._replace(ids=self.rows.ids),
            sides[1]._replace(ids=self.columns.ids),
        )
        return OrientedGraph(by_row, by_column, self.transposed)

    def in_row_order(self, order: NDArray[np.intp]) -> "OrientedGraph":
        places = np.argsort(order).astype(np.int32)
        renumbered = self._replace(rows=self.rows._replace(ids=self.rows.ids[order]))
        return renumbered.with_edges(
            np.repeat(places, np.diff(self.rows.starts)), self.rows.targets
        )

    def wedges(self) -> float:
        """The cost of finding every row's two-hop neighbours."""
        return float(np.square(np.diff(self.columns.starts), dtype=float).sum())


def base_core(graph: Graph, query: Query, control: Control) -> OrientedGraph:
    return OrientedGraph(*graph._sides, False).core(
        query.min_left, query.min_right, query.model.k, control
    )


def common_neighbour_core(
    view: OrientedGraph, min_rows: int, min_columns: int, model: BlockModel, control: Control
) -> OrientedGraph:
    """A core, less the edges that the common-neighbour reduction removes from either side."""
    budget = float(_MOST_WEDGES)
    while True:
        before = len(view.rows.targets)
        for rows, columns in ((min_rows, min_columns), (min_columns, min_rows)):
            support, common = rows - model.k, columns - allowance_of(model, 2)
            # Where either is 1 or less, every edge of a core has the support.
            if min(support, common) > 1 and view.wedges() <= budget:
                budget -= view.wedges()
                edges = supported_edges(view.rows, view.columns, support, common, control.shared)
                view = view.with_edges(*edges).core(rows, columns, model.k, control)
            view = view.turned()
        if len(view.rows.targets) >= (1 - _WORTH_ANOTHER_PASS) * before:
            return view
