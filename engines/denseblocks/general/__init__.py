"""Searches on undirected graphs with one id space. Only the names exported here are public.

Chapters and algorithms are cited from van der Poel, "Approaches for Graphs Near Structural
Classes".
"""

from denseblocks.general.bicliques.enumeration import (
    count_maximal_bicliques,
    count_maximal_induced_bicliques,
    maximal_bicliques,
    maximal_induced_bicliques,
)
from denseblocks.general.covers.rounding import VertexCover, vertex_cover
from denseblocks.general.covers.transversal import odd_cycle_transversal
from denseblocks.general.graph import Graph
from denseblocks.general.paths.co_path import CoPathSet, co_path_set

__all__ = [
    "CoPathSet",
    "Graph",
    "VertexCover",
    "co_path_set",
    "count_maximal_bicliques",
    "count_maximal_induced_bicliques",
    "maximal_bicliques",
    "maximal_induced_bicliques",
    "odd_cycle_transversal",
    "vertex_cover",
]
