"""The bipartite graph that every search takes."""

from collections.abc import Hashable, Iterable
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from denseblocks.kernels.base.adjacency import Vertices, adjacency_of

# Kernels index vertices with 32 bits, and a block's key gives its edge count 31.
_MOST_EDGES = 2**31 - 2


class Graph:
    """An immutable bipartite graph. The two sides have separate id spaces."""

    def __init__(
        self, left: Vertices, right: Vertices, left_ids: NDArray[Any], right_ids: NDArray[Any]
    ) -> None:
        """Not public: use one of the `from_` methods."""
        if len(left) != len(right):
            raise ValueError(
                f"each edge needs two ends: got {len(left)} left and {len(right)} right"
            )
        if len(left) > _MOST_EDGES:
            raise ValueError(f"a graph holds at most {_MOST_EDGES:,} edges, not {len(left):,}")
        self._sides = adjacency_of(left, right, len(left_ids), len(right_ids))
        self._ids = left_ids, right_ids

    @classmethod
    def from_edges(cls, left_ids: Iterable[Hashable], right_ids: Iterable[Hashable]) -> Self:
        """Build a graph with an edge from `left_ids[i]` to `right_ids[i]` for each i.

        Args:
            left_ids: Any hashable values, or a one-dimensional array. Blocks report these ids.
            right_ids: As many again. A repeated edge counts once.
        """
        (left, left_names), (right, right_names) = _numbered(left_ids), _numbered(right_ids)
        return cls(left, right, left_names, right_names)

    @classmethod
    def from_sparse(cls, matrix: Any) -> Self:
        """Build a graph from a biadjacency matrix.

        Args:
            matrix: A SciPy sparse matrix or array. Row numbers are the left ids, column numbers the
                right ids, and each non-zero entry is an edge.
        """
        if not hasattr(matrix, "tocoo") or len(matrix.shape) != 2:
            raise TypeError(
                f"expected a two-dimensional sparse matrix, not {type(matrix).__name__}"
            )
        entries = matrix.tocoo(copy=True)
        entries.sum_duplicates()
        present = entries.data != 0
        left, right = (ends[present].astype(np.int32) for ends in (entries.row, entries.col))
        return cls(left, right, np.arange(matrix.shape[0]), np.arange(matrix.shape[1]))

    @classmethod
    def from_networkx(cls, graph: Any, left_nodes: Iterable[Hashable] | None = None) -> Self:
        """Build a graph from a bipartite NetworkX graph, with its nodes as the ids.

        Args:
            graph: Every edge must join a left node to a right one.
            left_nodes: The left side. By default, the nodes whose `bipartite` attribute is 0.
        """
        if left_nodes is None:
            sides = dict(graph.nodes(data="bipartite"))
            for node, side in sides.items():
                if side not in (0, 1):
                    raise ValueError(f"node {node!r} has no bipartite attribute: pass left_nodes")
            left_nodes = (node for node, side in sides.items() if side == 0)
        chosen = set(left_nodes)
        left = {node: at for at, node in enumerate(node for node in graph if node in chosen)}
        right = {node: at for at, node in enumerate(node for node in graph if node not in chosen)}
        ends = np.empty((2, graph.number_of_edges()), np.int32)
        for at, (first, second) in enumerate(graph.edges()):
            if (first in left) == (second in left):
                raise ValueError(f"the edge {first!r} - {second!r} stays within one side")
            ends[:, at] = (
                (left[first], right[second]) if first in left else (left[second], right[first])
            )
        return cls(ends[0], ends[1], _objects(left), _objects(right))

    @property
    def left_count(self) -> int:
        """The number of left vertices."""
        return len(self._ids[0])

    @property
    def right_count(self) -> int:
        """The number of right vertices."""
        return len(self._ids[1])

    @property
    def edge_count(self) -> int:
        """The number of distinct edges."""
        return len(self._sides[0].targets)

    def __repr__(self) -> str:
        return f"<Graph: {self.left_count} left, {self.right_count} right, {self.edge_count} edges>"


def _objects(ids: dict[Hashable, int]) -> NDArray[np.object_]:
    return np.fromiter(ids, dtype=object, count=len(ids))


def _numbered(ids: Iterable[Hashable]) -> tuple[Vertices, NDArray[Any]]:
    """Each id's index, and the id of each index."""
    if hasattr(ids, "__array__"):
        array = np.asarray(ids)
        if array.ndim != 1:
            raise ValueError(f"ids must be one-dimensional, not of shape {array.shape}")
        if (
            array.dtype.kind in "iu"
            and len(array)
            and 0 <= array.min() <= array.max() < 4 * len(array)
        ):
            # Small integers need no sort, which would be most of the cost of a large graph.
            used = np.zeros(int(array.max()) + 1, bool)
            used[array] = True
            return (np.cumsum(used, dtype=np.int32) - 1)[array], np.flatnonzero(used)
        if array.dtype.kind != "O":
            names, indices = np.unique(array, return_inverse=True)
            return indices.astype(np.int32), names
    numbers: dict[Hashable, int] = {}
    numbered = np.fromiter((numbers.setdefault(name, len(numbers)) for name in ids), np.int32)
    return numbered, _objects(numbers)
