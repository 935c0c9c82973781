"""Exact searches for dense blocks in bipartite graphs. Only the names exported here are public."""

from denseblocks.enumeration import (
    count_maximal_bicliques,
    count_maximal_biplexes,
    maximal_bicliques,
    maximal_biplexes,
)
from denseblocks.graph import Graph
from denseblocks.hereditary import (
    DefectiveBiclique,
    HereditaryProperty,
    Subgraph,
    Vertex,
    maximal_subgraphs,
)
from denseblocks.results import Block, IncompleteError, SearchResult
from denseblocks.top import top_biplexes, top_defective_bicliques

__all__ = [
    "Block",
    "DefectiveBiclique",
    "Graph",
    "HereditaryProperty",
    "IncompleteError",
    "SearchResult",
    "Subgraph",
    "Vertex",
    "count_maximal_bicliques",
    "count_maximal_biplexes",
    "maximal_bicliques",
    "maximal_biplexes",
    "maximal_subgraphs",
    "top_biplexes",
    "top_defective_bicliques",
]
