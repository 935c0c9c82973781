"""Many reviews as one Arrow record batch, with a column for each field of `Review`."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import islice, repeat
from typing import Any, TypeAlias

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray
from pyarrow import compute as pc

from ringwatch.events.review import FIELDS, Kind, Review

# pyarrow has no annotations, so these only say what is meant.
Array: TypeAlias = Any
ReviewTable: TypeAlias = Any
Bools = NDArray[np.bool_]
Indices = NDArray[np.int64]

_TYPES = {
    Kind.ID: pa.string(),
    Kind.DIGEST: pa.string(),
    Kind.TIME: pa.int64(),
    Kind.RATING: pa.float64(),
    Kind.FLAG: pa.bool_(),
    Kind.HASHES: pa.map_(pa.string(), pa.uint64()),
}
SCHEMA = pa.schema({name: _TYPES[field.kind] for name, field in FIELDS.items()})

_AT_ONCE = 5000


def table_of(reviews: Sequence[Review]) -> ReviewTable:
    """These reviews as one table."""
    columns = zip(*reviews, strict=True) if reviews else [()] * len(SCHEMA)
    return pa.record_batch(list(map(pa.array, columns, SCHEMA.types)), schema=SCHEMA)


def table_with(columns: Mapping[str, Array]) -> ReviewTable:
    """A table from arrays, by the name of their field. The other fields are null."""
    count = len(columns["time"])
    arrays = [columns[it.name] if it.name in columns else pa.nulls(count, it.type) for it in SCHEMA]
    return pa.record_batch(arrays, schema=SCHEMA)


def tables_of(reviews: Iterable[Review]) -> Iterator[ReviewTable]:
    """These reviews as tables of a few thousand each."""
    remaining = iter(reviews)
    while some := list(islice(remaining, _AT_ONCE)):
        yield table_of(some)


def reviews_in(table: ReviewTable) -> Iterator[Review]:
    """The rows of a table, as reviews."""
    fields = zip(*(column.to_pylist() for column in table.columns), strict=True)
    return map(tuple.__new__, repeat(Review), fields)


def joined(tables: Sequence[ReviewTable]) -> ReviewTable:
    """Tables of one schema, end to end. There must be at least one."""
    if len(tables := list(filter(None, tables)) or tables[:1]) == 1:
        return tables[0]
    columns = zip(*(table.columns for table in tables), strict=True)
    return pa.record_batch(list(map(pa.concat_arrays, columns)), schema=tables[0].schema)


def recut(tables: Iterable[ReviewTable], length: int) -> Iterator[ReviewTable]:
    """The same reviews, in tables of this length and one last shorter one."""
    held: list[ReviewTable] = []
    room = length
    for table in tables:
        while len(table) >= room:
            yield joined([*held, table[:room]])
            held, table, room = [], table[room:], length
        if len(table):
            held.append(table)
            room -= len(table)
    if held:
        yield joined(held)


def by_market(table: ReviewTable) -> Iterator[tuple[str, Indices, ReviewTable]]:
    """Each market's name, the indices of its rows, and those rows, in order of appearance."""
    markets = table["market"].dictionary_encode()
    names = markets.dictionary.to_pylist()
    if len(names) == 1:
        yield names[0], np.arange(len(table)), table
        return
    codes = markets.indices.to_numpy()
    order = codes.argsort(kind="stable")
    grouped, start = table.take(order), 0
    for name, end in zip(names, np.bincount(codes).cumsum().tolist(), strict=True):
        yield name, order[start:end], grouped[start:end]
        start = end


def bytes_of(strings: Array) -> NDArray[np.uint8]:
    """A view of the UTF-8 of an Arrow string array, end to end."""
    offsets = np.frombuffer(strings.buffers()[1], np.int32, len(strings) + 1, 4 * strings.offset)
    return np.frombuffer(strings.buffers()[2] or b"", np.uint8)[offsets[0] : offsets[-1]]


def offsets_of(strings: Array) -> Indices:
    """Where each string of an Arrow array begins in `bytes_of`, and where the last one ends."""
    offsets = np.frombuffer(strings.buffers()[1], np.int32, len(strings) + 1, 4 * strings.offset)
    return offsets.astype(np.int64) - int(offsets[0])


def mask_of(flags: Array) -> Bools:
    """An Arrow array of booleans as a writable NumPy mask, in which null is false."""
    mask: Bools = (pc.fill_null(flags, False) if flags.null_count else flags).to_numpy(False, True)
    return mask
