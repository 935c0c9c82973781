"""Puts reviews in time order, in bounded memory."""

import heapq
import marshal
import tempfile
from collections.abc import Iterable, Iterator
from itertools import islice
from operator import attrgetter
from typing import IO

from ringwatch.errors import RingwatchError
from ringwatch.events.review import Review

RUN_LENGTH = 250_000

_BLOCK_LENGTH = 500
_ORDER = attrgetter("time", "market", "user", "product")


class Sorted:
    """Reads all the reviews at once, and gives them back once."""

    def __init__(self, reviews: Iterable[Review]) -> None:
        self._count = 0
        self._spill: IO[bytes] | None = None
        self._runs: list[Iterable[Review]] = []
        remaining = iter(reviews)
        while run := sorted(islice(remaining, RUN_LENGTH), key=_ORDER):
            self._count += len(run)
            self._runs.append(self._spilled(run) if len(run) == RUN_LENGTH else run)
            del run

    def __len__(self) -> int:
        return self._count

    def __iter__(self) -> Iterator[Review]:
        try:
            yield from heapq.merge(*self._runs, key=_ORDER)
        finally:
            if self._spill:
                self._spill.close()

    def _spilled(self, run: list[Review]) -> Iterator[Review]:
        try:
            spill = self._spill = self._spill or tempfile.TemporaryFile()  # noqa: SIM115
            blocks = []
            for first in range(0, len(run), _BLOCK_LENGTH):
                block = marshal.dumps(list(map(tuple, run[first : first + _BLOCK_LENGTH])))
                blocks.append((spill.tell(), spill.write(block)))
            spill.flush()
        except OSError as error:
            raise RingwatchError(f"no room to sort the file; set TMPDIR: {error}") from None
        return _read_back(spill, blocks)


def _read_back(spill: IO[bytes], blocks: list[tuple[int, int]]) -> Iterator[Review]:
    for offset, size in blocks:
        spill.seek(offset)
        yield from map(Review._make, marshal.loads(spill.read(size)))
