"""Reviews of one market as arrays, which go from a reader to a history with no loop in Python."""

import zlib
from collections.abc import Sequence
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from ringwatch.events.review import Batch

NO_TIME = 2**62
OPTIONAL: dict[str, np.dtype[Any]] = {"variants": np.dtype("u4"), "orders": np.dtype("i8")}
"""The columns that few markets use. Each is 0 where a review has no value, and None if none has."""

Variants = NDArray[np.uint32]
Column = TypeVar("Column", bound=NDArray[Any])


class Texts(NamedTuple):
    """Text `i` is `letters[starts[i]:starts[i + 1]]`, in UTF-8. Both arrays are writable."""

    letters: NDArray[np.uint8]
    starts: NDArray[np.int64]


def packed(names: Sequence[str]) -> Texts:
    encoded = list(map(str.encode, names))
    starts = np.zeros(len(names) + 1, np.int64)
    np.cumsum(np.fromiter(map(len, encoded), np.int64, len(names)), out=starts[1:])
    return Texts(np.frombuffer(bytearray().join(encoded), np.uint8), starts)


def text_at(texts: Texts, index: int) -> str:
    return texts.letters[texts.starts[index] : texts.starts[index + 1]].tobytes().decode()


def variant_digests(names: Sequence[str | None]) -> Variants:
    """CRC-32, but never 0. It is stored, and need only tell one product's variants apart."""
    digests = (0 if name is None else zlib.crc32(name.encode()) or 1 for name in names)
    return np.fromiter(digests, np.uint32, len(names))


def unless_empty(column: Column) -> Column | None:
    """One of the `OPTIONAL` columns, or None if it holds no value."""
    return column if column.any() else None


class Columns(NamedTuple):
    times: NDArray[np.int64]
    users: Texts
    products: Texts
    ratings: NDArray[np.float32]  # NaN where there is none
    deleted: NDArray[np.bool_]
    created: NDArray[np.int64]  # or NO_TIME
    variants: Variants | None = None  # digests
    orders: NDArray[np.int64] | None = None

    @classmethod
    def of(cls, batch: Batch) -> "Columns":
        created = np.full(len(batch.times), NO_TIME, np.int64)
        if any(batch.created):
            created[:] = [NO_TIME if time is None else time for time in batch.created]
        return cls(
            np.array(batch.times, np.int64),
            packed(batch.users),
            packed(batch.products),
            np.array(batch.ratings, np.float32),
            np.array(batch.deleted, bool),
            created,
            variant_digests(batch.variants) if any(batch.variants) else None,
            np.array([it or 0 for it in batch.orders], np.int64) if any(batch.orders) else None,
        )
