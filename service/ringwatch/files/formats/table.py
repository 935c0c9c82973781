"""Reads delimited text row by row. Header and delimiter may change where files were joined."""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple

from ringwatch.errors import RingwatchError
from ringwatch.events.layouts import plain
from ringwatch.events.review import Reason, RejectedError, quoted
from ringwatch.files.formats.splitting import Splitter, cells_of, cells_within, split, table_form
from ringwatch.files.formats.subject import Record, Subject, named
from ringwatch.files.opening.lines import LONGEST_LINE, Line, Lines
from ringwatch.files.opening.source import OtherFileError, Source
from ringwatch.settings import Reading

DELIMITERS = ",", "\t", ";", "|", "::", "\x01", " "
HEADER_WITHIN = 50

_LIKE_A_TIME = re.compile(r"1\d{9}(\d{3})?(\.\d+)?|\d{4}-\d\d-\d\d.*")
_LONGEST_GLUED = 20_000
_TWO_DIGITS = re.compile(r"\d\d")


class Header(NamedTuple):
    """A table's header, with its line number."""

    number: int
    delimiter: str
    columns: list[str]


class Table:
    """The row reader for delimited text. It finds the header when it is made."""

    def __init__(self, source: Source, lines: Lines, reading: Reading, subject: Subject) -> None:
        self._source, self.lines, self._subject = source, lines, subject
        given = "," if source.is_sheet else reading.delimiter
        self._delimiters = (given,) if given else DELIMITERS
        self._columns_given, self._has_wrapped_rows = bool(reading.columns), False
        self._has_wrapped_header = False
        self.headers = 0
        """How many headers it has met."""
        sample = lines.sample(HEADER_WITHIN)
        if reading.columns:
            header = Header(0, self._fitting(sample, len(reading.columns)), list(reading.columns))
        else:
            found = find_header(sample, self._delimiters, subject.is_header)
            header = found or self._wrapped_header(sample) or self._lost(sample)
            self._has_wrapped_header = not found
            lines.skip_to(header.number + 1)
        source.form = "a sheet" if source.is_sheet else table_form(header.delimiter)
        source.form += f", from its header on line {header.number}" * (header.number > 1)
        self._use(header)

    def _use(self, header: Header) -> None:
        self.delimiter, self.columns = header.delimiter, header.columns
        self.headers += 1
        copies = Counter(map(plain, self.columns))
        self.needed = self._subject.needed(self.columns)
        for column in self.needed:
            if copies[plain(column)] > 1 and column:
                raise RingwatchError(
                    f"{self._source.name} has two columns named {quoted(column)}: rename one"
                )
        watched = self._subject.watched(self.columns)
        self.needed += [it for it in watched if copies[plain(it)] == 1 and it not in self.needed]
        self.time_at = self._subject.time_column(self.columns)
        self.splitter = Splitter(
            self.lines, self.delimiter, len(self.columns), self._source.note, self.time_at
        )

    def __iter__(self) -> Iterator[tuple[int, Record]]:
        return self.records_in(self.lines)

    def records_in(self, lines: Iterable[Line]) -> Iterator[tuple[int, Record]]:
        """The records in some of the table's own lines. A long row takes more of them."""
        for line in lines:
            number, text = line
            if len(text) >= LONGEST_LINE:
                yield number, too_long(self.lines, number)
                continue
            quoting = '"' in text or "\\" in text
            cells = self._quoted_cells(line) if quoting else split(text, self.delimiter)
            columns, time_at = self.columns, self.time_at
            if cells and len(cells) == len(columns) and time_at is not None:
                time = cells[time_at]
                if time[:1].isdigit() or _TWO_DIGITS.search(time):  # the usual case, quickly
                    yield number, dict(zip(columns, cells))  # noqa: B905
                    continue
            if record := self._unusual(line, cells):
                yield number, record

    def _quoted_cells(self, line: Line) -> list[str] | None:
        number, text = line
        cells = cells_within(text, self.delimiter)
        # With neither a time nor the header to go by, it may be one id that holds the delimiter.
        if len(cells) != len(self.columns) or not (
            self._has_wrapped_header
            or (self.time_at is not None and _TWO_DIGITS.search(cells[self.time_at]))
        ):
            return self.splitter.cells(line)
        if not self._has_wrapped_rows:
            self._source.note(number, "rows that are quoted whole, as one cell, were split")
        self._has_wrapped_rows = True
        return cells

    def _unusual(self, line: Line, cells: list[str] | None) -> Record | None:
        width = len(self.columns)
        if cells is not None and (not any(cells) or cells == self.columns):
            return None
        if not self._columns_given and self._is_new_header(line):
            return None
        if cells is None:
            return RejectedError(Reason.BAD_ROW, "a quotation mark is out of place")
        if any(cells[width:]):
            return RejectedError(Reason.BAD_ROW, f"it has {len(cells)} columns, not {width}")
        return dict(zip(self.columns, cells, strict=False))

    def _is_new_header(self, line: Line) -> bool:
        number, text = line
        if not self._subject.is_mentioned_in(text):
            return False
        if at := self._glued_header(text):
            self.lines.put_back([(number, text[:at] + "\n"), (number, text[at:])])
            return True
        cells = cells_of(text, self.delimiter)
        if self.time_at is None and any(cell[:1].isdigit() for cell in cells):
            return False
        # A row of this table is no header of another, though its text may mention the columns.
        others = [
            separator for separator in self._delimiters if separator != " " and len(cells) < 2
        ]
        header = find_header([line], [self.delimiter, *others], self._subject.is_header)
        if header and header.columns != self.columns:
            self._source.note(number, f"a new header, {named(header.columns)}, holds from here")
        elif not header and len({*map(plain, cells)} & {*map(plain, self.columns)} - {""}) > 1:
            raise RingwatchError(
                f"{self._source.name}, line {number}: a second header, {named(cells)}, has other "
                "names for the columns. Rename them, or read the two parts apart"
            )
        try:
            if header:
                self._use(header)
        except OtherFileError as error:  # but it began as one of ours, so it cannot be left out
            raise RingwatchError(f"after a second header on line {number}, {error}") from None
        return header is not None

    def _glued_header(self, text: str) -> int:
        """Where a header begins in mid-line, as it does after a file with no last newline."""
        starts = ["\ufeff"]
        if self.time_at is not None:
            starts += [f'"?{re.escape(name)}' for name in self.columns if name]
        for start in re.finditer("|".join(starts), text[:_LONGEST_GLUED]):
            row, rest = text[: start.start()], text[start.start() :]
            cells = cells_of(row, self.delimiter)
            if len(cells) == len(self.columns) and (
                cells[self.time_at][:1].isdigit() if self.time_at is not None else row
            ):
                found = find_header([(0, rest)], [self.delimiter], self._subject.is_header)
                return len(row) if found else 0
        return 0

    def _fitting(self, sample: list[Line], width: int) -> str:
        def fits(separator: str) -> int:
            return sum(len(cells_of(text, separator)) == width for _, text in sample)

        # Any prose has a line of so many words, so in a folder one fitting line is not enough.
        least = len(sample) // 2 if self._source.inside else 0
        if fits(best := max(self._delimiters, key=fits)) <= least:
            raise OtherFileError(
                f"--columns names {width} columns, and the first rows of {self._source.name} have "
                "another number"
            )
        return best

    def _wrapped_header(self, sample: list[Line]) -> Header | None:
        for number, text in sample:
            for separator in self._delimiters:
                columns = cells_within(text, separator)
                if self._subject.is_header(columns):
                    return Header(number, separator, columns)
        return None

    def _lost(self, sample: list[Line]) -> Header:
        separators = [separator for separator in self._delimiters if separator != " "] or [" "]
        rows = [
            max((cells_of(text, separator) for separator in separators), key=len)
            for _, text in sample[:5]
        ]
        longest = max(rows, key=len)
        raise OtherFileError(
            f"{self._source.name} has no header that Ringwatch knows; it begins "
            + named(longest, 12),
            f". {self._subject.advice}",
            is_data=len(rows[0]) > 2 and any(map(_LIKE_A_TIME.fullmatch, rows[0])),
        )


def find_header(
    sample: Sequence[Line], delimiters: Sequence[str], is_header: Callable[[Sequence[str]], bool]
) -> Header | None:
    """The first line of the sample that `is_header` accepts with one of the delimiters, or None."""
    # Spaces are tried last, or a title that mentions the columns would pass for the header.
    for separators in (
        [separator for separator in delimiters if separator != " "],
        [" "] * (" " in delimiters),
    ):
        for number, text in sample:
            options = [
                (separator, cells_of(text.lstrip("#\ufeff"), separator)) for separator in separators
            ]
            if fitting := [option for option in options if is_header(option[1])]:
                return Header(number, *max(fitting, key=lambda option: len(option[1])))
    return None


def too_long(lines: Lines, number: int) -> RejectedError:
    """Skip the rest of the overlong line with this number, and return its rejection."""
    lines.skip_to(number + 1)
    return RejectedError(Reason.TOO_LARGE, "the line is over 1 MiB long")
