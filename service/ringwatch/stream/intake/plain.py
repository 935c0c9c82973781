"""The intake's fast path: messages that are one review in plain JSON, parsed by the column."""

from collections.abc import Sequence

from ringwatch.events.column_parser import ColumnParser
from ringwatch.events.json_columns import JsonColumns
from ringwatch.events.row_parser import RowParser
from ringwatch.events.tables import Indices, ReviewTable, table_of
from ringwatch.events.time_arrays import Micros
from ringwatch.stream.intake.backoff import Backoff

_WORTH_COLUMNS = 30  # messages, below which Arrow's fixed costs outweigh its speed
_NO_REVIEWS = table_of([])


class PlainMessages:
    """Parses the plain messages of one topic. It backs off where most are of another kind."""

    def __init__(self, parser: RowParser) -> None:
        self._json, self._parser, self._backoff = JsonColumns(), ColumnParser(parser), Backoff()

    def read(
        self, values: Sequence[bytes | None], sent: Micros, candidates: Indices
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
        columns, rows = self._json.read(chosen)
        read = candidates[rows]
        table, sure = self._parser.parse(columns, len(read), sent[read])
        self._backoff.record(suits := 2 * len(table) >= len(candidates))
        if not suits:  # a stray message's keys may be the cause
            self._json = JsonColumns()
        return table, read[sure]
