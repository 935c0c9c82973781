"""All that one market holds. It depends on the set of events, and never on their order.

Each pair's newest live post is in the graph. Deletions stay beside it until they expire, so that a
redelivered post cannot undo one. So do the pair's posts of other variants, and posts that the
allowlist keeps from searches. The rest is in the reorder buffer.
"""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from ringwatch.detect.kernels.lists import MINUTE, NO_MINUTE
from ringwatch.detect.kernels.strings import ABSENT, Ids
from ringwatch.detect.memory.events import (
    DELETED,
    NEVER,
    NOTHING,
    UNRATED,
    Events,
    by_pair,
    by_time,
    joined,
    paired,
)
from ringwatch.detect.memory.graph import PRODUCTS, SIDES, USERS, ReviewGraph, contains
from ringwatch.detect.memory.id_dictionary import IdDictionary
from ringwatch.detect.memory.precedence import resolve
from ringwatch.detect.memory.reorder_buffer import ReorderBuffer
from ringwatch.events.arrays import NO_TIME, ReviewArrays
from ringwatch.events.strings import StringArray, packed

_BYTES_PER_EVENT, _BYTES_PER_VERTEX = 40, 24
_LEAST_PORTION = 250_000
_NOBODY = packed([]), packed([])


class History:
    def __init__(
        self, window: int, length: int, allowed: tuple[StringArray, StringArray] = _NOBODY
    ) -> None:
        self.window, self.length, self._allowed = window, max(length, window), allowed
        self.clock = 0
        """The window and the history both end here, exclusive."""
        self.names = IdDictionary(), IdDictionary()
        self.graph, self.buffer = ReviewGraph(), ReorderBuffer()
        # Plain numbers, which another thread may read while this one works.
        self.in_window, self.first_in_window = 0, NEVER
        self._changes: list[Events] = []
        self._aside = NOTHING  # sorted by pair
        self._optional: dict[str, int] = {}  # bytes an event, for each array that any has had
        self._forgotten = 0  # events dropped since the names were last swept

    def __len__(self) -> int:
        return len(self.graph) + len(self._aside.times) + len(self.buffer)

    @property
    def start(self) -> int:
        return self.clock - self.length

    @property
    def window_start(self) -> int:
        return self.clock - self.window

    @property
    def changes(self) -> Events:
        """What has been posted, edited or deleted since a search last cleared this."""
        if len(self._changes) != 1:
            self._changes = [joined(self._changes)]
        return self._changes[0]

    @property
    def nbytes(self) -> int:
        ids = sum(names.nbytes + _BYTES_PER_VERTEX * len(names) for names in self.names)
        return (_BYTES_PER_EVENT + sum(self._optional.values())) * len(self) + ids

    def add(self, new: ReviewArrays) -> list[int]:
        """Take in reviews. Returns the indices of the reviews that came too late for the window."""
        ratings = np.where(np.isnan(new.ratings), UNRATED, new.ratings)
        ratings[new.deleted] = DELETED
        created = np.minimum(new.created // MINUTE, NO_MINUTE).astype(np.int32)
        users, products = self.names[USERS].add(new.users), self.names[PRODUCTS].add(new.products)
        pairs = paired(users, products)
        self.buffer.add(Events(pairs, new.times, ratings, created, new.optional))
        if new.optional:  # a new dictionary, since another thread may be reading `nbytes`
            self._optional = self._optional | {key: it.itemsize for key, it in new.optional.items()}
        return list(np.flatnonzero(new.times < self.window_start).tolist())

    def erase(self, users: list[str]) -> int:
        """Drop every event of these users. Returns how many events there were."""
        if not len(ids := np.sort(self.names[USERS].find(packed(users)))):
            return 0
        held, graph = len(self), self.graph
        edges = graph.edges_at(USERS, self.named(USERS, users))
        removed = graph.events(edges)
        graph.replace(edges, NOTHING)
        graph.note_accounts(removed)
        self._changes.append(removed)
        self._aside = self._aside.at(~contains(ids, self._aside.users))
        self.buffer.drop_users(ids)
        self._forgotten += held - len(self)
        self._count_window()
        return held - len(self)

    def dated_after(self, user: str, time: int) -> ReviewArrays:
        """A user's events after that time, without what earlier ones said of the account's age."""
        ids = self.names[USERS].find(packed([user]))
        parts = [self.graph.events(self.graph.edges_at(USERS, self.named(USERS, [user])))]
        parts += (it.at(contains(ids, it.users)) for it in (self._aside, *self.buffer.runs))
        events = joined([it.at(it.times > time) for it in parts])
        events.created[events.created <= time // MINUTE] = NO_MINUTE
        return self._columns_of(events)

    def advance(self, clock: int) -> None:
        held, self.clock = len(self), clock
        while self.buffer.first < clock:
            # A restore brings everything at once, and settling takes several copies of it.
            portion = max(_LEAST_PORTION, len(self.graph) // 4)
            arrived = by_pair(self.buffer.take_before(clock, portion))
            self._settle(arrived)
            self.graph.note_accounts(arrived)
        if self.graph.time_at(0) < self.start:
            self.graph.expire(int(self.graph.count_before([self.start])[0]), self.length)
        self._aside = self._aside.at(self._aside.times >= self.start)
        self._forgotten += held - len(self)
        if self._forgotten > len(self) // 8:
            self._sweep()
        self._count_window()

    def clear_changes(self) -> None:
        self._changes = []

    def evict(self, count: int) -> None:
        """Drop so many of the oldest settled events, of which history's go before the window's."""
        graph, aside = self.graph, self._aside
        times = np.append(graph.times[graph.in_time_order[:count]], aside.times)
        oldest, posts = times.argsort(kind="stable")[:count], len(times) - len(aside.times)
        graph.expire(int(np.count_nonzero(oldest < posts)), self.length)
        self._aside = aside.at(
            np.delete(np.arange(len(aside.times)), oldest[oldest >= posts] - posts)
        )
        self._changes = [self.changes.at(self.changes.times > times[oldest].max(initial=0))]
        self._sweep()
        self._count_window()

    def columns(self, size: int) -> Iterator[ReviewArrays]:
        """Everything held. A history that takes these, and advances to this clock, is equal."""
        edges = self.graph.in_time_order
        for first in range(0, len(edges), size):
            yield self._columns_of(self.graph.events(edges[first : first + size]))
        for events in (self._aside, *self.buffer.runs):
            for first in range(0, len(events.times), size):
                yield self._columns_of(events.at(slice(first, first + size)))

    def named(self, side: int, names: list[str]) -> Ids:
        """The vertices of those names that have a review, sorted."""
        ids = np.sort(self.names[side].find(packed(names)))
        ids = ids[ids < len(self.graph.sides[side].lists.starts)]
        return ids[self.graph.degrees(side, ids) > 0]

    def _count_window(self) -> None:
        posts = len(self.graph.since(self.window_start))
        self.in_window = posts + int(np.count_nonzero(self._aside.times >= self.window_start))
        self.first_in_window = self.graph.time_at(len(self.graph) - posts)

    def _settle(self, arrived: Events) -> None:
        """Resolve these events, which are sorted by pair, against those held of their pairs."""
        graph, aside = self.graph, self._aside
        graph.make_room(len(self.names[USERS]), len(self.names[PRODUCTS]), 0)
        distinct = arrived.at(np.diff(arrived.pairs, prepend=-1) != 0)
        old = graph.edges_between(distinct.users, distinct.products)
        old, met = old[old != ABSENT], _indices_of(distinct.pairs, aside.pairs)
        # The graph remembers an account's age, and forgets it with the account's last review.
        edges = graph.events(old)._replace(created=np.full(len(old), NO_MINUTE, np.int32))
        events = joined([edges, aside.at(met), arrived])
        kept, is_edge = resolve(events)
        allowed = np.zeros(len(kept), bool)
        for side, ends in enumerate((events.users, events.products)):
            if len(ids := self.names[side].find(self._allowed[side])):
                allowed |= np.isin(ends, ids)
        is_edge &= ~allowed
        if (beside := kept & ~is_edge).any() or len(met):
            others = aside.at(np.delete(np.arange(len(aside.times)), met))
            self._aside = by_pair(joined([others, events.at(beside)]))
        gone = old[~is_edge[: len(old)]]
        is_edge[: len(old)] = False
        news = kept & (allowed | (events.ratings == DELETED))
        news[: len(old) + len(met)] = False
        self._changes.append(events.at(news | is_edge))
        posts = by_time(events.at(is_edge))
        graph.make_room(len(self.names[USERS]), len(self.names[PRODUCTS]), len(posts.times))
        graph.replace(gone, posts)

    def _columns_of(self, events: Events) -> ReviewArrays:
        created = events.created * np.int64(MINUTE)
        return ReviewArrays(
            times=events.times,
            users=self.names[USERS].take(events.users),
            products=self.names[PRODUCTS].take(events.products),
            ratings=np.where(np.isfinite(events.ratings), events.ratings, np.float32(np.nan)),
            deleted=events.ratings == DELETED,
            created=np.where(events.created == NO_MINUTE, NO_TIME, created),
            optional=events.optional,
        )

    def _sweep(self) -> None:
        """Drop the names that no event uses. Renumbering keeps their order, and so the pairs'."""
        parts = [self.changes, self._aside, *self.buffer.runs]
        kept = []
        for side in SIDES:
            used = np.zeros(len(self.names[side]), bool)
            used[self.graph.ends(side, self.graph.in_time_order)] = True
            for part in parts:
                used[part.products if side else part.users] = True
            kept.append(np.flatnonzero(used).astype(np.int32))
        self.names = self.names[USERS].only(kept[USERS]), self.names[PRODUCTS].only(kept[PRODUCTS])
        users, products = self.graph.keep_only(kept[USERS], kept[PRODUCTS])
        changes, self._aside, *self.buffer.runs = (
            part._replace(pairs=paired(users[part.users], products[part.products]))
            for part in parts
        )
        self._changes, self._forgotten = [changes], 0


def _indices_of(pairs: NDArray[np.int64], held: NDArray[np.int64]) -> NDArray[np.intp]:
    """Every index in `held` of these distinct pairs. Both are sorted."""
    starts, stops = held.searchsorted(pairs), held.searchsorted(pairs, "right")
    counts = stops - starts
    indices: NDArray[np.intp] = np.repeat(stops - counts.cumsum(), counts) + np.arange(counts.sum())
    return indices
