"""One file's reviews, a chunk at a time. A chunk is looked at as a whole before it is trusted."""

import contextlib
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from decimal import Decimal
from itertools import chain, compress
from operator import attrgetter
from typing import Any

import numpy as np
from pyarrow import ArrowNotImplementedError

from ringwatch.errors import RingwatchError
from ringwatch.events.column_parser import ColumnParser
from ringwatch.events.columns import NO_TIME
from ringwatch.events.decoding import decode, decode_all
from ringwatch.events.extended_json import unwrapped
from ringwatch.events.layouts import Path, follow, plain
from ringwatch.events.review import Erasure, Reason, RejectedError, Review
from ringwatch.events.row_parser import ErasureError, RoundedIdError, RowParser, id_text
from ringwatch.events.tables import Array, Indices, Mask, ReviewTable, joined, table_of
from ringwatch.events.times import EARLIEST_LIKELY, parse_time
from ringwatch.files.checks.broken_rows import BrokenRows, EmptyIdError
from ringwatch.files.checks.ids import IdColumn
from ringwatch.files.checks.parents import are_families, blanks_among
from ringwatch.files.checks.ratings import first_unreadable
from ringwatch.files.checks.time_formats import are_compact, time_format_of
from ringwatch.files.columnar.pieces import pieces_of
from ringwatch.files.formats.cells import cell_text
from ringwatch.files.formats.subject import Record, exact_row, named
from ringwatch.files.opening.folders import partition_of
from ringwatch.files.opening.source import EmptyFileError, OtherFileError, Source
from ringwatch.files.reviews.chunks import Chunk, Part, chunks_of
from ringwatch.files.reviews.columns import REQUIRED, Columns
from ringwatch.files.reviews.mending import mended
from ringwatch.files.reviews.parts import fields_in
from ringwatch.files.reviews.selection import Selection
from ringwatch.files.reviews.unused import UnusedColumns
from ringwatch.settings import Parsing, Reading

Row = dict[str, Any] | RejectedError
Outcome = Review | Erasure | RejectedError

_TOGETHER, _TOGETHER_IF_BROKEN = 250, 20
_HOPELESS = 20_000  # rows with not one review among them
_TIME = attrgetter("time")
_ID_PLACES = {"user": "user_id", "product": "product_id", "market": "market"}


@dataclass
class _ByColumn:
    """The reviews of a chunk that needed no row parser."""

    left: Mask
    """The records that do."""
    tables: list[ReviewTable] = field(default_factory=list)
    places: list[Indices] = field(default_factory=list)
    parents: list[Array] = field(default_factory=list)


