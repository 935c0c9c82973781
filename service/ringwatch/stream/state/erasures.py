"""Who has been erased, and when, so that an old review that comes again brings nobody back."""

import hashlib
from collections.abc import Iterable, Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np

from ringwatch.stream.state.records import BATCH_LENGTH, Fields, Reviews, encoded
from ringwatch.units import DAY

_NEVER = -(2**62)
_SHORTEST_MEMORY = 30 * DAY  # a short history must not let a redelivery through


class _Tombstone(NamedTuple):
    time: int
    noted: int
    """On the shard's clock of ticks."""


def _digest(user: bytes) -> str:
    return hashlib.blake2b(user, digest_size=16).hexdigest()


class Erasures:
    """It holds digests, and never an id."""

    def __init__(self, history: int) -> None:
        self._memory = max(history, _SHORTEST_MEMORY)
        self._by_market: dict[str | None, dict[str, _Tombstone]] = {}
        self._newest, self._count = _NEVER, 0

    def __len__(self) -> int:
        return self._count

    def add(self, erasure: Fields, now: int) -> None:
        digest = _digest(erasure["user"].encode())
        self._keep(erasure["market"], digest, _Tombstone(erasure["time"], now))

    def among(self, market: str, users: Iterable[str]) -> set[str]:
        return {user for user in users if self._time_of(market, user.encode()) != _NEVER}

    def sift(self, market: str, reviews: Reviews, grace: int = 0) -> Reviews:
        """Without those dated up to their user's erasure, or up to `grace` after it."""
        times, (letters, starts) = reviews.columns.times, reviews.columns.users
        # Live reviews are newer than every erasure, so few are looked at one by one.
        if not self._count or not len(old := np.flatnonzero(times <= self._newest + grace)):
            return reviews
        text, kept = letters.tobytes(), np.ones(len(times), bool)
        spans = zip(starts[old].tolist(), starts[old + 1].tolist(), strict=True)
        erased_at = [self._time_of(market, text[start:end]) for start, end in spans]
        kept[old] = times[old] - grace > erased_at
        return reviews if kept.all() else reviews.only(kept)

    def expire(self, now: int) -> None:
        held, self._by_market, self._newest, self._count = self._by_market, {}, _NEVER, 0
        for market, tombstones in held.items():
            for digest, tombstone in tombstones.items():
                if now - tombstone.noted <= self._memory:
                    self._keep(market, digest, tombstone)

    def records(self) -> Iterator[bytes]:
        for market, tombstones in self._by_market.items():
            rows = ((digest, *tombstone) for digest, tombstone in tombstones.items())
            while some := list(islice(rows, BATCH_LENGTH)):
                yield encoded("erased", market=market, users=some)

    def load(self, record: Fields) -> None:
        for digest, time, noted in record["users"]:
            self._keep(record["market"], digest, _Tombstone(time, noted))

    def _keep(self, market: str | None, digest: str, tombstone: _Tombstone) -> None:
        tombstones = self._by_market.setdefault(market, {})
        self._count += digest not in tombstones
        tombstones[digest] = max(tombstones.get(digest, tombstone), tombstone)
        self._newest = max(self._newest, tombstone.time)

    def _time_of(self, market: str, user: bytes) -> int:
        digest, time = _digest(user), _NEVER
        for scope in (None, market):
            if scope in self._by_market and (tombstone := self._by_market[scope].get(digest)):
                time = max(time, tombstone.time)
        return time
