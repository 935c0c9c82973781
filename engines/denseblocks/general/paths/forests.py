"""Path forests: the reduced instance, the greedy start and the best result, for both methods."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

Edge = tuple[int, int]
"""The lesser vertex comes first."""


class Instance(NamedTuple):
    """A path forest problem after some edges have been fixed.

    A largest forest is `taken`, with a largest one of `edges` that respects `room`.
    """

    taken: list[Edge]
    edges: list[Edge]
    room: dict[int, int]  # for each end of `edges`: how many more edges it can have, 1 or 2

    @property
    def upper_bound(self) -> int:
        forest = max(len(self.room) - 1, 0)
        return len(self.taken) + min(forest, sum(self.room.values()) // 2)


@dataclass
class SearchProgress:
    """The best forest and the best upper bound so far, to return if the search is stopped."""

    forest: list[Edge]
    upper_bound: int

    @property
    def complete(self) -> bool:
        return len(self.forest) == self.upper_bound

    def offer(self, forest: list[Edge]) -> None:
        self.forest = max(self.forest, forest, key=len)


def neighbours_in(edges: Iterable[Edge]) -> dict[int, set[int]]:
    neighbours: dict[int, set[int]] = {}
    for first, second in edges:
        neighbours.setdefault(first, set()).add(second)
        neighbours.setdefault(second, set()).add(first)
    return neighbours


def without_leaves(edges: list[Edge], room: dict[int, int] | None = None) -> Instance:
    """Take the edge of each leaf, and drop the other edges of a vertex that is then full.

    A leaf's edge closes no cycle, so it can replace any edge at its other end.
    """
    neighbours, taken = neighbours_in(edges), []
    room = dict(room) if room else dict.fromkeys(neighbours, 2)
    leaves = [vertex for vertex, others in neighbours.items() if len(others) == 1]
    for leaf in leaves:
        if not neighbours[leaf]:
            continue
        stem = neighbours[leaf].pop()
        neighbours[stem].remove(leaf)
        taken.append((min(leaf, stem), max(leaf, stem)))
        room[stem] -= 1
        if not room[stem]:
            for other in neighbours[stem]:
                neighbours[other].remove(stem)
                if len(neighbours[other]) == 1:
                    leaves.append(other)
            neighbours[stem].clear()
        elif len(neighbours[stem]) == 1:
            leaves.append(stem)
    rest = [(first, second) for first, second in edges if second in neighbours[first]]
    return Instance(taken, rest, {vertex: room[vertex] for vertex in room if neighbours[vertex]})


def greedy_forest(edges: Iterable[Edge], room: dict[int, int]) -> list[Edge]:
    """Each edge in turn that has room and closes no cycle."""
    forest, room, other_end = [], dict(room), dict[int, int]()
    for first, second in edges:
        if room[first] and room[second] and other_end.get(first) != second:
            forest.append((first, second))
            room[first] -= 1
            room[second] -= 1
            start, end = other_end.get(first, first), other_end.get(second, second)
            other_end[start], other_end[end] = end, start
    return forest