class ReviewFile:
    def __init__(self, source: Source, parsing: Parsing, reading: Reading, now: int) -> None:
        self._source, self._reading = source, reading
        self.parser = RowParser(parsing, now, from_file=True)
        self._converter = ColumnParser(self.parser)
        tested = [condition.column for condition in reading.where]
        self._columns = Columns(source.name, parsing.fields, partition_of(source.inside), tested)
        self._selection = Selection(source.name, reading.where, self._columns)
        self._unused = UnusedColumns(self._columns, parsing.fields.get("rating") != "")
        self._broken, self._good = BrokenRows(source.name, reading.strict), 0
        self._ids = {place: IdColumn(name) for place, name in _ID_PLACES.items()}
        self._times_in_doubt = parsing.time_format == "auto"
        self._parents_in_doubt = "parent_id" not in parsing.fields
        self._lacking: OtherFileError | None = None
        self._together = _TOGETHER
        self._described: set[tuple[str, Path]] = set()
        self.keys: dict[str, None] = {}
        """The columns of its first chunk."""
        self.fields: set[str] = set()
        self.notes: list[str] = []
        self.erasures: list[Erasure] = []
        self.unreadable_example = ""

    def chunks(self, describe: Callable[[Source, str], None]) -> Iterator[ReviewTable]:
        source = self._source
        pieces = self._selection.applied_to(pieces_of(source, self._reading, self._columns))
        for chunk in chunks_of(pieces, source.stream):
            yield self._reviews(chunk, self._by_column(chunk), describe)
        self._end()

    def _by_column(self, chunk: Chunk) -> _ByColumn:
        """The first chunk, and rows with a new layout, are for the row parser to look at."""
        done = _by_row(chunk)
        for part in chunk.parts if self.keys else []:
            if self._columns.fields(part.block.keys).items() <= self._described:
                with contextlib.suppress(ArrowNotImplementedError):  # for a rare type
                    self._convert(part, done)
        return done

    def _convert(self, part: Part, done: _ByColumn) -> None:
        if not (fields := fields_in(part, self._columns)):
            return
        table, sure = self._converter.convert(fields.arrays)
        sure &= fields.sure
        if self._times_in_doubt:
            sure &= table["time"].to_numpy() >= EARLIEST_LIKELY
        parents = fields.arrays.get("parent_id")
        if parents is not None and self._parents_in_doubt and parents.null_count < len(parents):
            done.parents.append(parents.unique())
        done.tables.append(table if sure.all() else table.filter(sure))
        done.places.append(part.places[sure])
        done.left[done.places[-1]] = False

    def _reviews(
        self, chunk: Chunk, done: _ByColumn, describe: Callable[[Source, str], None]
    ) -> ReviewTable:
        records = chunk.records(done.left)
        rows = self._decoded(records)
        layouts = dict.fromkeys(map(tuple, [row for row in rows if type(row) is dict]))
        if not self.keys:
            self._begin(layouts, rows)
        blocks = [part.block.keys for part in chunk.parts] if done.tables else []
        if self._parents_in_doubt and self._names_parents([*layouts, *blocks], rows, done.parents):
            if done.tables:
                return self._reviews(chunk, _by_row(chunk), describe)
            self._settle_parents(rows)
        for keys in layouts:
            fields = self._columns.fields(keys)
            self.fields.update(fields)
            if not fields.items() <= self._described and not self._columns.lacking(keys, REQUIRED):
                self._described.update(fields.items())
                time_format = self.parser.parsing.time_format
                describe(self._source, self._columns.described(keys, time_format))
        self._unused.add(chunk, done.left, rows)
        unreadable = self.parser.unreadable_ratings
        outcomes = self._parsed(records, rows)
        if self._times_in_doubt and self._turn_compact(rows, outcomes, len(chunk)):
            self.parser.unreadable_ratings, done = unreadable, _by_row(chunk)
            records = chunk.records(done.left)
            outcomes = self._parsed(records, rows := self._decoded(records))
        if self.parser.unreadable_ratings and not self.unreadable_example:
            kept = [row for row, it in zip(rows, outcomes, strict=True) if type(it) is Review]
            self.unreadable_example = first_unreadable(self._values("rating", kept))
        return self._kept(chunk, done, outcomes)

    def _decoded(self, records: list[Record]) -> list[Any]:
        rows: list[Any] = list(records)
        if str in set(map(type, records)):
            rows = decode_all(records) or [_row_of(record) for record in records]
        if partition := self._columns.partition:
            rows = [row if type(row) is not dict else partition | row for row in rows]
        return rows

    def _begin(self, layouts: dict[tuple[str, ...], None], rows: list[Row]) -> None:
        self.keys = dict.fromkeys(key for keys in layouts for key in keys)
        if self.keys and (lacking := self._columns.lacking(list(self.keys), REQUIRED)):
            if self._source.inside or self._reading.strict:
                raise lacking
            self._lacking = lacking  # later lines of JSON may yet be reviews
        if len(rows) == 1 and type(row := rows[0]) is dict and _is_data_frame(row):
            raise OtherFileError(
                f"{self._source.name} holds columns, not rows",
                ": write a data frame with orient='records'",
            )
        if self._times_in_doubt:
            self._use_times(time_format_of(self._source.name, self._times(rows)))

    def _use_times(self, time_format: str) -> None:
        self.parser.use(replace(self.parser.parsing, time_format=time_format))
        self._times_in_doubt = time_format == "auto"

    def _values(self, field: str, rows: list[Row]) -> Iterator[Any]:
        for row in rows:
            path = type(row) is dict and self._columns.fields(tuple(row)).get(field)
            yield follow(row, path) if path else None

    def _times(self, rows: list[Row]) -> list[str]:
        values = self._values("timestamp", rows)
        times = (unwrapped(value) if type(value) is dict else value for value in values)
        return [str(time).strip() for time in times if type(time) in (str, int, float, Decimal)]

    def _names_parents(
        self, layouts: Iterable[tuple[str, ...]], rows: list[Row], arrays: list[Array]
    ) -> bool:
        paths = (self._columns.fields(keys).get("parent_id") for keys in layouts)
        if not any(path and plain(path[0]) == "parentid" for path in paths):
            return False
        values = chain(self._values("parent_id", rows), *(it.to_pylist() for it in arrays))
        return not set(map(_id_or_nothing, values)) <= {"", *self.parser.no_parent}

    def _settle_parents(self, rows: list[Row]) -> None:
        """Until a chunk names a parent, none has been used, so it is not too late."""
        parents = map(_id_or_nothing, self._values("parent_id", rows))
        products = map(_id_or_nothing, self._values("product_id", rows))
        pairs = list(zip(products, parents, strict=True))
        if blanks := blanks_among(pairs) - self.parser.no_parent:
            self.parser.no_parent |= blanks
            self._note(f"a parent_id of {named(sorted(blanks))} was read as no parent")
        pairs = [(product, "" if it in self.parser.no_parent else it) for product, it in pairs]
        self._parents_in_doubt = not any(parent for _, parent in pairs)
        if not are_families(pairs):
            fields = self._columns.switch_off("parent_id")
            self.parser.use(replace(self.parser.parsing, fields=fields))
            self._note(
                "parent_id was not used, because it differs between reviews of one product, as "
                '"in reply to" does. If it names a family of products, pass '
                "--fields parent_id=parent_id"
            )

    def _turn_compact(self, rows: list[Row], outcomes: list[Outcome], among: int) -> bool:
        """A file that was joined to another may begin to write 20240606 at any row."""
        if set(map(type, outcomes)) == {Review} and min(map(_TIME, outcomes)) >= EARLIEST_LIKELY:
            return False
        early = [
            row
            for row, it in zip(rows, outcomes, strict=True)
            if type(it) is not Review or it.time < EARLIEST_LIKELY
        ]
        if are_compact(self._times(early)):
            self._use_times("compact")
            return True
        self._times_in_doubt = 2 * len(early) <= among
        return False

    def _parsed(self, records: list[Record], rows: list[Any]) -> list[Outcome]:
        outcomes: list[Outcome] = []
        while some := rows[(part := slice(len(outcomes), len(outcomes) + self._together))]:
            are_rows = set(map(type, some)) == {dict}
            if are_rows and (reviews := self.parser.records(some, [None] * len(some))):
                outcomes += reviews
                self._together = min(self._together + 1, _TOGETHER)
            else:
                outcomes += map(self._one, records[part], some)
                self._together = _TOGETHER_IF_BROKEN
        return outcomes

    def _one(self, record: Record, row: Row) -> Outcome:
        if isinstance(row, RejectedError):
            return row
        try:
            try:
                return self.parser.record(row)
            except RoundedIdError:
                if not isinstance(record, str):
                    raise
                return self.parser.record(self._columns.partition | exact_row(record))
        except ErasureError as request:
            return Erasure(self._time_of_request(row), request.user, request.market)
        except RejectedError as error:
            return self._cause_of(error.with_traceback(None), row)

    def _cause_of(self, error: RejectedError, row: dict[str, Any]) -> RejectedError:
        if error.reason is not Reason.MISSING_FIELD:
            return error
        empty = [it for it in REQUIRED if not cell_text(next(self._values(it, [row])))]
        return EmptyIdError(empty[0]) if empty in (["user_id"], ["product_id"]) else error

    def _time_of_request(self, row: Row) -> int:
        """One with no time that can be read is taken as the last row of all."""
        try:
            (value,) = self._values("timestamp", [row])
            return parse_time(value, self.parser.parsing.time_format)
        except RejectedError:
            return NO_TIME

    def _kept(self, chunk: Chunk, done: _ByColumn, outcomes: list[Any]) -> ReviewTable:
        left = np.flatnonzero(done.left)
        good = np.array([type(it) is Review for it in outcomes], bool)
        errors = dict(zip(left[~good].tolist(), compress(outcomes, ~good), strict=True))
        tables = done.tables
        if good.any() or not tables:
            tables = [*tables, table_of(list(compress(outcomes, good)))]
        table, places = joined(tables), np.concatenate([*done.places, left[good]])
        if (np.diff(places) < 0).any():
            table, places = table.take(places.argsort()), np.sort(places)
        for name, column in self._ids.items():
            ids, lost = mended(table[name], column)
            table = table.set_column(Review._fields.index(name), name, ids)
            if lost:
                errors.update(zip(places[list(lost)].tolist(), lost.values(), strict=True))
                kept = np.delete(np.arange(len(table)), list(lost))
                table, places = table.take(kept), places[kept]
        for place in sorted(errors):
            if isinstance(error := errors[place], Erasure):
                user = self._ids["user"].mending([error.user]).get(error.user)
                self.erasures.append(error._replace(user=user) if type(user) is str else error)
            else:
                self._broken.add(int(chunk.lines[place]), error)
        self._good += len(table)
        self._unused.compare(table)
        broken = len(self._broken) if self._lacking else self._broken.malformed
        if not self._good and broken >= _HOPELESS:
            raise self._too_many_broken()
        return table

    def _end(self) -> None:
        source = self._source
        read = self._good + len(self.erasures)
        if self._broken.malformed > read or (self._broken and not read):
            raise self._too_many_broken()
        if not read:
            raise EmptyFileError(f"{source.name} has no reviews", ": nothing follows its header")
        self.notes += source.notes + [self._broken.note(self._good)] * bool(self._broken)
        self.notes += self._selection.notes()
        for note in self._unused.notes():
            self._note(note)
        for column in self._ids.values():
            self.notes += column.notes()
        if source.guessed_encoding:
            self.notes.append(
                f"{source.name} is not UTF-8, and was read as Windows-1252. If it uses another "
                "code page, ids will be misspelt: pass --encoding"
            )

    def _too_many_broken(self) -> RingwatchError:
        if self._lacking and not self._good:
            return self._lacking
        doubt = "\nIt is not UTF-8, which may be the cause: see --encoding"
        return RingwatchError(
            self._broken.refusal(self._good) + doubt * self._source.guessed_encoding
        )

    def _note(self, text: str) -> None:
        self.notes.append(f"{self._source.name}: {text}")


def _by_row(chunk: Chunk) -> _ByColumn:
    return _ByColumn(np.ones(len(chunk), bool))


def _row_of(record: Record) -> Any:
    try:
        return decode(record) if isinstance(record, str) else record
    except RejectedError as error:
        return error.with_traceback(None)


def _is_data_frame(row: dict[str, Any]) -> bool:
    """Each value is a whole column: a list, or an object whose keys number the rows."""
    return len(row) > 2 and all(
        type(value) is list or (type(value) is dict and "0" in value) for value in row.values()
    )


def _id_or_nothing(value: object) -> str:
    try:
        return "" if value in (None, "") else id_text("", value)
    except RejectedError:
        return ""
