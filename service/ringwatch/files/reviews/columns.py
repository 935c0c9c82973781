"""Maps a file's columns to a review's fields, and words the messages about that."""

from collections.abc import Mapping, Sequence
from typing import Any

from ringwatch.events.layouts import Layouts, Path, follow, names_of, path_finder, plain
from ringwatch.events.review import INPUT_NAMES, RejectedError, quoted
from ringwatch.events.row_parser import DELETED
from ringwatch.files.checks.ratings import is_rating_name
from ringwatch.files.checks.statuses import status_columns
from ringwatch.files.formats.subject import Subject, named
from ringwatch.files.opening.source import OtherFileError
from ringwatch.settings import did_you_mean

REQUIRED = "user_id", "product_id", "timestamp"

Row = dict[str, Any] | RejectedError
"""A decoded record, or the reason why it cannot be decoded."""

_IDS = "user_id", "product_id", "parent_id", "market"
_UNUSED_SHOWN = 8


class ReviewColumns(Subject):
    """The subject of a file of reviews.

    Args:
        name: The file's name, for messages.
        chosen: The user's names for fields, from `--fields`.
        partition: The columns that its folders' names give, as `market=de` does.
        tested: The columns that `--where` names.
    """

    names_advice = "Map its names with --fields user_id=NAME,product_id=NAME,timestamp=NAME"
    advice = (
        "If that is a header, map its names with --fields user_id=NAME,product_id=NAME,"
        "timestamp=NAME. If it is data, name the columns with --columns: Amazon's 2014 files and "
        "MovieLens's are user_id,product_id,rating,timestamp, and Amazon's 2018 files "
        "product_id,user_id,rating,timestamp"
    )

    def __init__(
        self,
        name: str,
        chosen: Mapping[str, str],
        partition: Mapping[str, str],
        tested: Sequence[str],
    ) -> None:
        self._name, self._chosen, self._tested = name, dict(chosen), tested
        self._layouts = Layouts(self._chosen, mix=True)
        self.names = frozenset().union(*(names_of(field, chosen) for field in REQUIRED))
        self._id_names = frozenset().union(*(names_of(field, chosen) for field in _IDS))
        is_used = self._layouts[tuple(partition)] or self._tested_among(list(partition))
        self.partition = dict(partition) if is_used else {}
        """The columns that the names of its folders add."""

    def switch_off(self, field: str) -> dict[str, str]:
        """Stop using a field, and return `--fields` as it then is."""
        self._chosen[field] = ""
        self._layouts.clear()
        return self._chosen

    def fields(self, columns: Sequence[str]) -> dict[str, Path]:
        """The path to each field that a row with these columns has."""
        return self._layouts[*columns, *self.partition]

    def value(self, field: str, row: Row) -> Any:
        """A row's raw value for a field, or None."""
        path = type(row) is dict and self.fields(tuple(row)).get(field)
        return follow(row, path) if path else None

    def is_header(self, names: Sequence[str]) -> bool:
        return {"user_id", "product_id"} <= self.fields(names).keys()

    def needed(self, columns: Sequence[str]) -> list[str]:
        chosen = [field for field, name in self._chosen.items() if name]
        if error := self.lacking(columns, (*REQUIRED, *chosen)):
            raise error
        path_to = path_finder([*columns, *self.partition])
        for name in self._tested:
            if not path_to(name):
                raise self.untestable(name, columns)
        return [it for it in dict.fromkeys([*self._used(columns), DELETED]) if it in columns]

    def watched(self, columns: Sequence[str]) -> list[str]:
        is_unrated = "rating" not in self.fields(columns)
        return self.statuses(columns) + [it for it in columns if is_unrated and is_rating_name(it)]

    def statuses(self, columns: Sequence[str]) -> list[str]:
        """Unused columns that may say that a review was taken down."""
        found = status_columns(tuple(columns))
        return [it for it in found if it != DELETED and it not in self._used(columns)]

    def heritable(self, members: Mapping[str, Any]) -> dict[str, Any]:
        """The ids among an outer object's members. Its rating and time are not a review's."""
        return {key: value for key, value in members.items() if plain(key) in self._id_names}

    def inherited(self, outer: Mapping[str, Any], keys: Sequence[str]) -> dict[str, Any]:
        own, around = self.fields(keys), self.fields([*outer, *keys])
        lacking = [field for field in REQUIRED if field not in own]
        if lacking not in (["user_id"], ["product_id"]) or lacking[0] not in around:
            return {}
        paths = (around[field] for field in _IDS if field in around and field not in own)
        return {key: outer[key] for key, *_ in paths if key in outer}

    def untestable(self, name: str, columns: Sequence[str]) -> OtherFileError:
        """The error for a column that `--where` names, and that is not among these."""
        return OtherFileError(
            f"{self._name} has no column {quoted(name)}, which --where names",
            f". It has {named(columns)}{did_you_mean(name, set(columns) - {name})}",
        )

    def id_paths(self, columns: Sequence[str]) -> list[Path]:
        return [path for field, path in self.fields(columns).items() if field in _IDS]

    def lacking(self, columns: Sequence[str], fields: Sequence[str]) -> OtherFileError | None:
        """The error for the first of these fields that the columns lack, or None."""
        for field in fields:
            if field not in self.fields(columns):
                wanted = self._chosen.get(field)
                what = f"{quoted(wanted)}, which --fields gives for" if wanted else "for"
                return OtherFileError(
                    f"{self._name} has no column {what} {field}",
                    f". It has {named(columns)}"
                    + (
                        did_you_mean(wanted, columns) if wanted else f": pass --fields {field}=NAME"
                    ),
                )
        return None

    def time_column(self, columns: Sequence[str]) -> int | None:
        key = self.fields(columns)["timestamp"][0]
        return columns.index(key) if key in columns else None

    def described(self, columns: Sequence[str], time_format: str) -> str:
        """The lines that show the user which column was taken for each field."""
        fields = self.fields(columns)
        rows = {name: quoted(".".join(fields[name])) for name in INPUT_NAMES if name in fields}
        if time_format != "auto":
            rows["timestamp"] += f", read as {time_format}"
        used = self._used(columns)
        if unused := [column for column in columns if column and column not in used]:
            rows["not used"] = named(unused, _UNUSED_SHOWN)
        width = max(map(len, rows))
        return "".join(f"\n  {field:{width}}  {column}" for field, column in rows.items())

    def _used(self, columns: Sequence[str]) -> list[str]:
        return [path[0] for path in self.fields(columns).values()] + self._tested_among(columns)

    def _tested_among(self, columns: Sequence[str]) -> list[str]:
        paths = map(path_finder(columns), self._tested) if self._tested else ()
        return [path[0] for path in paths if path]


def layouts_of(rows: Sequence[Row]) -> list[tuple[str, ...]]:
    """The distinct sequences of keys that these rows have, in order of appearance."""
    return list(dict.fromkeys(map(tuple, [row for row in rows if type(row) is dict])))
