"""Parquet. pyarrow is imported only when it is needed, since that is slow."""

import contextlib
from collections.abc import Callable, Iterator, Sequence
from itertools import chain
from typing import Any

from ringwatch.errors import RingwatchError
from ringwatch.files.opening.source import Source
from ringwatch.text import visible

Needed = Callable[[Sequence[str]], list[str]]

_ROWS_AT_ONCE = 20_000


def parquet_rows(source: Source, needed: Needed) -> Iterator[tuple[int, dict[str, Any]]]:
    batches = parquet_batches(source, needed)
    return enumerate(chain.from_iterable(rows_of(source, batch) for batch in batches), 1)


def parquet_batches(source: Source, needed: Needed) -> Iterator[Any]:
    from pyarrow import parquet

    source.form = "Parquet"
    with source.stream.whole(source.name) as file, _explained(source):
        table = parquet.ParquetFile(file)
        for batch in table.iter_batches(_ROWS_AT_ONCE, columns=needed(table.schema_arrow.names)):
            yield _in_microseconds(batch)


def rows_of(source: Source, batch: Any) -> list[dict[str, Any]]:
    with _explained(source):
        rows: list[dict[str, Any]] = batch.to_pylist()
        return rows


@contextlib.contextmanager
def _explained(source: Source) -> Iterator[None]:
    import pyarrow

    try:
        yield
    except (pyarrow.ArrowException, OverflowError, ValueError) as error:
        cause = visible(str(error))
        raise RingwatchError(f"{source.name} is not readable as Parquet: {cause}") from None


def _in_microseconds(batch: Any) -> Any:
    """Python's times have no nanoseconds. Parquet stores UTC, so the zone can go."""
    import pyarrow

    fields = [
        field.with_type(pyarrow.timestamp("us"))
        if pyarrow.types.is_timestamp(field.type)
        else field
        for field in batch.schema
    ]
    return batch.cast(pyarrow.schema(fields), safe=False)
