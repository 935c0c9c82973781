"""Puts reviews in time order, in bounded memory."""

import heapq
import marshal
import tempfile
from collections.abc import Iterable, Iterator
from itertools import repeat
from operator import attrgetter
from typing import IO

from ringwatch.errors import RingwatchError
from ringwatch.events.review import Review

RUN_LENGTH = 250_000

_BLOCK_LENGTH = 500
_ORDER = attrgetter("time", "market", "user", "product")


class Sorted:
    """Takes all the reviews first, and then gives them back once."""

    def __init__(self) -> None:
        self._spill: IO[bytes] | None = None
        self._runs: list[Iterable[Review]] = []
        self._last: list[Review] = []

    def add(self, reviews: Iterable[Review]) -> None:
        self._last += reviews
        if len(self._last) >= RUN_LENGTH:
            self._runs.append(self._spilled(_in_order(self._last)))
            self._last = []

    def __iter__(self) -> Iterator[Review]:
        try:
            yield from heapq.merge(*self._runs, _in_order(self._last), key=_ORDER)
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


def _in_order(run: list[Review]) -> list[Review]:
    run.sort(key=attrgetter("time"))  # numbers sort much faster, and leave little for the tuples
    run.sort(key=_ORDER)
    return run


def _read_back(spill: IO[bytes], blocks: list[tuple[int, int]]) -> Iterator[Review]:
    for offset, size in blocks:
        spill.seek(offset)
        yield from map(tuple.__new__, repeat(Review), marshal.loads(spill.read(size)))
