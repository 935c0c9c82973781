"""One market's reviews, in arrays.

`settled` holds the newest event of each pair before the clock, sorted by pair. Deletions stay in
it until they expire, so that a redelivered post cannot undo one. Everything else waits in runs
until the clock passes it. What is held depends on the events, never on their order.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ringwatch.detect.kernels.texts import Ids
from ringwatch.detect.memory.names import Names, packed
from ringwatch.events.review import Batch

NEVER = 2**62
Times = NDArray[np.int64]

# Of two events at one time the higher mark wins: a deletion, else the higher rating.
_DELETED, _UNRATED = np.float32(np.inf), np.float32(-np.inf)
_BYTES_PER_EVENT = 20


class Events(NamedTuple):
    pairs: NDArray[np.int64]  # the user in the high half, the product in the low
    times: Times
    marks: NDArray[np.float32]  # a rating, or one of the two infinities

    def at(self, index: Any) -> "Events":
        return Events(self.pairs[index], self.times[index], self.marks[index])

    @property
    def users(self) -> Ids:
        return (self.pairs >> 32).astype(np.int32)

    @property
    def products(self) -> Ids:
        return self.pairs.astype(np.int32)

    @property
    def ratings(self) -> NDArray[np.float32]:
        """NaN where there is none."""
        return np.where(np.isfinite(self.marks), self.marks, np.float32(np.nan))


_NOTHING = Events(np.zeros(0, np.int64), np.zeros(0, np.int64), np.zeros(0, np.float32))


class Window:
    def __init__(self, length: int) -> None:
        self.length = length
        self.clock = 0
        """The window is from `clock - length`, inclusive, to `clock`, exclusive."""
        self.users, self.products = Names(), Names()
        self.waiting = 0
        self.first_waiting = self.first_settled = NEVER
        self._settled = _NOTHING
        self._runs: list[Events] = []  # each sorted by time
        self._forgotten = 0  # events dropped since the names were last swept

    def __len__(self) -> int:
        return len(self._settled.times) + self.waiting

    @property
    def start(self) -> int:
        return self.clock - self.length

    @property
    def nbytes(self) -> int:
        return _BYTES_PER_EVENT * len(self) + self.users.nbytes + self.products.nbytes

    def add(self, batch: Batch) -> list[int]:
        """Take a batch. Returns the places of the reviews that came too late to count."""
        times = np.array(batch.times, np.int64)
        marks = np.array(batch.ratings, np.float32)
        marks[np.isnan(marks)] = _UNRATED
        marks[np.array(batch.deleted, bool)] = _DELETED
        users, products = (
            self.users.add(packed(batch.users)),
            self.products.add(packed(batch.products)),
        )
        run = _by_time(Events(_paired(users, products), times, marks))
        late = np.flatnonzero(times < self.start)
        if len(late) < len(times):
            self._runs.append(run.at(slice(len(late), None)))
            self.waiting += len(times) - len(late)
            self.first_waiting = min(self.first_waiting, int(run.times[len(late)]))
        # Merging runs of like size keeps them few, however small the batches.
        while len(self._runs) > 1 and len(self._runs[-2].times) <= len(self._runs[-1].times) * 2:
            self._runs[-2:] = [_by_time(_joined(self._runs[-2:]))]
        self._forget(len(late))
        return list(late.tolist())

    def advance(self, clock: int) -> None:
        held, self.clock = len(self), clock
        cuts = [(run, run.times.searchsorted(clock)) for run in self._runs]
        arrived = _joined([run.at(slice(cut)) for run, cut in cuts])
        self._set_runs([_tail(run, cut) for run, cut in cuts])
        del cuts
        settled = _merged(self._settled, _newest_per_pair(arrived))
        self._set_settled(settled.at(settled.times >= self.start))
        self._forget(held - len(self))

    def shed(self, count: int) -> int:
        """Drop the oldest settled events, and return how many there were."""
        count = min(count, len(self._settled.times))
        if count:
            kept = np.ones(len(self._settled.times), bool)
            kept[np.argpartition(self._settled.times, count - 1)[:count]] = False
            self._set_settled(self._settled.at(kept))
            self._sweep_names()
        return count

    def alive(self) -> Events:
        """One post for each edge, sorted by user."""
        posts = self._settled.marks != _DELETED
        return self._settled if posts.all() else self._settled.at(posts)

    def waiting_after(self, time: int) -> Times:
        """The times of the waiting events after this one, in order."""
        parts = [run.times[run.times.searchsorted(time, "right") :] for run in self._runs]
        return np.sort(np.concatenate([_NOTHING.times, *parts]))

    def batches(self, size: int) -> Iterator[Batch]:
        """Everything held. Adding these to a window with the same clock makes it equal."""
        for events in (self._settled, *self._runs):
            for first in range(0, len(events.times), size):
                part = events.at(slice(first, first + size))
                yield Batch(
                    part.times.tolist(),
                    self.users.text_of(part.users),
                    self.products.text_of(part.products),
                    np.where(np.isfinite(part.marks), part.marks.astype(object), None).tolist(),  # type: ignore[call-overload]
                    (part.marks == _DELETED).tolist(),
                    [None] * len(part.times),
                )

    def _set_settled(self, settled: Events) -> None:
        self._settled, self.first_settled = settled, int(settled.times.min(initial=NEVER))

    def _set_runs(self, runs: list[Events]) -> None:
        self._runs = [run for run in runs if len(run.times)]
        self.waiting = sum(len(run.times) for run in self._runs)
        self.first_waiting = min((int(run.times[0]) for run in self._runs), default=NEVER)

    def _forget(self, events: int) -> None:
        self._forgotten += events
        if self._forgotten > len(self) // 2:
            self._sweep_names()

    def _sweep_names(self) -> None:
        """Drop the names that no event uses. Renumbering keeps their order, and so the pairs'."""
        parts = [self._settled, *self._runs]
        self.users, user_ids = _swept(self.users, [part.users for part in parts])
        self.products, product_ids = _swept(self.products, [part.products for part in parts])
        self._settled, *self._runs = (
            part._replace(pairs=_paired(user_ids[part.users], product_ids[part.products]))
            for part in parts
        )
        self._forgotten = 0


