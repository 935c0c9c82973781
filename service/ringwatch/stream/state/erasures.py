"""Remembers erased users, so that a redelivered old review does not bring one back."""

import hashlib
from collections.abc import Iterable, Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np

from ringwatch.stream.state.records import BATCH_LENGTH, Fields, Reviews, encoded
from ringwatch.units import DAY

_NEVER = -(2**62)
_SHORTEST_RETENTION = 30 * DAY  # a short history must not let a redelivery through


class _ErasedAt(NamedTuple):
    """When a user was erased, in microseconds."""

    time: int
    """Event time: the user's reviews up to this time are dropped."""
    noted: int
    """Processing time, as `Elapsed.flowing`: the erasure expires relative to this."""


def _digest(user: bytes) -> str:
    return hashlib.blake2b(user, digest_size=16).hexdigest()


class ErasedUsers:
    """The erased users of each market, and of all markets. It holds digests, and never an id."""

    def __init__(self, history: int) -> None:
        self._retention = max(history, _SHORTEST_RETENTION)
        self._by_market: dict[str | None, dict[str, _ErasedAt]] = {}
        self._newest, self._count = _NEVER, 0

    def __len__(self) -> int:
        return self._count

    def add(self, erasure: Fields, now: int) -> None:
        """Remember an `erase` record, which arrived at the processing time `now`."""
        digest = _digest(erasure["user"].encode())
        self._keep(erasure["market"], digest, _ErasedAt(erasure["time"], now))

    def among(self, market: str, users: Iterable[str]) -> set[str]:
        """Return those of `users` who have been erased from this market."""
        return {user for user in users if self._time_of(market, user.encode()) != _NEVER}

    def filter(self, market: str, reviews: Reviews, grace: int = 0) -> Reviews:
        """Drop the reviews dated up to `grace` microseconds after their user's erasure."""
        times, users = reviews.columns.times, reviews.columns.users
        # Live reviews are newer than every erasure, so few are looked at one by one.
        if not self._count or not len(old := np.flatnonzero(times <= self._newest + grace)):
            return reviews
        text, kept = users.data.tobytes(), np.ones(len(times), bool)
        spans = zip(users.offsets[old].tolist(), users.offsets[old + 1].tolist(), strict=True)
        erased_at = [self._time_of(market, text[start:end]) for start, end in spans]
        kept[old] = times[old] - grace > erased_at
        return reviews if kept.all() else reviews.only(kept)

    def expire(self, now: int) -> None:
        """Forget the erasures that are older than history, at the processing time `now`."""
        held, self._by_market, self._newest, self._count = self._by_market, {}, _NEVER, 0
        for market, erased in held.items():
            for digest, erased_at in erased.items():
                if now - erased_at.noted <= self._retention:
                    self._keep(market, digest, erased_at)

    def records(self) -> Iterator[bytes]:
        """Yield the `erased` entries of a snapshot."""
        for market, erased in self._by_market.items():
            rows = ((digest, at.time, at.noted) for digest, at in erased.items())
            while some := list(islice(rows, BATCH_LENGTH)):
                yield encoded("erased", market=market, users=some)

    def load(self, record: Fields) -> None:
        """Apply an `erased` entry of a snapshot."""
        for digest, time, noted in record["users"]:
            self._keep(record["market"], digest, _ErasedAt(time, noted))

    def _keep(self, market: str | None, digest: str, erased_at: _ErasedAt) -> None:
        erased = self._by_market.setdefault(market, {})
        self._count += digest not in erased
        erased[digest] = max(erased.get(digest, erased_at), erased_at)
        self._newest = max(self._newest, erased_at.time)

    def _time_of(self, market: str, user: bytes) -> int:
        digest, time = _digest(user), _NEVER
        for scope in (None, market):
            if scope in self._by_market and (erased_at := self._by_market[scope].get(digest)):
                time = max(time, erased_at.time)
        return time
