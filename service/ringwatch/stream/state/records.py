"""The byte format of the two internal topics. docs/stored-records.md lists the records.

A record is one line of JSON, which names its format. In `reviews`, raw columns follow that line. A
release must go on reading every format that an earlier one wrote.
"""

import zlib
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import orjson
from numpy.typing import ArrayLike, NDArray

from ringwatch.errors import RingwatchError
from ringwatch.events.columns import NO_TIME, OPTIONAL, Columns, Texts, text_at, unless_empty
from ringwatch.events.review import Batch, Erasure, Review
from ringwatch.stream.connection.topics import LARGEST_RECORD

FORMAT = 3
BATCH_LENGTH = 4000

Fields = dict[str, Any]

BARRIER = orjson.dumps({"format": FORMAT, "kind": "mark"})

_TYPES: dict[str, np.dtype[Any]] = {
    "times": np.dtype("<i8"),
    "ratings": np.dtype("<f4"),
    "deleted": np.dtype("?"),
    "user_lengths": np.dtype("<u2"),
    "product_lengths": np.dtype("<u2"),
    "users": np.dtype("u1"),
    "products": np.dtype("u1"),
    "created": np.dtype("<i8"),
    "variants": np.dtype("<u4"),
    "orders": np.dtype("<i8"),
    "partitions": np.dtype("<i4"),
    "offsets": np.dtype("<i8"),
}
_IF_ABSENT = {
    name: np.array(value, _TYPES[name]).tobytes()
    for name, value in (
        ("created", NO_TIME), ("variants", 0), ("orders", 0), ("partitions", -1), ("offsets", -1),
    )
}  # fmt: skip


class Reviews(NamedTuple):
    """Stored reviews, with their places in the input. A snapshot has -1 for those."""

    columns: Columns
    partitions: NDArray[np.int32]
    offsets: NDArray[np.int64]

    def only(self, kept: NDArray[np.bool_]) -> "Reviews":
        def some_of(column: Any) -> Any:
            if not isinstance(column, Texts):
                return None if column is None else column[kept]
            lengths = np.diff(column.starts)
            return _texts(column.letters[kept.repeat(lengths)], lengths[kept])

        columns = Columns._make(map(some_of, self.columns))
        return Reviews(columns, self.partitions[kept], self.offsets[kept])

    @property
    def are_from_the_log(self) -> bool:
        return bool(self.offsets[0] >= 0)

    def review(self, place: int, market: str) -> Review:
        """Without its variant, of which only a digest is stored."""
        times, users, products, ratings, deleted, created, _, orders = self.columns
        return Review(
            int(times[place]),
            text_at(users, place),
            text_at(products, place),
            None if np.isnan(ratings[place]) else float(str(ratings[place])),
            bool(deleted[place]),
            market,
            None if created[place] == NO_TIME else int(created[place]),
            order=None if orders is None else int(orders[place]) or None,
        )


def shard_of(market: str, shards: int) -> int:
    """Return the shard that owns a market. This is part of the stored format, and cannot change."""
    return zlib.crc32(market.encode()) % shards


def encoded(kind: str, **fields: Any) -> bytes:
    """Return a record of this kind, with these fields, in the present format."""
    return orjson.dumps({"format": FORMAT, "kind": kind, **fields})


def decoded(raw: bytes | None, topic: str) -> Fields:
    """Return a record's JSON fields, with any bytes that follow them under `body`.

    Raises:
        RingwatchError: The record is not ours, or is of a later format. The message names `topic`.
    """
    line, _, body = (raw or b"").partition(b"\n")
    try:
        fields: Fields = orjson.loads(line)
        written_in = fields["format"]
    except (orjson.JSONDecodeError, KeyError, TypeError):
        raise RingwatchError(f"{topic} holds a record that Ringwatch did not write") from None
    if written_in not in range(1, FORMAT + 1):
        raise RingwatchError(
            f"{topic} holds format {written_in!r}, and this release reads up to {FORMAT}: upgrade"
        )
    if body:
        fields["body"] = body
    return fields


def erasure_records(
    erasure: Erasure, partition: int, offset: int, shards: int
) -> list[tuple[int, bytes | None, bytes]]:
    """Return a (shard, key, value) for each shard that may hold the user."""
    value = encoded(
        "erase",
        time=erasure.time,
        user=erasure.user,
        market=erasure.market,
        dated=erasure.dated,
        partition=partition,
        offset=offset,
    )
    if erasure.market is None:
        return [(shard, None, value) for shard in range(shards)]
    return [(shard_of(erasure.market, shards), erasure.market.encode(), value)]


