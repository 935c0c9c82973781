"""The intake's fast path: messages that are one review in plain JSON, parsed by the column."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from ringwatch.events.backoff import Backoff
from ringwatch.events.column_parser import ColumnParser
from ringwatch.events.decoding import decode
from ringwatch.events.json_columns import JsonColumns
from ringwatch.events.review import RejectedError
from ringwatch.events.row_parser import RowParser
from ringwatch.events.tables import Array, Indices, ReviewTable, joined, table_of
from ringwatch.events.time_arrays import Times

_WORTH_COLUMNS = 100  # messages, below which Arrow's fixed costs outweigh its speed
_NO_REVIEWS = table_of([])


class PlainMessages:
    """Parses the plain messages of one topic. It backs off where most are of another kind."""

    def __init__(self, parser: RowParser) -> None:
        self._json, self._parser, self._backoff = JsonColumns(), ColumnParser(parser), Backoff()

    def read(
        self, values: Sequence[bytes | None], sent: Times, candidates: Indices
    ) -> tuple[ReviewTable, Indices]:
        """Parse what can be parsed by the column, and leave the rest to `MessageReader`.

        Args:
            values: The values of a fetch's messages.
            sent: The time of each, in microseconds, for a review that has none.
            candidates: The indices of those whose key and headers do not bear on the value.

        Returns:
            The reviews, and the index of each one's message.
        """
        if len(candidates) < _WORTH_COLUMNS or not self._backoff.is_due():
            return _NO_REVIEWS, candidates[:0]
        chosen = values if len(candidates) == len(values) else [values[it] for it in candidates]
        columns, rows = self._json.read(_lines_of(chosen))
        read, refused = candidates[rows], np.delete(candidates, rows)
        table, sure = self._parser.parse(columns, len(read), sent[read], keys_vary=True)
        read = read[sure]
        if len(refused) >= _WORTH_COLUMNS:  # their keys or types vary too much for one schema
            records = [_object_in(values[index]) for index in refused.tolist()]
            more, sure = self._parser.parse_records(records, sent[refused])
            table, read = joined([table, more]), np.append(read, refused[sure])
        self._backoff.record(2 * len(read) >= len(candidates))
        return table, read


def _lines_of(values: Sequence[Any]) -> Array:
    """The values as an Arrow string array, each with a newline. A tombstone is an empty line."""
    try:
        data = b"\n".join([*values, b""])
    except TypeError:
        return _lines_of([value or b"" for value in values])
    ends = np.cumsum(np.fromiter(map(len, values), np.int64, len(values)) + 1)
    offsets = pa.array(np.append(0, ends), pa.int32())
    return pa.StringArray.from_buffers(len(values), offsets.buffers()[1], pa.py_buffer(data))


def _object_in(value: bytes | None) -> dict[str, Any]:
    """The JSON object in a message, or an empty one, which is never a review."""
    try:
        return decode(value) if value and value.startswith(b"{") else {}
    except RejectedError:
        return {}
