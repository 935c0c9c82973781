"""The live reviews of a market's history, as a graph that is updated and never rebuilt to search.

A review's number depends on when it arrived. No result may depend on that number, nor on the order
of reviews that have one time.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ringwatch.detect.kernels import lists
from ringwatch.detect.kernels.lists import MINUTE, NO_MINUTE, EdgeLists, Mask, Times
from ringwatch.detect.kernels.strings import Ids
from ringwatch.detect.memory.adjacency import GraphSide, grown
from ringwatch.detect.memory.events import NEVER, Events, RatingArray, paired
from ringwatch.events.arrays import optional_at, without_empty

USERS, PRODUCTS = SIDES = 0, 1

Members = tuple[Ids, Ids]
"""Users and products, each sorted."""


def contains(members: Ids, vertices: Ids) -> Mask:
    """`np.isin` for sorted members, without its overhead."""
    if not len(members):
        return np.zeros(len(vertices), bool)
    found: Mask = members.take(members.searchsorted(vertices), mode="clip") == vertices
    return found


class ReviewGraph:
    def __init__(self) -> None:
        self.sides = GraphSide(), GraphSide()
        self.times: Times = np.zeros(0, np.int64)
        self.ratings: RatingArray = np.zeros(0, np.float32)
        self._optional: dict[str, NDArray[Any]] = {}
        """The optional arrays by key, each made for the first post that has a value for it."""
        self._removed: Mask = np.zeros(0, bool)  # reviews that were edited or deleted
        self._numbered = 0  # reviews that have had a number, alive or not
        self._order: Ids = np.zeros(0, np.int32)
        self._first = self._last = 0
        # For each account, in minutes: its oldest review that has expired, and what was sent.
        self._first_seen: Ids = np.zeros(0, np.int32)
        self._created: Ids = np.zeros(0, np.int32)
        self._scratch: Ids = np.zeros(0, np.int32)  # a zero for each vertex, which updates borrow

    def __len__(self) -> int:
        return self._last - self._first

    @property
    def lists(self) -> tuple[EdgeLists, EdgeLists]:
        return self.sides[USERS].lists, self.sides[PRODUCTS].lists

    @property
    def in_time_order(self) -> Ids:
        return self._order[self._first : self._last]

    def time_at(self, index: int) -> int:
        return int(self.times[self.in_time_order[index]]) if index < len(self) else NEVER

    def count_before(self, moments: Times | list[int]) -> Ids:
        moments = np.asarray(moments, np.int64)
        first, last = np.zeros(len(moments), np.int32), np.full(len(moments), len(self), np.int32)
        return lists.indices_at(self.in_time_order, first, last, self.times, moments)

    def since(self, time: int) -> Ids:
        return self.in_time_order[self.count_before([time])[0] :]

    def ends(self, side: int, edges: Ids) -> Ids:
        return self.sides[side].lists.ends[edges]

    def degrees(self, side: int, vertices: Ids) -> Ids:
        return self.sides[side].degrees(vertices)

    def edges_at(self, side: int, vertices: Ids) -> Ids:
        """The reviews of each vertex in turn, oldest first."""
        own = self.sides[side].lists
        return lists.gathered(own.edges, own.starts[vertices], own.stops[vertices], self._removed)

    def index_from(self, side: int, vertices: Ids, time: Times | int) -> Ids:
        """The index in its side's `edges` of each vertex's first review at or after a time."""
        own, moments = self.sides[side].lists, np.full(len(vertices), time, np.int64)
        starts, stops = own.starts[vertices], own.stops[vertices]
        return lists.indices_at(own.edges, starts, stops, self.times, moments)

    def first_seen(self, users: Ids) -> Times:
        """When these accounts, each of which has a review, were opened or else first seen."""
        own = self.sides[USERS].lists
        earlier = np.minimum(self._first_seen[users], self._created[users]).astype(np.int64)
        seen: Times = np.minimum(earlier * MINUTE, self.times[own.edges[own.starts[users]]])
        return seen

    def events(self, edges: Ids) -> Events:
        users = self.ends(USERS, edges)
        created = np.minimum(self._first_seen[users], self._created[users])
        pairs = paired(users, self.ends(PRODUCTS, edges))
        optional = optional_at(self._optional, edges)
        return Events(pairs, self.times[edges], self.ratings[edges], created, optional)

    def edges_between(self, users: Ids, products: Ids) -> Ids:
        return lists.edges_between(*self.lists, users, products)

    def make_room(self, users: int, products: int, arriving: int) -> None:
        edges = self._numbered + arriving
        self.times, self.ratings = grown(self.times, edges), grown(self.ratings, edges)
        self._optional = {name: grown(it, edges) for name, it in self._optional.items()}
        self._removed = grown(self._removed, edges)
        self._first_seen = grown(self._first_seen, users, NO_MINUTE)
        self._created = grown(self._created, users, NO_MINUTE)
        self._scratch = grown(self._scratch, max(users, products))
        self.sides[USERS].make_room(users, edges)
        self.sides[PRODUCTS].make_room(products, edges)

    def replace(self, old: Ids, posts: Events) -> None:
        """Remove some reviews and add others, which are in time order and have room."""
        new = np.arange(self._numbered, self._numbered + len(posts.times), dtype=np.int32)
        self._numbered += len(new)
        self.times[new], self.ratings[new] = posts.times, posts.ratings
        for key, values in posts.optional.items():
            if key not in self._optional:
                self._optional[key] = np.zeros(len(self.times), values.dtype)
            self._optional[key][new] = values
        self._removed[old] = True
        self._reorder(old, new)
        for side, ends in zip(self.sides, (posts.users, posts.products), strict=True):
            side.lists.ends[new] = ends
            losing = self._distinct(side.lists.ends[old])
            with side.changing(self._distinct(np.append(ends, losing))):
                lists.unlink(side.lists, losing, self._removed)
                side.link(new, self.in_time_order, self.times)

    def note_accounts(self, events: Events) -> None:
        """Call once the graph has these events: what they say of an account counts, win or lose."""
        sent = events.at(events.created != NO_MINUTE)
        np.minimum.at(self._created, sent.users, sent.created)
        self._forget_the_absent(events.users)

    def expire(self, count: int, memory: int) -> None:
        """Drop so many of the oldest reviews."""
        oldest = self.in_time_order[:count]
        self._first += len(oldest)
        users, products = (self._distinct(self.ends(side, oldest)) for side in SIDES)
        with self.sides[USERS].changing(users), self.sides[PRODUCTS].changing(products):
            lists.expire(*self.lists, oldest, self.times, memory, self._first_seen)
        self._forget_the_absent(self.ends(USERS, oldest))

    def keep_only(self, users: Ids, products: Ids) -> tuple[Ids, Ids]:
        """Number these vertices and the live reviews from 0. Returns the vertices' new numbers."""
        edges = self.in_time_order
        self.times, self.ratings = self.times[edges], self.ratings[edges]
        self._optional = without_empty(optional_at(self._optional, edges))
        self._removed = np.zeros(len(edges), bool)
        self._order = np.arange(len(edges), dtype=np.int32)
        self._first, self._last, self._numbered = 0, len(edges), len(edges)
        known = users[users < len(self._created)]
        self._first_seen, self._created = self._first_seen[known], self._created[known]
        numbers = []
        for side, kept in zip(self.sides, (users, products), strict=True):
            numbers.append(np.zeros(int(kept.max(initial=0)) + 1, np.int32))
            numbers[-1][kept] = np.arange(len(kept))
            side.build(numbers[-1][side.lists.ends[edges]], len(kept), self._order, self.times)
        self.make_room(len(users), len(products), 0)
        return numbers[USERS], numbers[PRODUCTS]

    def _forget_the_absent(self, users: Ids) -> None:
        absent = users[self.degrees(USERS, users) == 0]
        self._first_seen[absent] = self._created[absent] = NO_MINUTE

    def _reorder(self, old: Ids, new: Ids) -> None:
        """Update the time order. Only what follows the earliest change moves, as whole runs."""
        if len(old):
            moments = np.unique(self.times[old])
            starts, stops = self.count_before(moments), self.count_before(moments + 1)
            lists.close_gaps(self.in_time_order, starts, stops, self._removed)
            self._last -= len(old)
        self._order = grown(self._order, self._last + len(new))
        self._last += len(new)
        lists.merge_in(self.in_time_order, new, self.times)

    def _distinct(self, vertices: Ids) -> Ids:
        return lists.numbered(vertices, self._scratch)[0]
