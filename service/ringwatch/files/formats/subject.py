"""The interface by which a format asks what a file is meant to hold."""

import re
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from typing import Any

from ringwatch.events.decoding import decode
from ringwatch.events.layouts import Path
from ringwatch.events.review import RejectedError, quoted
from ringwatch.text import listed

Record = dict[str, Any] | str | RejectedError
"""A row, a line of JSON that is yet to be parsed, or what is wrong with one."""

_LONGEST_HEADER, _NAMES_SHOWN = 5000, 30


class Subject:
    """What a file is read for: reviews, edges or a list of ids. A subclass names the columns."""

    names: frozenset[str]
    """Plain names, of which any header has at least one."""
    names_advice: str
    """For JSON in which no record is found."""
    advice: str
    """For a table in which no header is found."""

    def is_header(self, names: Sequence[str]) -> bool:
        """Whether a row with these names, or an object with these keys, is a record."""
        raise NotImplementedError

    def needed(self, columns: Sequence[str]) -> list[str]:
        """The columns to read. It raises if one that is required is absent."""
        return list(columns)

    def watched(self, columns: Sequence[str]) -> list[str]:
        """Other columns to read, for a warning that they may call for."""
        return []

    def heritable(self, members: Mapping[str, Any]) -> dict[str, Any]:
        """Those members of an object that records within it may need."""
        return {}

    def inherited(self, outer: Mapping[str, Any], keys: Sequence[str]) -> dict[str, Any]:
        """What an object with these keys needs of the objects around it to be a record, if any."""
        return {}

    def id_paths(self, columns: Sequence[str]) -> list[Path]:
        """Where the ids are, of which no digit may be lost."""
        return [(column,) for column in self.needed(columns)]

    def time_column(self, columns: Sequence[str]) -> int | None:
        """A time is the quickest way to tell a row from a header, or from a line of text."""
        return None

    def is_mentioned_in(self, text: str) -> bool:
        """Whether a line holds one of `names`, and so may be a header."""
        return self._mention.search(text[:_LONGEST_HEADER].lower()) is not None

    @cached_property
    def _mention(self) -> re.Pattern[str]:
        return re.compile("|".join(r"[\s_-]*+".join(map(re.escape, name)) for name in self.names))


def exact_row(record: Record) -> dict[str, Any]:
    """A record as a dictionary in which no number is rounded. It raises if the record is broken."""
    if isinstance(record, RejectedError):
        raise record
    return decode(record, exact=True) if isinstance(record, str) else record


def named(names: Iterable[str], most: int = _NAMES_SHOWN) -> str:
    """The first `most` of some names, quoted, for a message."""
    return listed(list(map(quoted, names)), most)
