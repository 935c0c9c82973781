"""Unused columns, such as `is_deleted`, that say that some of the reviews were taken down.

Those reviews are still read: a ring that was taken down may be what the user is looking for.
"""

import re
import shlex
from collections import Counter, defaultdict
from collections.abc import Iterable
from functools import lru_cache

from ringwatch.events.layouts import plain
from ringwatch.events.review import quoted
from ringwatch.text import counted, visible

_GONE = "delet|remov|reject|declin|disapprov|unpublish|trash|spam|hidden|suppress|withdrawn"
_IS = "(review|comment)?(is|was)?(soft)?"
_FLAG = re.compile(rf"{_IS}({_GONE})(e|ed|al|ion)?(flag|at|on|date|time)?")
_SHOWN = re.compile(rf"{_IS}(published|approved|visible|active|live|public)")
_STATUS = re.compile(r".{0,30}(status|state)|(event|op|operation|change)(type|name)?|curated|type")
_NO = re.compile(r"false|f|no|n|0")
_UNSET = re.compile(r"|null|none|nan|nat|n/?a|\\n|000[01]-0.*|1970-01-01.*|9999-.*")
_TAKEN_DOWN = re.compile(rf"(?<![a-z])(?<!not.)({_GONE})|[a-z](deleted|removed|rejected)")
_MOST_VALUES = 3


@lru_cache(256)
def status_columns(columns: tuple[str, ...]) -> list[str]:
    """The columns whose names suggest that they say whether a review was taken down."""
    patterns = _FLAG, _SHOWN, _STATUS
    return [it for it in columns if any(name.fullmatch(plain(it[:200])) for name in patterns)]


class Statuses:
    """Counts the rows that each such column marks as taken down."""

    def __init__(self) -> None:
        self._counts: Counter[str] = Counter()
        self._gone: dict[str, set[str]] = defaultdict(set)
        self._kept: dict[str, str] = {}

    def add(self, column: str, counts: Iterable[tuple[str, int]]) -> None:
        """Count a column's values, each given with its number of rows."""
        for value, count in counts:
            if _is_gone(plain(column), value.lower()):
                self._counts[column] += count
                self._gone[column] = set(sorted({value, *self._gone[column]})[: _MOST_VALUES + 1])
            else:
                self._kept[column] = max(self._kept.get(column, ""), value)

    def notes(self) -> list[str]:
        """A note for each column that marks some rows, with the `--where` that leaves them out."""
        notes = []
        for column, count in sorted(self._counts.items()):
            values = sorted(self._gone[column])
            if len(values) > _MOST_VALUES and _FLAG.fullmatch(plain(column)):  # times of deletion
                where = f"{column}={self._kept.get(column, '')}"
            else:
                where = ",".join(f"{column}!={value}" for value in values)
            notes.append(
                f"{quoted(column)} marks {counted(count, 'row')} as deleted or hidden, as "
                f"{quoted(values[0])} does, but all were read as reviews. To leave those out, pass "
                f"--where {shlex.quote(visible(where[:300]))}"
            )
        return notes


def _is_gone(name: str, value: str) -> bool:
    if _FLAG.fullmatch(name):
        return not (_NO.fullmatch(value) or _UNSET.fullmatch(value))
    return bool(_TAKEN_DOWN.search(value) or (_SHOWN.fullmatch(name) and _NO.fullmatch(value)))
