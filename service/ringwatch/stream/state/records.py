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
from ringwatch.events.arrays import NO_TIME, ReviewArrays
from ringwatch.events.review import Erasure
from ringwatch.events.strings import packed
from ringwatch.stream.connection.topics import LARGEST_RECORD
from ringwatch.stream.state.columns import StoredColumns, encode_columns

FORMAT = 3
BATCH_LENGTH = 4000

Fields = dict[str, Any]

BARRIER = orjson.dumps({"format": FORMAT, "kind": "mark"})


class Reviews(NamedTuple):
    """Stored reviews, with the partition and offset of each in the input. A snapshot has -1."""

    columns: ReviewArrays
    partitions: NDArray[np.int32]
    offsets: NDArray[np.int64]

    def only(self, kept: NDArray[np.bool_]) -> "Reviews":
        """Return the reviews for which `kept` is true."""
        return Reviews(self.columns.only(kept), self.partitions[kept], self.offsets[kept])

    @property
    def are_from_the_log(self) -> bool:
        """Whether they come from the repartition topic, and not from a snapshot."""
        return bool(self.offsets[0] >= 0)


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
    columns: ReviewArrays,
    partitions: ArrayLike | None = None,
    offsets: ArrayLike | None = None,
) -> Iterator[bytes]:
    """Reviews as records that fit the topic. Those of the log have their places in the input."""
    positions = {} if partitions is None else {"partitions": partitions, "offsets": offsets}
    arrays = {name: np.asarray(column) for name, column in positions.items()}

    def records(first: int, last: int) -> Iterator[bytes]:
        some = {name: column[first:last] for name, column in arrays.items()}
        parts = encode_columns(columns.between(first, last), some)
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
    counts = list(map(count_in, records))
    stored = StoredColumns(list(map(_parts_in, records)), counts)
    return Reviews(stored.reviews(), stored.array("partitions"), stored.array("offsets"))


def _parts_in(fields: Fields) -> dict[str, bytes]:
    """Return the bytes of each column of a `reviews` record, in the present format."""
    if fields["format"] == 1:
        arrays = ReviewArrays(
            times=np.array(fields["times"], np.int64),
            users=packed(fields["users"]),
            products=packed(fields["products"]),
            ratings=np.array(fields["ratings"], np.float32),
            deleted=np.array(fields["deleted"], bool),
            created=np.full(count_in(fields), NO_TIME),
            optional={},
        )
        positions = fields.keys() & {"partitions", "offsets"}
        return encode_columns(arrays, {name: np.array(fields[name]) for name in positions})
    parts, start = {}, 0
    for name, size in fields["columns"].items():
        parts[name], start = fields["body"][start : start + size], start + size
    return parts