def _swept(names: Names, uses: list[Ids]) -> tuple[Names, Ids]:
    used = np.zeros(len(names), bool)
    for ids in uses:
        used[ids] = True
    return names.only(np.flatnonzero(used).astype(np.int32)), np.cumsum(used, dtype=np.int32) - 1


def _paired(users: Ids, products: Ids) -> NDArray[np.int64]:
    return users.astype(np.int64) << 32 | products


def _joined(parts: list[Events]) -> Events:
    return Events(*(np.concatenate(column) for column in zip(_NOTHING, *parts, strict=True)))


def _by_time(events: Events) -> Events:
    return events.at(np.argsort(events.times, kind="stable"))


def _tail(run: Events, cut: Any) -> Events:
    """A view would keep the whole run in memory, so a short tail is copied."""
    tail = run.at(slice(cut, None))
    whole = run.times if run.times.base is None else run.times.base
    return _joined([tail]) if 2 * len(tail.times) < len(whole) else tail


def _newest_per_pair(events: Events) -> Events:
    events = events.at(np.argsort(events.pairs))
    first = np.ones(len(events.pairs), bool)
    first[1:] = events.pairs[1:] != events.pairs[:-1]
    if first.all():
        return events
    starts = np.flatnonzero(first)
    newest = np.maximum.reduceat(events.times, starts)
    marks = np.where(events.times == newest[np.cumsum(first) - 1], events.marks, _UNRATED)
    return Events(events.pairs[starts], newest, np.maximum.reduceat(marks, starts))


def _merged(old: Events, new: Events) -> Events:
    """Both are sorted by pair, with no pair twice. `old` is overwritten."""
    if not len(old.pairs):
        return new
    places = old.pairs.searchsorted(new.pairs)
    rival = old.at(np.minimum(places, len(old.pairs) - 1))
    known = rival.pairs == new.pairs
    newer = (new.times > rival.times) | ((new.times == rival.times) & (new.marks > rival.marks))
    wins = known & newer
    old.times[places[wins]], old.marks[places[wins]] = new.times[wins], new.marks[wins]
    columns: Any = zip(old, new.at(~known), strict=True)
    return Events(*(np.insert(kept, places[~known], added) for kept, added in columns))
