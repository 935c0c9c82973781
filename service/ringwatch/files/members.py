"""Reads the files that list users and products: the allowlist, and labels."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import Any

import pyarrow as pa

from ringwatch.detect.markets import Allowlist
from ringwatch.errors import RingwatchError
from ringwatch.events.layouts import Path, find_fields, names_of
from ringwatch.events.review import Reason, RejectedError, quoted
from ringwatch.events.row_parser import id_text
from ringwatch.files.checks.ids import IdColumn
from ringwatch.files.checks.labels import (
    MOST_CLASSES,
    is_unknown,
    label_column,
    looks_like_labels,
    verdict_of,
)
from ringwatch.files.formats.records import records_of
from ringwatch.files.formats.subject import Subject, exact_row, named
from ringwatch.files.opening.paths import Files
from ringwatch.files.opening.source import Source
from ringwatch.settings import Reading
from ringwatch.text import counted, visible

Say = Callable[[str], None]

_KINDS = "user_id", "product_id"


_Member = tuple[str, str, str, int]
"""An id, its label or nothing, and its file and line."""


class _Members(Subject):
    """The ids in one list. A broken row is an error, since a lost id could accuse someone."""

    names = frozenset().union(*(names_of(kind, {}) for kind in _KINDS))
    advice = names_advice = "It needs a column named user_id or product_id"

    def __init__(self, path: str) -> None:
        self.of_kind: dict[str, list[_Member]] = {kind: [] for kind in _KINDS}
        self.layouts: set[tuple[str, ...]] = set()
        self.others: dict[str, set[str]] = defaultdict(set)
        """The first few values of each column, in rows that have no label."""
        self._sheet = ""
        self.notes: list[str] = []
        left_out = Files(Reading(), self._read).read([path])
        self.notes += left_out

    def is_header(self, names: Sequence[str]) -> bool:
        return bool(_layout(tuple(names))[0])

    def id_paths(self, columns: Sequence[str]) -> list[Path]:
        return list(_layout(tuple(columns))[0].values())

    def _read(self, source: Source) -> None:
        for line, record in records_of(source, Reading(), self):
            try:
                self._add(exact_row(record), source.name, line)
            except RejectedError as error:
                raise RingwatchError(f"{source.name}, line {line}: {error.detail}") from None
        ids = (member[0] for members in self.of_kind.values() for member in members)
        if source.guessed_encoding and not all(map(str.isascii, ids)):
            raise RingwatchError(
                f"{source.name} is not UTF-8, so its ids might not match: save it so"
            )
        if source.is_sheet and self._sheet:  # such as "Allowed" and "Banned"
            raise RingwatchError(f"both {self._sheet} and {source.name} list ids: keep one sheet")
        self._sheet = source.name * source.is_sheet
        self.notes += source.notes

    def _add(self, row: dict[str, Any], name: str, line: int) -> None:
        fields, label_key = _layout(keys := tuple(row))
        if not fields:
            raise RejectedError(Reason.MISSING_FIELD, "it has neither user_id nor product_id")
        self.layouts.add(keys)
        label = _text(row[label_key]) if label_key else ""
        for key in () if label_key else row.keys() - {path[0] for path in fields.values()}:
            if len(self.others[key]) <= MOST_CLASSES:
                self.others[key].add(_text(row[key]))
        for kind, (key,) in fields.items():
            if row[key] not in (None, ""):
                self.of_kind[kind].append((id_text(kind, row[key]), label, name, line))

    def ids(self, kind: str) -> list[str]:
        """In their true spelling."""
        column, members = IdColumn(kind), self.of_kind[kind]
        ids, lost = column.normalised(pa.array([member[0] for member in members], pa.string()))
        if lost:
            _, _, name, line = members[min(lost)]
            raise RingwatchError(f"{name}, line {line}: {lost[min(lost)].detail}")
        self.notes += column.notes()
        return list(ids.to_pylist())


def read_allowlist(path: str, say: Say = lambda text: None) -> Allowlist:
    """The allowlist at a path, which is empty if the path is. `say` is given a summary."""
    if not path:
        return Allowlist()
    file = _Members(path)
    users, products = sides = [dict.fromkeys(file.ids(kind)) for kind in _KINDS]
    sizes = f"{counted(len(users), 'user')}, {counted(len(products), 'product')}"
    say("\n".join([f"Allowlist {visible(path)}: {sizes}", *file.notes]))
    # The service takes ids as they are written, so 7001.0 allows both that and 7001.
    for side, members in zip(sides, file.of_kind.values(), strict=True):
        side.update(dict.fromkeys(member[0] for member in members))
    return Allowlist(list(users), list(products))


def read_labels(path: str, say: Say = lambda text: None) -> tuple[dict[str, bool], bool]:
    """Read the labels at a path, and give `say` a summary.

    Returns:
        Whether each labelled user is a fraud, and whether all other users are known to be honest.
    """
    file = _Members(path)
    plain_list = not any(_layout(keys)[1] for keys in file.layouts)
    for column, values in sorted(file.others.items()) if plain_list else ():
        if looks_like_labels(column, values):
            raise RingwatchError(
                f"{visible(path)} has no column named label, but {quoted(column)} has "
                f"{named(sorted(values))}. If those are labels, name it label, with 1 for fraud "
                "and 0 for honest. If every listed user is a fraud, remove it"
            )
    labels: dict[str, bool] = {}
    rows = zip(file.ids("user_id"), file.of_kind["user_id"], strict=True)
    for user, (_, written, name, line) in rows:
        if not is_unknown(label := "1" if plain_list else written):
            if (verdict := verdict_of(label)) is None:
                raise RingwatchError(f"{name}, line {line}: a label is 1 or 0, not {quoted(label)}")
            labels[user] = labels.get(user, False) or verdict
    if not labels:
        raise RingwatchError(f"{visible(path)} labels no user")
    frauds = sum(labels.values())
    columns = sorted({key for keys in file.layouts if (key := _layout(keys)[1])})
    rest = f"{len(labels) - frauds:,} honest, by {named(columns)}"
    if plain_list:
        rest = f"and all others honest, as there is no label among {named(max(file.layouts))}"
    say("\n".join([f"Labels {visible(path)}: {counted(frauds, 'fraud')}, {rest}", *file.notes]))
    return labels, plain_list


@lru_cache(64)
def _layout(keys: tuple[str, ...]) -> tuple[dict[str, Path], str | None]:
    """Where the ids are, and the label."""
    fields = find_fields(keys, {}, mix=True)
    return {kind: fields[kind] for kind in _KINDS if kind in fields}, label_column(keys)


def _text(value: object) -> str:
    return "" if value is None else str(value).strip()
