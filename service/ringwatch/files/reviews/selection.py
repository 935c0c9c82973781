"""`--where`: the rows of a file that are to be read. No other is parsed, or counted as broken."""

import shlex
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import lru_cache

import numpy as np

from ringwatch.errors import RingwatchError
from ringwatch.events.layouts import Path, follow, path_finder, plain
from ringwatch.events.review import RejectedError, quoted
from ringwatch.events.tables import Bools
from ringwatch.files.columnar.chunks import Chunk, RowBlock
from ringwatch.files.formats.cells import cell_text, cell_texts
from ringwatch.files.formats.subject import Record, exact_row, named
from ringwatch.files.opening.source import EmptyFileError
from ringwatch.files.reviews.columns import ReviewColumns
from ringwatch.settings import Condition, Parsing
from ringwatch.text import visible

_VALUES_SHOWN = 8


class _Test:
    """The conditions on one column: any of the values that it may be, and none of the others."""

    def __init__(self, conditions: Sequence[Condition]) -> None:
        self.column = conditions[0].column
        self._wanted, self._barred = (
            {cell_text(it.value).casefold() for it in conditions if it.is_equal is is_equal}
            for is_equal in (True, False)
        )
        self.unseen = {cell_text(it.value).casefold(): it.value for it in conditions}
        self.some_values: dict[str, None] = {}

    def passes(self, text: str) -> bool:
        """Whether a cell meets the conditions. Its value is noted for the messages."""
        self.unseen.pop(folded := text.casefold(), None)
        if len(self.some_values) < _VALUES_SHOWN:
            self.some_values[text] = None
        return folded not in self._barred and (folded in self._wanted or not self._wanted)


class Selection:
    """Applies `--where` to one file. An erasure always passes, since it must never be missed."""

    def __init__(self, name: str, conditions: Sequence[Condition], columns: ReviewColumns) -> None:
        self._name, self._conditions, self._columns = name, conditions, columns
        by_column: dict[str, list[Condition]] = defaultdict(list)
        for condition in conditions:
            by_column[plain(condition.column)].append(condition)
        self._tests = list(map(_Test, by_column.values()))
        self._absent = {test.column for test in self._tests}
        self._paths = lru_cache(256)(self._paths_among)
        self._keys: tuple[str, ...] = ()
        self._rows = self._kept = 0

    def applied_to(self, chunks: Iterator[Chunk]) -> Iterator[Chunk]:
        """The chunks with only their chosen rows. It raises at the end if there were none."""
        return self._chosen(chunks) if self._tests else chunks

    def notes(self) -> list[str]:
        """The note on how many rows were left out, if there are conditions."""
        if not self._tests:
            return []
        left_out = f"{self._rows - self._kept:,} of {self._rows:,} rows"
        return [f"{self._name}: {self._flag()} left out {left_out}{self._unseen()}"]

    def _chosen(self, chunks: Iterator[Chunk]) -> Iterator[Chunk]:
        for chunk in chunks:
            singles = [(line, record) for line, record in chunk.singles if self._is_chosen(record)]
            chosen = Chunk(singles, chunk.block and self._narrowed(chunk.block))
            self._rows, self._kept = self._rows + len(chunk), self._kept + len(chosen)
            yield chosen
        if self._keys and self._absent:
            error = self._columns.untestable(min(self._absent), self._keys)
            # Once rows have been given, the file can no longer be left out.
            raise RingwatchError(str(error)) if self._kept else error
        if self._rows and not self._kept:
            raise EmptyFileError(
                f"{self._name} has no row that {self._flag()} keeps", self._unseen()
            )

    def _is_chosen(self, record: Record) -> bool:
        try:
            row = self._columns.partition | exact_row(record)
        except RejectedError:
            return True  # to be counted as broken
        *tested, action = (cell_text(it and follow(row, it)) for it in self._paths(tuple(row)))
        passed = list(map(_Test.passes, self._tests, tested))  # every test must see its cell
        return all(passed) or _erases(action)

    def _narrowed(self, block: RowBlock) -> RowBlock:
        *tested, action = self._paths((*self._columns.partition, *block.keys))
        chosen = np.ones(len(block), bool)
        for test, path in zip(self._tests, tested, strict=True):
            chosen &= self._passing(block, path, test.passes)
        return block.take(np.flatnonzero(chosen | self._passing(block, action, _erases)))

    def _passing(self, block: RowBlock, path: Path | None, passes: Callable[[str], bool]) -> Bools:
        if path and path[0] in block.columns:
            texts, indices = cell_texts(block.columns[path[0]], path[1:])
            return np.array(list(map(passes, texts)), bool)[indices]
        return np.full(
            len(block), passes(cell_text(path and follow(self._columns.partition, path)))
        )

    def _paths_among(self, keys: tuple[str, ...]) -> list[Path | None]:
        """Of each tested column, and last of the action."""
        paths = list(map(path_finder(keys), (test.column for test in self._tests)))
        self._keys = self._keys or keys
        self._absent -= {test.column for test, path in zip(self._tests, paths, strict=True) if path}
        return [*paths, self._columns.fields(keys).get("action")]

    def _flag(self) -> str:
        return "--where " + shlex.quote(visible(",".join(map(str, self._conditions))))

    def _unseen(self) -> str:
        return "".join(
            f". No row's {quoted(test.column)} is {named(test.unseen.values())}: it has values "
            f"such as {named(test.some_values)}"
            for test in self._tests
            if test.unseen
        )


def beside(conditions: Sequence[Condition], parsing: Parsing) -> Parsing:
    """The parsing that goes with these conditions: `--where action=rate` switches off `action`."""
    actions = {
        it.value.lower() for it in conditions if it.is_equal and plain(it.column) == "action"
    }
    if actions <= {"post", "delete", "erase", ""}:
        return parsing
    return replace(parsing, fields={"action": ""} | parsing.fields)


def _erases(action: str) -> bool:
    return action.lower() == "erase"
