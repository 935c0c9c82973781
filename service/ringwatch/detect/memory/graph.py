"""A window frozen for one search, and the reviews in it that no ring has explained yet."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ringwatch.detect.kernels import lists
from ringwatch.detect.kernels.likelihood import Counts
from ringwatch.detect.kernels.lists import Mask, Side
from ringwatch.detect.kernels.texts import Ids, Texts
from ringwatch.detect.memory.history import Window
from ringwatch.detect.memory.names import packed

USERS, PRODUCTS = SIDES = 0, 1
SLOTS = 30
"""Timing is judged in slots of a thirtieth of the window."""

Members = tuple[Ids, Ids]
"""Users and products, each sorted."""


class Span(NamedTuple):
    """A run of slots, inclusive."""

    first: int
    last: int


ALWAYS = Span(0, SLOTS)
_CLASSES = 32


def degree_class(degrees: Counts) -> Ids:
    """0 for 0, then 1 for 1, 2 for 2 and 3, 3 for 4 to 7, and so on."""
    classes: Ids = np.frexp(degrees.astype(np.float32))[1]
    return classes


def side_of(ends: Ids) -> tuple[Side, Ids]:
    """Number the distinct ends from 0, in order. Also returns what each number stands for."""
    keys = ends.astype(np.int64)
    keys <<= 32
    keys |= np.arange(len(ends), dtype=np.int32)
    keys.sort()
    edges = keys.astype(np.int32)
    del keys
    in_order = ends[edges]
    opens = np.ones(len(ends) + 1, bool)
    opens[1:-1] = in_order[1:] != in_order[:-1]
    numbered = np.empty(len(ends), np.int32)
    numbered[edges] = np.cumsum(opens[:-1], dtype=np.int32) - 1
    return Side(np.flatnonzero(opens).astype(np.int32), edges, numbered), in_order[opens[:-1]]


def contains(members: Ids, vertices: Ids | Counts) -> Mask:
    """`np.isin` for sorted members, without its overhead."""
    if not len(members):
        return np.zeros(len(vertices), bool)
    found: Mask = members.take(members.searchsorted(vertices), mode="clip") == vertices
    return found


def likeness(these: Members, those: Members) -> float:
    """From 0 to 1. It is 0 unless, on both sides, they share at least half of the smaller."""
    overlap = 1.0
    for side in SIDES:
        shared = int(contains(these[side], those[side]).sum())
        if not shared or 2 * shared < min(len(these[side]), len(those[side])):
            return 0
        overlap *= shared / (len(these[side]) + len(those[side]) - shared)
    return overlap


class ReviewGraph:
    def __init__(self, window: Window, allowed: tuple[Texts, Texts]) -> None:
        self.start, self.end = window.start, window.clock
        self._names = window.users, window.products
        events = window.alive()
        for side in SIDES:
            if len(left_out := self._names[side].find(allowed[side])):
                ends = events.products if side else events.users
                events = events.at(~np.isin(ends, left_out))
        self.times, self.ratings = events.times, events.ratings
        # Slots are fixed in time, so that a ring's reviews keep together as the window slides.
        self.slot_length = -(-window.length // SLOTS)
        self.first_slot = self.start // self.slot_length
        self.slots = (self.times // self.slot_length - self.first_slot).astype(np.int8)
        (users, user_ids), (products, product_ids) = side_of(events.users), side_of(events.products)
        self.sides, self._ids = (users, products), (user_ids, product_ids)

        self.everything: Mask = np.ones(len(self.times), bool)
        self.unexplained: Mask = self.everything.copy()
        self.degrees = [np.diff(side.starts).astype(np.int64) for side in self.sides]
        self.class_sizes = [self._classes(degrees) for degrees in self.degrees]
        self.slot_sizes = np.bincount(self.slots, minlength=SLOTS + 1)
        self._zeros = np.zeros(max(map(len, self._ids)), np.int32)
        self.visited = 0
        """Edges walked so far, which counts against the budget."""

    def explain(self, edges: Ids) -> None:
        """Take these reviews out of every count that a score rests on."""
        self.unexplained[edges] = False
        self.slot_sizes -= np.bincount(self.slots[edges], minlength=SLOTS + 1)
        for side in SIDES:
            vertices, lost = np.unique(self.sides[side].ends[edges], return_counts=True)
            self.class_sizes[side] -= self._classes(self.degrees[side][vertices])
            self.degrees[side][vertices] -= lost
            self.class_sizes[side] += self._classes(self.degrees[side][vertices])

    def reviews_in(self, span: Span) -> int:
        return sum(self.slot_sizes[span.first : span.last + 1].tolist())

    def population(self, side: int) -> int:
        return len(self.degrees[side]) - int(self.class_sizes[side][0])

    def edges_at(self, side: int, vertices: Ids, usable: Mask | None = None) -> Ids:
        usable = self.unexplained if usable is None else usable
        edges = lists.edges_at(self.sides[side], vertices, usable)
        self.visited += len(edges) + 1000
        return edges

    def during(self, span: Span, edges: Ids) -> Ids:
        if span == ALWAYS:
            return edges
        slots = self.slots[edges]
        return edges[(span.first <= slots) & (slots <= span.last)]

    def ending_in(self, side: int, edges: Ids, vertices: Ids) -> Ids:
        return lists.ending_in(self.sides[side], edges, vertices, self._zeros)

    def inside(self, members: Members, usable: Mask | None = None) -> Ids:
        edges = self.edges_at(USERS, members[USERS], usable)
        return self.ending_in(PRODUCTS, edges, members[PRODUCTS])

    def degrees_during(self, span: Span, side: int, vertices: Ids) -> Counts:
        if span == ALWAYS:
            return self.degrees[side][vertices]
        return lists.degrees_between(
            self.sides[side], vertices, self.unexplained, self.slots, *span
        )

    def tally(self, side: int, edges: Ids, least: float = 1) -> tuple[Ids, Counts]:
        """The vertices of one side that are at so many of these edges, and at how many."""
        tallies = lists.tally(self.sides[side], edges, float(least), self._zeros)
        tallies.sort()
        return (tallies >> 32).astype(np.int32), tallies & 0xFFFFFFFF

    def names_of(self, side: int, vertices: Ids) -> list[str]:
        return self._names[side].text_of(self._ids[side][vertices])

    def named(self, side: int, names: list[str]) -> Ids:
        """The vertices of those names that still have a review."""
        ids = np.sort(self._names[side].find(packed(names)))
        return self._ids[side].searchsorted(ids[contains(self._ids[side], ids)]).astype(np.int32)

    def fingerprints(self, side: int, vertices: Ids) -> NDArray[np.int64]:
        return self._names[side].fingerprints(self._ids[side][vertices])

    @staticmethod
    def _classes(degrees: Counts) -> NDArray[np.int64]:
        return np.bincount(degree_class(degrees), minlength=_CLASSES)