def batch_records(
    market: str,
    columns: Columns,
    partitions: ArrayLike | None = None,
    offsets: ArrayLike | None = None,
) -> Iterator[bytes]:
    """Reviews as records that fit the topic. Those of the log have their places in the input."""
    places = {} if partitions is None else {"partitions": partitions, "offsets": offsets}
    arrays = {name: np.asarray(column, _TYPES[name]) for name, column in places.items()}

    def records(first: int, last: int) -> Iterator[bytes]:
        parts = _parts_of(columns, first, last)
        parts |= {name: column[first:last].tobytes() for name, column in arrays.items()}
        sizes = {name: len(part) for name, part in parts.items()}
        line = encoded("reviews", market=market, count=last - first, columns=sizes)
        record = b"".join([line, b"\n", *parts.values()])
        if len(record) <= LARGEST_RECORD or last - first == 1:
            yield record
        else:
            yield from records(first, middle := (first + last) // 2)
            yield from records(middle, last)

    count = len(columns.times)
    for first in range(0, count, BATCH_LENGTH):
        yield from records(first, min(first + BATCH_LENGTH, count))


def count_in(fields: Fields) -> int:
    """How many reviews a record of any kind holds."""
    return int(fields.get("count") or len(fields.get("times", ())))


def reviews_in(records: Sequence[Fields]) -> Reviews:
    """The reviews of these records, end to end."""
    parts = [_parts_in(fields) for fields in records]
    arrays = {
        name: np.frombuffer(bytearray().join([it[name] for it in parts]), kind)
        for name, kind in _TYPES.items()
    }
    users, products = (
        _texts(arrays[f"{side}s"], arrays.pop(f"{side}_lengths")) for side in ("user", "product")
    )
    times, ratings, deleted, created = map(arrays.pop, ("times", "ratings", "deleted", "created"))
    variants, orders = (unless_empty(arrays[name]) for name in OPTIONAL)
    columns = Columns(times, users, products, ratings, deleted, created, variants, orders)
    return Reviews(columns, arrays["partitions"], arrays["offsets"])


def _parts_of(columns: Columns, first: int, last: int) -> dict[str, bytes]:
    arrays: dict[str, NDArray[Any]] = {
        "times": columns.times[first:last],
        "ratings": columns.ratings[first:last],
        "deleted": columns.deleted[first:last],
    }
    for side, (letters, starts) in (("user", columns.users), ("product", columns.products)):
        arrays[f"{side}_lengths"] = starts[first + 1 : last + 1] - starts[first:last]
        arrays[f"{side}s"] = letters[starts[first] : starts[last]]
    parts = {name: it.astype(_TYPES[name], copy=False).tobytes() for name, it in arrays.items()}
    for name in ("created", *OPTIONAL):  # few markets send these
        if (column := getattr(columns, name)) is not None:
            part = column[first:last].astype(_TYPES[name], copy=False).tobytes()
            if part != _IF_ABSENT[name] * (last - first):
                parts[name] = part
    return parts


def _parts_in(fields: Fields) -> dict[str, bytes]:
    count = count_in(fields)
    if fields["format"] == 1:
        lists = (fields[name] for name in ("times", "users", "products", "ratings", "deleted"))
        batch = Batch._make([*lists, (), (), ()])
        parts = _parts_of(Columns.of(batch), 0, count)
        for name in fields.keys() & {"partitions", "offsets"}:
            parts[name] = np.array(fields[name], _TYPES[name]).tobytes()
    else:
        parts, start = {}, 0
        for name, size in fields["columns"].items():
            parts[name], start = fields["body"][start : start + size], start + size
    for name, kind in _TYPES.items():
        if name not in parts:
            parts[name] = _IF_ABSENT[name] * count
        elif name not in ("users", "products") and len(parts[name]) != count * kind.itemsize:
            raise ValueError(f"a stored record's {name} are not of {count} reviews")
    return parts


def _texts(letters: NDArray[np.uint8], lengths: NDArray[np.integer]) -> Texts:
    starts = np.zeros(len(lengths) + 1, np.int64)
    np.cumsum(lengths, dtype=np.int64, out=starts[1:])
    if starts[-1] != len(letters):  # the kernels check no bounds
        raise ValueError("a stored record's ids do not have the lengths that it gives")
    return Texts(letters, starts)
