"""The undirected graph that these searches take, and its forms inside them."""

from collections.abc import Hashable, Iterable, Iterator
from typing import Any, Protocol, Self

import numpy as np
from numpy.typing import NDArray

from denseblocks import graph as bipartite
from denseblocks.kernels.base.adjacency import Adjacency, Vertices

Mask = NDArray[np.bool_]
"""A set of vertices or of edges."""


class Graph:
    """An immutable simple graph. A loop is ignored, and an edge counts once, whichever way."""

    def __init__(self, ends: Vertices, ids: list[Any]) -> None:
        """Not public: use one of the `from_` methods."""
        first, second = ends[:, ends[0] != ends[1]]
        vertices = np.arange(len(ids))
        # Two copies of each vertex, joined to the other copy of its neighbours. Either side's
        # lists are the graph's own.
        self._double_cover = bipartite.Graph(
            np.concatenate([first, second]), np.concatenate([second, first]), vertices, vertices
        )
        self._adjacency = self._double_cover._sides[0]
        self._ids = ids

    @classmethod
    def from_edges(cls, a_ids: Iterable[Hashable], b_ids: Iterable[Hashable]) -> Self:
        """Build a graph with an edge between `a_ids[i]` and `b_ids[i]` for each i.

        Args:
            a_ids: Any hashable values except None and NaN.
            b_ids: As many again. Equal ids are one vertex, in either argument.
        """
        (first, a_names), (second, b_names) = map(bipartite._numbered, (a_ids, b_ids))
        if len(first) != len(second):
            raise ValueError(f"each edge needs two ends: got {len(first)} and {len(second)} ids")
        # As Python objects, since NumPy would turn numbers into text or floats to join the two.
        merged, names = bipartite._numbered(a_names.tolist() + b_names.tolist())
        if any(name is None or name != name for name in names):
            raise ValueError("an id is missing: None and NaN name no vertex")
        return cls(np.stack([merged[first], merged[len(a_names) :][second]]), names.tolist())

    @classmethod
    def from_networkx(cls, graph: Any) -> Self:
        """Build a graph from any NetworkX `graph`, ignoring its directions and attributes."""
        if not hasattr(graph, "adjacency"):
            kind = type(graph)
            raise TypeError(
                "expected a denseblocks.general.Graph or a NetworkX graph, "
                f"not {kind.__module__}.{kind.__name__}"
            )
        numbers = {node: at for at, node in enumerate(graph)}
        ends = np.fromiter((numbers[node] for edge in graph.edges() for node in edge), np.int32)
        return cls(ends.reshape(-1, 2).T, list(numbers))

    @property
    def vertex_count(self) -> int:
        """The number of vertices."""
        return len(self._ids)

    @property
    def edge_count(self) -> int:
        """The number of distinct edges, without loops."""
        return len(self._adjacency.targets) // 2

    def __repr__(self) -> str:
        return f"<Graph: {self.vertex_count} vertices, {self.edge_count} edges>"

    def _named(self, vertices: Mask) -> Iterator[Any]:
        return map(self._ids.__getitem__, np.flatnonzero(vertices).tolist())


class NetworkXGraph(Protocol):
    """The type of a NetworkX graph, declared so that NetworkX need not be imported."""

    def adjacency(self) -> Any: ...


AnyGraph = Graph | NetworkXGraph


def as_graph(graph: AnyGraph) -> Graph:
    return graph if isinstance(graph, Graph) else Graph.from_networkx(graph)


def sources_of(graph: Adjacency) -> Vertices:
    """The vertex at the other end from each of `graph.targets`."""
    return np.repeat(np.arange(len(graph.ids), dtype=np.int32), np.diff(graph.starts))


def neighbours_of(graph: Adjacency, vertex: int) -> list[int]:
    return [*graph.targets[graph.starts[vertex] : graph.starts[vertex + 1]].tolist()]


def induced_by(graph: Adjacency, vertices: Mask) -> Adjacency:
    """Only the edges among these vertices. Every vertex keeps its number, which is also its id."""
    kept = np.flatnonzero(np.repeat(vertices, np.diff(graph.starts)) & vertices[graph.targets])
    numbers = np.arange(len(vertices), dtype=np.int32)
    return Adjacency(np.searchsorted(kept, graph.starts), graph.targets[kept], numbers)


def with_one_id_space(graph: bipartite.Graph, left: list[str], right: list[str]) -> Graph:
    """Convert a bipartite graph whose ids index these lists, making equal names one vertex."""
    rows = graph._sides[0]
    a_ids = np.array(left, object)[graph._ids[0]][sources_of(rows)]
    return Graph.from_edges(a_ids, np.array(right, object)[graph._ids[1]][rows.targets])
