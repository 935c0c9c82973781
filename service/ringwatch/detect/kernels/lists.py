"""Walks over each vertex's reviews."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from denseblocks.kernels.base.jit import kernel
from ringwatch.detect.kernels.texts import Ids

Mask = NDArray[np.bool_]


class Side(NamedTuple):
    """Vertex `v` has the edges `edges[starts[v]:starts[v + 1]]`, and edge `e` is at `ends[e]`."""

    starts: Ids
    edges: Ids
    ends: Ids


@kernel
def edges_at(side: Side, vertices: Ids, usable: Mask) -> Ids:
    most = 0
    for vertex in vertices:
        most += side.starts[vertex + 1] - side.starts[vertex]
    edges, count = np.zeros(most + 1, np.int32), 0
    for vertex in vertices:
        for at in range(side.starts[vertex], side.starts[vertex + 1]):
            edges[count] = side.edges[at]
            count += usable[side.edges[at]]
    return edges[:count]


@kernel
def degrees_between(
    side: Side, vertices: Ids, usable: Mask, slots: NDArray[np.int8], first: int, last: int
) -> NDArray[np.int64]:
    """Each vertex's reviews in these slots of time."""
    degrees = np.zeros(len(vertices), np.int64)
    for place in range(len(vertices)):
        for at in range(side.starts[vertices[place]], side.starts[vertices[place] + 1]):
            edge = side.edges[at]
            degrees[place] += usable[edge] & (first <= slots[edge]) & (slots[edge] <= last)
    return degrees


@kernel
def ending_in(side: Side, edges: Ids, vertices: Ids, zeros: Ids) -> Ids:
    """Those edges that are at one of these vertices. `zeros` is borrowed, and left as it was."""
    for vertex in vertices:
        zeros[vertex] = 1
    kept, count = np.zeros(len(edges) + 1, np.int32), 0
    for edge in edges:
        kept[count] = edge
        count += zeros[side.ends[edge]]
    for vertex in vertices:
        zeros[vertex] = 0
    return kept[:count]


@kernel
def tally(side: Side, edges: Ids, least: float, zeros: Ids) -> NDArray[np.int64]:
    """Each vertex that is at so many of these edges, in the high half, and its count in the low."""
    for edge in edges:
        zeros[side.ends[edge]] += 1
    tallies, count = np.zeros(len(edges) + 1, np.int64), 0
    for edge in edges:
        vertex = side.ends[edge]
        tallies[count] = vertex * 2**32 + zeros[vertex]
        count += zeros[vertex] >= least
        zeros[vertex] = 0
    return tallies[:count]
