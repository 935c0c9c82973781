"""Reads an edge list as a graph."""

from array import array
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

import denseblocks
from ringwatch.errors import RingwatchError
from ringwatch.events.placeholders import placeholders_in
from ringwatch.events.review import Reason, RejectedError, quoted
from ringwatch.events.row_parser import id_text
from ringwatch.files.checks.ids import IdColumn, placeholder_note
from ringwatch.files.edges.ends import Ends
from ringwatch.files.edges.layout import COMMENTS, Layout, layout_of, without_attributes
from ringwatch.files.formats.parquet import parquet_rows
from ringwatch.files.formats.records import Records, objects_in
from ringwatch.files.formats.splitting import Splitter, cells_of, split, table_form
from ringwatch.files.formats.subject import exact_row
from ringwatch.files.opening.lines import LONGEST_LINE, Lines
from ringwatch.files.opening.paths import Files, kind_of
from ringwatch.files.opening.source import EmptyFileError, Source
from ringwatch.settings import Reading

Edges = Iterator[tuple[str, str]]

_RAGGED = "An id that holds the delimiter must be quoted, and each line is one edge"


class EdgeList(NamedTuple):
    """A graph over numbers, and the name of each number."""

    graph: denseblocks.Graph
    left: list[str]
    right: list[str]


def read_edges(
    path: str,
    encoding: str = "",
    *,
    ends: Sequence[str] = (),
    parts: str = "",
    bipartite: bool = True,
    say: Callable[[str], None] = lambda text: None,
) -> EdgeList:
    """Read an edge list, in any format.

    Args:
        path: A file, a folder or an archive, or `-` for standard input.
        encoding: The text's encoding, if it is not Unicode.
        ends: The two columns to take, by name or by number. By default they are found.
        parts: A pattern that chooses files in a folder or an archive.
        bipartite: Whether to refuse a KONECT graph that says that it is not bipartite.
        say: Is given each line that the user should see.

    Returns:
        The graph, with the names of its left and right vertices.
    """
    reader = _Reader(ends, bipartite, say)
    left_out = Files(Reading(encoding=encoding, parts=parts), reader.read).read([path])
    (left, left_ends), (right, right_ends) = reader.side(0, "left"), reader.side(1, "right")
    for note in left_out + reader.notes:
        say(note)
    say(f"Edges: {len(left_ends):,}. Left ids: {len(left):,}. Right ids: {len(right):,}.")
    return EdgeList(denseblocks.Graph.from_edges(left_ends, right_ends), left, right)


