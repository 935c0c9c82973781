"""Delimited text: finding the header and the delimiter, and splitting rows."""

import csv
from collections.abc import Callable, Iterator, Sequence

from ringwatch.errors import RingwatchError
from ringwatch.events.review import Reason, RejectedError
from ringwatch.files.lines import LONGEST_LINE, Line, Lines
from ringwatch.settings import Reading

Row = tuple[int, dict[str, str] | RejectedError]

_DELIMITERS = ",\t;| "
_SAMPLE = 50


class NoHeaderError(Exception):
    def __init__(self, first_row: list[str]) -> None:
        self.first_row = first_row


class Table:
    def __init__(
        self, lines: Lines, reading: Reading, is_header: Callable[[Sequence[str]], bool]
    ) -> None:
        csv.field_size_limit(LONGEST_LINE)
        self._lines = lines
        sample, delimiters = lines.sample(_SAMPLE), reading.delimiter or _DELIMITERS
        if reading.columns:
            self.columns = list(reading.columns)
            self._delimiter = _fitting_delimiter(sample, delimiters, len(self.columns))
        elif found := _header(sample, delimiters, is_header):
            number, self._delimiter, self.columns = found
            while next(lines)[0] < number:
                pass
        else:
            rows = (
                cells_of(text, mark) for _, text in sample[:5] for mark in delimiters.strip() or " "
            )
            raise NoHeaderError(max(rows, key=len))

    def __iter__(self) -> Iterator[Row]:
        width = len(self.columns)
        for number, text in self._lines:
            if len(text) >= LONGEST_LINE:
                self._lines.skip_rest_of(number)
                yield number, RejectedError(Reason.TOO_LARGE, "the line is over 1 MiB long")
                continue
            cells = self._quoted_cells(text) if '"' in text else _split(text, self._delimiter)
            if cells is None:
                yield number, RejectedError(Reason.BAD_ROW, "a quotation mark is out of place")
            elif len(cells) > width and any(cells[width:]):
                yield (
                    number,
                    RejectedError(Reason.BAD_ROW, f"it has {len(cells)} columns, not {width}"),
                )
            elif any(cells) and cells != self.columns:  # joined files repeat their header
                yield number, dict(zip(self.columns, cells, strict=False))

    def _quoted_cells(self, first: str) -> list[str] | None:
        """A row that may run over several lines. A stray quote must not swallow the next rows."""
        more: list[Line] = []

        def feed() -> Iterator[str]:
            yield first
            for line in self._lines:
                more.append(line)
                yield line[1]

        try:
            cells = next(_reader(feed(), self._delimiter))
        except csv.Error:
            cells = None
        whole_rows = all(self._is_whole(text) for _, text in [(0, first), *more])
        if cells is not None and (not more or (len(cells) == len(self.columns) and not whole_rows)):
            return [cell.strip() for cell in cells]
        self._lines.put_back(more)
        if not more and len(cells := cells_of(first, self._delimiter)) == len(self.columns):
            return cells
        return _split(first, self._delimiter) if self._is_whole(first) else None

    def _is_whole(self, text: str) -> bool:
        return len(_split(text, self._delimiter)) == len(self.columns)


def _reader(lines: Iterator[str], delimiter: str, strict: bool = True) -> Iterator[list[str]]:
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=strict)


def _split(text: str, delimiter: str) -> list[str]:
    return text.split() if delimiter == " " else [cell.strip() for cell in text.split(delimiter)]


def cells_of(text: str, delimiter: str) -> list[str]:
    if '"' not in text:
        return _split(text, delimiter)
    try:
        return [cell.strip() for cell in next(_reader(iter([text]), delimiter, strict=False))]
    except csv.Error:
        return []


def _header(
    sample: list[Line], delimiters: str, is_header: Callable[[Sequence[str]], bool]
) -> tuple[int, str, list[str]] | None:
    # Spaces are tried last, or a title that mentions the columns would pass for the header.
    for marks in (delimiters.replace(" ", ""), " " * (" " in delimiters)):
        for number, text in sample:
            options = [(mark, cells_of(text.lstrip("#\ufeff"), mark)) for mark in marks]
            if fitting := [option for option in options if is_header(option[1])]:
                return number, *max(fitting, key=lambda option: len(option[1]))
    return None


def _fitting_delimiter(sample: list[Line], delimiters: str, width: int) -> str:
    def fits(mark: str) -> int:
        return sum(len(cells_of(text, mark)) == width for _, text in sample)

    if not fits(best := max(delimiters, key=fits)):
        raise RingwatchError(
            f"--columns names {width} columns, and the first rows have another number"
        )
    return best
