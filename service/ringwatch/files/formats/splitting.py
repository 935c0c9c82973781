"""Splits lines into cells with the `csv` module, and chooses among its ways to read quotes."""

import csv
import re
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

from ringwatch.files.opening.lines import LONGEST_LINE, Line, Lines

STAND_IN = "\x1f"  # for a delimiter of several characters, which `csv` does not take
_LONG_ATTEMPT = 100
_ONE_CELL = re.compile(r'"((?:[^"]|"")*+)"[,;\s]*')
_NAMES = {
    ",": "commas", "\t": "tabs", ";": "semicolons", "|": "bars", " ": "spaces",
}  # fmt: skip

csv.field_size_limit(LONGEST_LINE)


class _Attempt(NamedTuple):
    """One reading of a row. `cells` is None if it failed."""

    cells: list[str] | None
    more: list[Line]
    """The lines that it took after the first."""


class Splitter:
    """Splits the rows that have a quotation mark or a backslash, and so may span several lines."""

    def __init__(
        self,
        lines: Lines,
        delimiter: str,
        width: int,
        note: Callable[[int, str], None],
        time_at: int | None = None,
    ) -> None:
        self._lines, self._delimiter, self._width = lines, delimiter, width
        self._note, self._time_at = note, time_at
        self.quotes_text = False
        """Whether a cell has had a delimiter or a newline in it."""
        self._no_end_before = 0

    def cells(self, line: Line) -> list[str] | None:
        """The cells of the row that begins on this line, or None if a quotation mark is out of
        place.

        It takes any further lines of the row. A stray mark must not swallow the next rows.
        """
        text = line[1]
        if self.quotes_text and "\\" not in text and text.count('"') % 2 == 0:  # the usual case
            cells = _parsed([text], self._delimiter, strict=True)
            if cells and len(cells) == self._width:
                return cells
        attempt = self._attempt(line) if '"' in text else _Attempt(split(text, self._delimiter), [])
        if attempt.more or not self._fits(attempt.cells) or text.rstrip("\r\n")[-1:] == "\\":
            attempt = self._with_escapes(line, attempt)
        cells, more = attempt
        if cells is not None and (not more or self._is_one_row(line, cells, more)):
            for _ in more:
                next(self._lines)
            self.quotes_text = self.quotes_text or bool(
                more or text.count(self._delimiter) >= len(cells)
            )
            return cells
        if len(more) > _LONG_ATTEMPT:  # each quote in between would only lead to the same end
            self._no_end_before = more[-1][0]
        if not more and len(cells := cells_of(text, self._delimiter)) == self._width:
            return cells
        return split(text, self._delimiter) if self._is_whole(text) else None

    def _with_escapes(self, line: Line, standard: _Attempt) -> _Attempt:
        """Spark writes \\" in a quoted cell, and MySQL \\ before a delimiter or a newline."""
        if self._width == 1 or all("\\" not in text for _, text in [line, *standard.more]):
            return standard
        escaped = self._attempt(line, escapes=True)
        is_better = not self._fits(standard.cells) or (escaped.more and not standard.more)
        return escaped if is_better and self._fits(escaped.cells) else standard

    def _attempt(self, line: Line, escapes: bool = False) -> _Attempt:
        more: list[Line] = []

        def feed() -> Iterator[str]:
            yield line[1]
            room = LONGEST_LINE if line[0] >= self._no_end_before else 0
            while room > 0 and (following := next(self._lines, None)):
                more.append(following)
                room -= len(following[1])
                yield following[1]

        cells = _parsed(feed(), self._delimiter, strict=True, escapes=escapes)
        if more:
            self._lines.put_back(more)
        return _Attempt(cells, more)

    def _is_one_row(self, first: Line, cells: list[str], more: list[Line]) -> bool:
        if not self._fits(cells):
            return len(cells) < self._width and not any(self._is_whole(text) for _, text in more)
        ends = first[1], more[-1][1]
        if self.quotes_text or not all(map(self._is_whole, ends)):
            return True
        doubt = f"a quotation mark opens here and closes on line {more[-1][0]}"
        if self._time_at is None:
            self._note(first[0], f"{doubt}, so all between was read as one cell")
            return True
        time, other = (split(text, self._delimiter)[self._time_at] for text in ends)
        if "9" not in _shape(time) or _shape(time) != _shape(other) or 2 * len(other) <= len(time):
            return True
        self._note(first[0], f"{doubt}. Each has its own time, so they were read as rows")
        return False

    def _fits(self, cells: list[str] | None) -> bool:
        return cells is not None and len(cells) >= self._width and not any(cells[self._width :])

    def _is_whole(self, text: str) -> bool:
        return len(split(text, self._delimiter)) == self._width


def _shape(text: str) -> str:
    return re.sub(r"[^\W\d]+", "a", re.sub(r"\d+(\.\d+)?", "9", text))


def _parsed(
    texts: Iterable[str], delimiter: str, strict: bool, escapes: bool = False
) -> list[str] | None:
    mark = delimiter if len(delimiter) == 1 else STAND_IN
    if mark != delimiter:
        texts = (text.replace(delimiter, mark) for text in texts)
    if escapes:
        # Any other backslash stays, so that an id is the same in rows with and without escapes.
        kept = re.compile(rf'\\\\|\\(?![{re.escape(mark)}"\r\n])')
        texts = (kept.sub(r"\g<0>\g<0>", text) for text in texts)
    escape = "\\" if escapes and mark != "\\" else None
    try:
        cells = next(
            csv.reader(
                texts, delimiter=mark, skipinitialspace=True, strict=strict, escapechar=escape
            )
        )
    except csv.Error:
        return None
    if mark != delimiter:
        cells = [cell.replace(mark, delimiter) for cell in cells]
    return list(map(str.strip, cells))


def split(text: str, delimiter: str) -> list[str]:
    """The cells of a line that has no quotation marks, without the space around them."""
    return text.split() if delimiter == " " else list(map(str.strip, text.split(delimiter)))


def cells_of(text: str, delimiter: str) -> list[str]:
    """The cells of one line, taken alone and leniently."""
    if '"' not in text:
        return split(text, delimiter)
    return _parsed([text], delimiter, strict=False) or []


def cells_within(text: str, delimiter: str) -> list[str]:
    """The cells of a line that a spreadsheet took for one cell, and saved in quotation marks."""
    whole = _ONE_CELL.fullmatch(text)
    return cells_of(whole[1].replace('""', '"'), delimiter) if whole else []


def table_form(delimiter: str) -> str:
    """A table's format, in words for the user."""
    return f"a table with {_NAMES.get(delimiter) or repr(delimiter)}"