class _Reader:
    """Collects the edges of a list's files, and numbers their ids."""

    def __init__(self, chosen: Sequence[str], bipartite: bool, say: Callable[[str], None]) -> None:
        self._chosen, self._bipartite, self._say = chosen, bipartite, say
        self._names: tuple[dict[str, int], dict[str, int]] = {}, {}
        self._ends = array("i"), array("i")
        self._first_file = self._described = ""
        self.notes: list[str] = []

    def read(self, source: Source) -> None:
        # Almost any text passes for an edge list, so only the parts of one list are read together.
        if self._first_file and kind_of(source.name) != kind_of(self._first_file):
            raise RingwatchError(
                f"there are several files, {self._first_file} and {source.name}: choose the edges "
                "with --parts PATTERN"
            )
        (lefts, rights), (left_ends, right_ends) = self._names, self._ends
        before = len(left_ends)
        for left, right in self._edges(source):
            left_ends.append(lefts.setdefault(left, len(lefts)))
            right_ends.append(rights.setdefault(right, len(rights)))
        if len(left_ends) == before:
            raise EmptyFileError(f"{source.name} has no edges")
        if source.guessed_encoding and not all(map(str.isascii, chain(lefts, rights))):
            raise RingwatchError(f"{source.name} is not UTF-8: pass --encoding, such as cp1252")
        self._first_file = self._first_file or source.name
        self.notes += source.notes

    def side(self, side: int, noun: str) -> tuple[list[str], NDArray[np.int32]]:
        """Its names, once those that spell one id are joined, and each edge's index in them."""
        column = IdColumn(f"the {noun} id")
        try:
            ids, lost = column.normalised(pa.array(list(self._names[side]), pa.string()))
        except UnicodeError:
            raise RingwatchError(f"{self._first_file} has ids that are not valid UTF-8") from None
        if lost:
            raise RingwatchError(f"{self._first_file}: {lost[min(lost)].detail}")
        coded = ids.dictionary_encode()
        names = coded.dictionary.to_pylist()
        ends = coded.indices.to_numpy()[np.asarray(self._ends[side])]
        self.notes += column.notes()
        if found := set(placeholders_in(names)) - {"0"}:  # graphs are often numbered from 0
            degrees = zip(names, np.bincount(ends).tolist(), strict=True)
            counts = Counter({name: degree for name, degree in degrees if name in found})
            self.notes += placeholder_note(f"{noun} id", "edge", counts)
        if len(names) == len(ends) > 2:
            self.notes.append(f"No {noun} id has two edges. If they are row numbers, see --ends")
        return names, ends

    def _edges(self, source: Source) -> Edges:
        ends = Ends(source.name, self._chosen)
        if source.is_parquet:
            return self._from_records(source, parquet_rows(source, ends), ends)
        lines = Lines(source)
        if records := objects_in(source, lines, Reading(), ends):
            return self._from_records(source, records, ends)
        layout = layout_of(source.name, lines, ends, self._bipartite)
        return self._from_text(source, lines, layout) if layout else iter(())

    def _from_records(self, source: Source, records: Records, ends: Ends) -> Edges:
        for at, (line, record) in enumerate(records):
            try:
                row = exact_row(record)
                if at and not (source.is_parquet or ends.indices_in(list(row))):
                    raise RejectedError(Reason.MISSING_FIELD, "it lacks an end of its edge")
                left, right = list(row) if source.is_parquet else ends.needed(list(row))
                self._describe(source, quoted(left), quoted(right))
                yield id_text("the left id", row[left]), id_text("the right id", row[right])
            except RejectedError as error:
                raise RingwatchError(f"{source.name}, line {line}: {error.detail}") from None

    def _from_text(self, source: Source, lines: Lines, layout: Layout) -> Edges:
        delimiter, width, indices = layout.delimiter, layout.width, layout.indices
        header, has_attributes = layout.header, layout.has_attributes
        source.form = "a sheet" if source.is_sheet else _form_of(layout)
        self._describe(source, *(_column(header, index) for index in indices))
        splitter = Splitter(lines, delimiter, width, source.note)
        (left_at, right_at), header_names, count = indices, set(header) - {""}, 0
        ragged = False
        for line in lines:
            number, text = line
            if text.lstrip()[:1] in COMMENTS:  # or blank
                continue
            if has_attributes:
                text = without_attributes(text)
            if '"' not in text:
                cells = split(text, delimiter)
            else:  # only a table with a header is taken to have cells that run over lines
                whole = splitter.cells(line) if header and not has_attributes else None
                cells = whole or cells_of(text, delimiter) or [text]
            left, right = (
                (cells[left_at], cells[right_at]) if left_at < len(cells) > right_at else ("", "")
            )
            if left in header_names or right in header_names or not count:
                if header_names and set(cells) == set(header):  # joined files repeat their header
                    left_at, right_at = (cells.index(header[index]) for index in indices)
                    continue
                if header and not "".join(cells).strip("-=+ "):  # a rule under the header
                    continue
            if not left or not right or len(text) >= LONGEST_LINE:
                if not any(cells):
                    continue
                raise RingwatchError(
                    f"{source.name}, line {number}: expected two ids, not {quoted(text.strip())}"
                )
            if len(cells) != width and not ragged and len(list(filter(None, cells))) > width > 0:
                ragged = True
                source.note(number, f"it has {len(cells)} columns, not {width}. {_RAGGED}")
            if has_attributes and delimiter == " " and len(cells) > 2:
                raise RingwatchError(
                    f"{source.name}, line {number}: an id holds the delimiter, so the two cannot "
                    "be told apart. Write the list with another, such as a tab"
                )
            count += 1
            yield left, right
            if layout.mirrored and left != right:
                yield right, left
        if layout.entries not in (None, count):
            raise RingwatchError(
                f"{source.name} is damaged or cut off: its size line says {layout.entries:,} "
                f"entries, and it has {count:,}"
            )

    def _describe(self, source: Source, left: str, right: str) -> None:
        if (described := f"{source.form}\n  left   {left}\n  right  {right}") != self._described:
            self._described = described
            self._say(f"Reading {source.name}: {described}")


def _form_of(layout: Layout) -> str:
    if layout.entries is not None:
        return "Matrix Market" + ", symmetric, so each entry is mirrored" * layout.mirrored
    form = table_form(layout.delimiter) + ", with no header" * (not layout.header)
    return form + ", and attributes, which are not used" * layout.has_attributes


def _column(header: Sequence[str], index: int) -> str:
    name = f", {quoted(header[index])}" if index < len(header) else ""
    return f"column {index + 1}{name}"
