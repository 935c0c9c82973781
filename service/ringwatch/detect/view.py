"""A read-only view of a market for one search, with everything that the search changes."""

import numpy as np

from ringwatch.detect.kernels import lists
from ringwatch.detect.kernels.counting import counted
from ringwatch.detect.kernels.lists import Mask, Times
from ringwatch.detect.kernels.strings import Ids
from ringwatch.detect.memory.graph import PRODUCTS, SIDES, USERS, Members
from ringwatch.detect.memory.history import History

_WORK_PER_CALL = 1000


class View:
    """The market's reviews, less those that this search has claimed for a ring.

    A claimed review is explained. It is no evidence for another ring and no sign of what is usual,
    so every count and list here leaves it out. The market itself is never written to.
    """

    def __init__(self, history: History) -> None:
        self.history, self.graph = history, history.graph
        self.reviews = len(self.graph)
        """The number of unclaimed reviews."""
        self.claims = 0
        """The number of claims so far. What is cached from a view is valid until it changes."""
        self.visited = 0
        """The number of edges walked, which counts against the search's budget."""
        self.claimed: Mask = np.zeros(len(self.graph.times), bool)
        vertices = [len(side.starts) for side in self.graph.lists]
        self.scratch: Ids = np.zeros(max(vertices), np.int32)
        """A zero for each vertex, which kernels borrow and restore."""
        self._claimed_degrees = [np.zeros(count, np.int32) for count in vertices]
        self._claimed_times = [np.zeros(0, np.int64)]

    @property
    def catalogue(self) -> int:
        """The number of products that have a review."""
        return self.graph.sides[PRODUCTS].population

    @property
    def accounts(self) -> int:
        """The number of users who have a review."""
        return self.graph.sides[USERS].population

    def claim(self, members: Members) -> None:
        """Take the reviews between these users and products out of the view."""
        edges = self.inside(members)
        self.claimed[edges] = True
        self.reviews -= len(edges)
        self.claims += 1
        for side in SIDES:
            np.add.at(self._claimed_degrees[side], self.graph.ends(side, edges), np.int32(1))
        self._claimed_times.append(self.graph.times[edges])

    def has_claimed(self, members: Members) -> bool:
        """Whether any review between these users and products is claimed."""
        none = np.zeros(len(self.claimed), bool)
        return bool(
            self.claimed[lists.between(*self.graph.lists, *members, none, self.scratch)[0]].any()
        )

    def degrees(self, side: int, vertices: Ids) -> Ids:
        """The number of reviews of each vertex."""
        return self.graph.degrees(side, vertices) - self._claimed_degrees[side][vertices]

    def degrees_during(self, side: int, vertices: Ids, start: Times | int, end: Times | int) -> Ids:
        """The number of reviews of each vertex from `start` up to, but not at, `end`."""
        starts, stops = (self.graph.index_from(side, vertices, time) for time in (start, end))
        degrees = stops - starts
        if len(some := np.flatnonzero(self._claimed_degrees[side][vertices])):
            edges = self.graph.lists[side].edges
            degrees[some] -= counted(edges, starts[some], stops[some], self.claimed)
        return degrees

    def count_before(self, moments: Times) -> Times:
        """The number of reviews before each of these times."""
        if len(self._claimed_times) > 1:
            self._claimed_times = [np.sort(np.concatenate(self._claimed_times), kind="stable")]
        counts: Times = self._claimed_times[0].searchsorted(moments)
        return self.graph.count_before(moments) - counts

    def edges_at(self, side: int, vertices: Ids, since: int | None = None) -> Ids:
        """The reviews of each vertex in turn, oldest first."""
        own = self.graph.lists[side]
        starts = (
            own.starts[vertices] if since is None else self.graph.index_from(side, vertices, since)
        )
        edges = lists.gathered(own.edges, starts, own.stops[vertices], self.claimed)
        self.visited += len(edges) + _WORK_PER_CALL
        return edges

    def inside(self, members: Members) -> Ids:
        """The reviews between these users and products."""
        edges, visited = lists.between(*self.graph.lists, *members, self.claimed, self.scratch)
        self.visited += visited + _WORK_PER_CALL
        return edges

    def distinct(self, vertices: Ids) -> tuple[Ids, Ids]:
        """Like `np.unique` with its inverse, in linear time and in order of first appearance."""
        return lists.numbered(vertices, self.scratch)

    def shared(self, side: int, edges: Ids, least: int) -> Mask:
        """Whether each edge's vertex on this side is at `least` or more of these edges."""
        return lists.shared(self.graph.lists[side].ends, edges, least, self.scratch)

    def tally(self, side: int, edges: Ids, least: float = 1) -> tuple[Ids, Ids]:
        """The sorted vertices that are at `least` or more of these edges, and at how many."""
        vertices, indices = self.distinct(self.graph.ends(side, edges))
        counts = np.bincount(indices).astype(np.int32)
        kept = np.flatnonzero(counts >= least)
        kept = kept[vertices[kept].argsort()]
        return vertices[kept], counts[kept]
