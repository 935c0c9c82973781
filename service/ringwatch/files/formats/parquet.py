"""Parquet, through the optional pyarrow."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

from ringwatch.errors import RingwatchError
from ringwatch.files.opening.source import Source
from ringwatch.text import visible

_ROWS_AT_ONCE = 20_000


def parquet_rows(
    source: Source, needed: Callable[[Sequence[str]], list[str]]
) -> Iterator[tuple[int, dict[str, Any]]]:
    try:
        import pyarrow
        from pyarrow import parquet
    except ImportError:
        raise RingwatchError(
            f"{source.name} is Parquet, which needs pyarrow: install Ringwatch's `parquet` extra"
        ) from None
    source.form = "Parquet"
    with source.stream.whole(source.name) as file:
        try:
            table, number = parquet.ParquetFile(file), 0
            for batch in table.iter_batches(
                _ROWS_AT_ONCE, columns=needed(table.schema_arrow.names)
            ):
                for row in _in_microseconds(pyarrow, batch).to_pylist():
                    number += 1
                    yield number, row
        except (pyarrow.ArrowException, OverflowError, ValueError) as error:
            cause = visible(str(error))
            raise RingwatchError(f"{source.name} is not readable as Parquet: {cause}") from None


def _in_microseconds(pyarrow: Any, batch: Any) -> Any:
    """Python's times have no nanoseconds. Parquet stores UTC, so the zone can go."""
    fields = [
        field.with_type(pyarrow.timestamp("us"))
        if pyarrow.types.is_timestamp(field.type)
        else field
        for field in batch.schema
    ]
    return batch.cast(pyarrow.schema(fields), safe=False)
