"""What the first lines of an edge list show: its delimiter, its header, and where edges begin."""

import re
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from ringwatch.errors import RingwatchError
from ringwatch.events.layouts import plain
from ringwatch.files.edges.ends import EndIndices, Ends
from ringwatch.files.formats.splitting import cells_of
from ringwatch.files.formats.table import DELIMITERS, HEADER_WITHIN, Header, find_header
from ringwatch.files.opening.lines import Line, Lines

COMMENTS = "%#"

_ATTRIBUTES = re.compile(r"[\s,;|](?:\{\}|\{u?['\"].*:.*\})\s*\Z")
_NUMBER = re.compile(r"-?\d+([.,]\d+)?([eE][+-]?\d+)?")
_DIGIT = re.compile(r".*\d.*")
_ROW_NUMBERS = {"", "id", "index", "row", "rowid", "no", "n", "#", "unnamed:0", "edge", "edgeid"}
_MOST_TITLES, _FEWEST_EDGES = 5, 3


class Layout(NamedTuple):
    """How an edge list is written. `indices` are the columns of the left and right ends."""

    delimiter: str
    width: int
    indices: EndIndices
    header: Sequence[str] = ()
    has_attributes: bool = False
    entries: int | None = None
    """How many a Matrix Market file says that it has."""
    mirrored: bool = False


def without_attributes(text: str) -> str:
    """A line without the dictionary with which NetworkX ends it."""
    return _ATTRIBUTES.sub("", text, 1) if text.rstrip()[-1:] == "}" else text


def layout_of(name: str, lines: Lines, ends: Ends, bipartite: bool) -> Layout | None:
    """The layout of the file `name`, or None if it has no edge. It leaves `lines` at the first."""
    first_comment, last_comment = _comments(lines)
    if bipartite and re.match(r"%\s*a?sym\b", first_comment):
        raise RingwatchError(f"{name} is a KONECT graph that is not bipartite")
    written = [line for line in lines.sample(HEADER_WITHIN) if line[1].lstrip()[0] not in COMMENTS]
    if not written:
        return None
    if re.match(r"%+\s*MatrixMarket", first_comment, re.I):
        return _matrix_market(name, first_comment.lower().split(), lines)
    sample = [(number, without_attributes(text)) for number, text in written]
    has_attributes = sample != written
    header = _named_header(sample, ends)
    delimiter = header.delimiter if header else _delimiter_of([text for _, text in sample])
    rows = [(number, cells_of(text, delimiter)) for number, text in sample]
    rows = [(number, cells) for number, cells in rows if any(cells)] or rows
    if header := header or _unknown_header(rows, delimiter):
        lines.skip_to(header.number + 1)
        rows = [row for row in rows if row[0] > header.number] or rows
    width = Counter(len(cells) for _, cells in rows).most_common(1)[0][0]
    columns = header.columns if header else _commented_header(last_comment, width, ends)
    if ends.by_name:
        ends.needed(columns or rows[0][1])
    indices = ends.numbered or ends.named_in(columns) or _unnamed_indices(columns, rows)
    return Layout(delimiter, max(width, len(columns)), indices, columns, has_attributes)


def _comments(lines: Lines) -> tuple[str, str]:
    """The first and the last of those at the top."""
    first = last = ""
    for number, text in lines:
        if text.isspace():
            continue
        if text.lstrip()[0] not in COMMENTS and not re.fullmatch(r"sep=.\s*", text):
            lines.put_back([(number, text)])
            break
        first, last = first or text, text
    return first, last


def _matrix_market(name: str, banner: list[str], lines: Lines) -> Layout:
    if "coordinate" not in banner:
        raise RingwatchError(f"{name} is a dense Matrix Market array: save it as coordinates")
    number, text = next(lines)
    if not (size := re.fullmatch(r"\s*\d+\s+\d+\s+(\d{1,18})\s*", text)):
        raise RingwatchError(f"{name}, line {number}: expected Matrix Market's three sizes")
    mirrored = not {"symmetric", "skew-symmetric", "hermitian"}.isdisjoint(banner)
    return Layout(" ", 0, (0, 1), entries=int(size[1]), mirrored=mirrored)


def _named_header(sample: list[Line], ends: Ends) -> Header | None:
    if not (header := find_header(sample, DELIMITERS, ends.is_header)):
        return None
    # In a graph of words, `from to` is an edge like those above it.
    above = [cells_of(text, header.delimiter) for number, text in sample if number < header.number]
    is_sure = ends.by_name or any(plain(column).endswith("id") for column in header.columns)
    return header if is_sure or all(len(cells) < 2 or not all(cells) for cells in above) else None


def _delimiter_of(texts: list[str]) -> str:
    """The first line's, unless that is a title."""
    separators = list(map(_delimiter_in, texts))
    usual, count = Counter(separators).most_common(1)[0]
    first_cells = cells_of(texts[0], separators[0])
    is_title = len(first_cells) < 2 or not any(map(_DIGIT.match, first_cells[:2]))
    is_clear = count >= max(len(separators) - _MOST_TITLES, _FEWEST_EDGES)
    return usual if is_title and is_clear else separators[0]


def _delimiter_in(text: str) -> str:
    bare = re.sub(r'"[^"]*"', "_", text.strip("\r\n "))
    words = bare.split()
    if "\t" in bare:
        return "\t"
    if len(words) > 2 and words[1].isdecimal() and all(map(_NUMBER.fullmatch, words)):  # 1 2 4,5
        return " "
    for separator in (";", ",", "::", "|"):
        if separator in bare and (separator in ";," or len(words) == 1 or separator in words[1:-1]):
            return separator
    return " "


def _unknown_header(rows: list[tuple[int, list[str]]], delimiter: str) -> Header | None:
    """Lines of words above lines of numbers are a title or a header, whatever they say."""
    pairs = [[*cells, "", ""][:2] for _, cells in rows]
    for shape, enough in ((_NUMBER, any), (_DIGIT, all)):
        shaped = [[bool(shape.fullmatch(cell)) for cell in pair] for pair in pairs]
        start = next((at for at, pair in enumerate(shaped) if any(pair)), 0)
        if not 0 < start <= min(_MOST_TITLES, len(rows) - _FEWEST_EDGES):
            continue
        words = {cell for pair in pairs[:start] for cell in pair}
        are_ids = any(cell in words for pair in pairs[start:] for cell in pair if cell)
        if enough(map(all, zip(*shaped[start:], strict=True))) and not are_ids:
            number, cells = rows[start - 1]
            return Header(number, delimiter, cells if len(cells) == len(rows[start][1]) else [])
    return None


def _commented_header(comment: str, width: int, ends: Ends) -> list[str]:
    """NumPy writes the header as a comment. It counts if it points beyond the first two columns."""
    header = find_header([(0, comment.lstrip(COMMENTS + " "))], DELIMITERS, ends.is_header)
    if not header or len(header.columns) != width:
        return []
    return header.columns if ends.by_name or max(ends.named_in(header.columns) or [0]) > 1 else []


def _unnamed_indices(columns: Sequence[str], rows: list[tuple[int, list[str]]]) -> EndIndices:
    is_numbered = len(columns) > 2 and plain(columns[0]) in _ROW_NUMBERS
    if is_numbered and len({tuple(cells[:1]) for _, cells in rows}) == len(rows):
        return 1, 2
    return 0, 1
