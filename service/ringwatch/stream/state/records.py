"""What the internal topics hold. docs/architecture.md lists the records.

Every record names its format. A release must go on reading every format that an earlier one wrote.
"""

import zlib
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import orjson

from ringwatch.errors import RingwatchError
from ringwatch.events.review import Batch
from ringwatch.stream.connection.topics import LARGEST_RECORD

FORMAT = 2
"""Format 1 differs only in what it lacks: `created`, `history`, and closed rings."""
BATCH_LENGTH = 4000
_JOINED_LENGTH = 40_000

Fields = dict[str, Any]

MARK = orjson.dumps({"format": FORMAT, "kind": "mark"})


def shard_of(market: str, shards: int) -> int:
    """Part of the stored format: a market must stay with its state."""
    return zlib.crc32(market.encode()) % shards


def encoded(kind: str, **fields: Any) -> bytes:
    if not any(fields.get("created", ())):
        fields.pop("created", None)  # few markets send it
    return orjson.dumps({"format": FORMAT, "kind": kind, **fields})


def decoded(raw: bytes | None, topic: str) -> Fields:
    try:
        fields: Fields = orjson.loads(raw or b"")
        written_in = fields["format"]
    except (orjson.JSONDecodeError, KeyError, TypeError):
        raise RingwatchError(f"{topic} holds a record that Ringwatch did not write") from None
    if written_in not in (1, FORMAT):
        raise RingwatchError(
            f"{topic} holds format {written_in!r}, and this release reads up to {FORMAT}: upgrade"
        )
    if "times" in fields:
        fields.setdefault("created", [None] * len(fields["times"]))
    return fields


def batch_records(market: str, columns: Mapping[str, Sequence[Any]]) -> Iterator[bytes]:
    """Reviews as records that fit the topic. The columns are a `Batch`'s, and any others."""
    count = len(columns["times"])
    if count <= BATCH_LENGTH:
        record = encoded("reviews", market=market, **columns)
        if len(record) <= LARGEST_RECORD:
            yield record
            return
    for half in (slice(count // 2), slice(count // 2, None)):
        yield from batch_records(market, {name: column[half] for name, column in columns.items()})


def batch_in(fields: Fields) -> Batch:
    return Batch(*(fields[name] for name in Batch._fields))


def joined(records: Iterable[Fields]) -> Iterator[Fields]:
    """Log records, with runs of one market's reviews made into one.

    Adding a batch gives up the GIL dozens of times, and under load each time costs a wait.
    """
    run: Fields = {}
    for fields in records:
        same_market = "market" in run and run["market"] == fields.get("market")
        if same_market and len(run["times"]) < _JOINED_LENGTH:
            for column in (*Batch._fields, "partitions", "offsets"):
                run[column] += fields[column]
            continue
        if run:
            yield run
        run = fields
    if run:
        yield run
