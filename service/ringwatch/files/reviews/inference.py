"""Infers from many rows what one cannot show: the time format, and what `parent_id` means."""

from dataclasses import replace
from decimal import Decimal

from ringwatch.events.extended_json import unwrapped
from ringwatch.events.layouts import Path, plain
from ringwatch.events.review import RejectedError
from ringwatch.events.row_parser import RowParser, id_text
from ringwatch.events.times import EARLIEST_LIKELY
from ringwatch.files.checks.parents import are_families, blanks_among
from ringwatch.files.checks.time_formats import are_compact, time_format_of
from ringwatch.files.columnar.chunks import RowBlock
from ringwatch.files.formats.cells import cell_texts
from ringwatch.files.formats.subject import named
from ringwatch.files.reviews.columns import ReviewColumns, Row, layouts_of


class Inference:
    """Adjusts the parser of one file, where the user's settings leave these two things open."""

    def __init__(self, name: str, parser: RowParser, columns: ReviewColumns) -> None:
        self._name, self._parser, self._columns = name, parser, columns
        self._times_in_doubt = parser.parsing.time_format == "auto"
        self._parents_in_doubt = "parent_id" not in parser.parsing.fields
        self._rows = self._doubtful = 0
        self.notes: list[str] = []

    @property
    def earliest_sure_time(self) -> int:
        """In microseconds. An earlier time may be a date in digits, such as 20240606."""
        return EARLIEST_LIKELY * self._times_in_doubt

    def infer_time_format(self, sample: list[Row]) -> None:
        """Choose the format by a file's first rows. It raises if they are ambiguous."""
        if self._times_in_doubt:
            self._use_times(time_format_of(self._name, self._times(sample)))

    def turns_compact(self, doubtful: list[Row], among: int) -> bool:
        """Whether dates in digits begin here, as they may where files were joined.

        Args:
            doubtful: A chunk's rows that gave no review, or one before `earliest_sure_time`.
            among: The length of the chunk, which must be parsed again if the result is true.
        """
        if self._times_in_doubt and are_compact(self._times(doubtful)):
            self._use_times("compact")
            return True
        self._rows, self._doubtful = self._rows + among, self._doubtful + len(doubtful)
        self._times_in_doubt &= 2 * self._doubtful <= self._rows
        return False

    def needs_rows(self, block: RowBlock) -> bool:
        """Whether a block names the file's first parent, and so must be shown as rows."""
        if not (path := self._doubtful_parent(block.keys)) or path[0] not in block.columns:
            return False
        texts, _ = cell_texts(block.columns[path[0]], path[1:])
        return not set(texts) <= {"", *self._parser.no_parent}

    def infer_parents(self, rows: list[Row]) -> None:
        """Decide by the first rows that name a parent. Until then, none has been used."""
        if not self._parents_in_doubt or not any(map(self._doubtful_parent, layouts_of(rows))):
            return
        pairs = [(self._id("product_id", row), self._id("parent_id", row)) for row in rows]
        if {parent for _, parent in pairs} <= {"", *self._parser.no_parent}:
            return
        if blanks := blanks_among(pairs) - self._parser.no_parent:
            self._parser.no_parent |= blanks
            self.notes.append(f"a parent_id of {named(sorted(blanks))} was read as no parent")
        pairs = [(product, "" if it in self._parser.no_parent else it) for product, it in pairs]
        self._parents_in_doubt = not any(parent for _, parent in pairs)
        if not are_families(pairs):
            fields = self._columns.switch_off("parent_id")
            self._parser.use(replace(self._parser.parsing, fields=fields))
            self.notes.append(
                "parent_id was not used, because it differs between reviews of one product, as "
                '"in reply to" does. If it names a family of products, pass '
                "--fields parent_id=parent_id"
            )

    def _doubtful_parent(self, keys: tuple[str, ...]) -> Path | None:
        path = self._columns.fields(keys).get("parent_id")
        return path if path and self._parents_in_doubt and plain(path[0]) == "parentid" else None

    def _use_times(self, time_format: str) -> None:
        self._parser.use(replace(self._parser.parsing, time_format=time_format))
        self._times_in_doubt = time_format == "auto"

    def _times(self, rows: list[Row]) -> list[str]:
        values = (self._columns.value("timestamp", row) for row in rows)
        times = (unwrapped(value) if type(value) is dict else value for value in values)
        return [str(time).strip() for time in times if type(time) in (str, int, float, Decimal)]

    def _id(self, field: str, row: Row) -> str:
        try:
            return id_text(field, self._columns.value(field, row))
        except RejectedError:
            return ""
