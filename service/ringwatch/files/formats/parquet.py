"""Parquet, as batches of the columns that a subject reads."""

import contextlib
from collections.abc import Iterator
from itertools import chain
from typing import Any

import pyarrow as pa

from ringwatch.errors import RingwatchError
from ringwatch.events.review import quoted
from ringwatch.files.formats.arrow_types import readable, rounding_limit
from ringwatch.files.formats.subject import Subject
from ringwatch.files.opening.source import Source
from ringwatch.text import visible

_ROWS_AT_ONCE = 20_000


def parquet_rows(source: Source, subject: Subject) -> Iterator[tuple[int, dict[str, Any]]]:
    """Each row's number, from 1, and the columns of it that the subject reads."""
    batches = parquet_batches(source, subject)
    return enumerate(chain.from_iterable(batch.to_pylist() for batch in batches), 1)


def parquet_batches(source: Source, subject: Subject) -> Iterator[Any]:
    """Arrow batches of the columns that the subject reads, in types that Python can hold."""
    from pyarrow import parquet  # which is slow to import

    source.form = "Parquet"
    with source.stream.whole(source.name) as file, _explained(source):
        # In nanoseconds, Spark's times from before 1677 or after 2262 would wrap around.
        table = parquet.ParquetFile(file, coerce_int96_timestamp_unit="us")
        names = table.schema_arrow.names
        wanted = dict.fromkeys([*subject.needed(names), *subject.watched(names)])
        time_at, has_rounded_times = subject.time_column(names), False
        for batch in table.iter_batches(_ROWS_AT_ONCE, columns=list(wanted)):
            for key, *inner in subject.id_paths(names):
                if key in names and (limit := rounding_limit(batch[key], inner)):
                    raise RingwatchError(
                        f"{source.name} has the ids in {quoted('.'.join([key, *inner]))} as floats "
                        f"that are rounded from {limit:,} on, so many share each: export that "
                        "column as integers or text"
                    )
            if time_at is not None and not has_rounded_times:
                has_rounded_times = rounding_limit(batch[names[time_at]], ()) is not None
            yield pa.record_batch(list(map(readable, batch.columns)), batch.schema.names)
    if time_at is not None and has_rounded_times:
        source.notes.append(
            f"{source.name} has the times in {quoted(names[time_at])} as 32-bit floats, which "
            "round seconds by up to a minute, and dates such as 20240603 by a day: export that "
            "column as integers or timestamps"
        )


@contextlib.contextmanager
def _explained(source: Source) -> Iterator[None]:
    try:
        yield
    except (pa.ArrowException, OverflowError, ValueError, KeyError) as error:
        cause = visible(str(error))
        raise RingwatchError(f"{source.name} is not readable as Parquet: {cause}") from None
