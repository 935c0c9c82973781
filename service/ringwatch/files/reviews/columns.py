"""Which of a file's columns are a review's fields, and how to say so."""

from collections.abc import Mapping, Sequence

from ringwatch.events.layouts import Path, find_fields, names_of
from ringwatch.events.parser import DELETED
from ringwatch.events.review import quoted
from ringwatch.files.formats.subject import Subject, named
from ringwatch.files.opening.source import OtherFileError
from ringwatch.settings import REVIEW_FIELDS, did_you_mean

REQUIRED = "user_id", "product_id", "timestamp"

_IDS = "user_id", "product_id", "parent_id", "market"
_MOST_LAYOUTS = 256
_UNUSED_SHOWN = 8


class Columns(Subject):
    names_advice = "Map its names with --fields user_id=NAME,product_id=NAME,timestamp=NAME"
    advice = (
        "If that is a header, map its names with --fields user_id=NAME,product_id=NAME,"
        "timestamp=NAME. If it is data, name the columns with --columns: Amazon's 2014 files and "
        "MovieLens's are user_id,product_id,rating,timestamp, and Amazon's 2018 files "
        "product_id,user_id,rating,timestamp"
    )

    def __init__(self, name: str, chosen: Mapping[str, str], partition: Mapping[str, str]) -> None:
        self._name, self._chosen = name, dict(chosen)
        self._layouts: dict[tuple[str, ...], dict[str, Path]] = {}
        self.names = frozenset().union(*(names_of(field, chosen) for field in REQUIRED))
        self.partition = dict(partition) if self._find(list(partition)) else {}
        """The columns that the names of its folders add."""

    def switch_off(self, field: str) -> dict[str, str]:
        self._chosen[field] = ""
        self._layouts.clear()
        return self._chosen

    def fields(self, columns: Sequence[str]) -> dict[str, Path]:
        if (keys := tuple(columns)) not in self._layouts:
            if len(self._layouts) == _MOST_LAYOUTS:
                self._layouts.clear()
            self._layouts[keys] = self._find([*keys, *self.partition])
        return self._layouts[keys]

    def is_header(self, names: Sequence[str]) -> bool:
        return {"user_id", "product_id"} <= self.fields(names).keys()

    def needed(self, columns: Sequence[str]) -> list[str]:
        chosen = [field for field, name in self._chosen.items() if name]
        if error := self.lacking(columns, (*REQUIRED, *chosen)):
            raise error
        used = dict.fromkeys([*(path[0] for path in self.fields(columns).values()), DELETED])
        return [column for column in used if column in columns]

    def id_paths(self, columns: Sequence[str]) -> list[Path]:
        return [path for field, path in self.fields(columns).items() if field in _IDS]

    def lacking(self, columns: Sequence[str], fields: Sequence[str]) -> OtherFileError | None:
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
        fields = self.fields(columns)
        rows = {name: quoted(".".join(fields[name])) for name in REVIEW_FIELDS if name in fields}
        if time_format != "auto":
            rows["timestamp"] += f", read as {time_format}"
        used = {path[0] for path in fields.values()}
        if unused := [column for column in columns if column and column not in used]:
            rows["not used"] = named(unused, _UNUSED_SHOWN)
        width = max(map(len, rows))
        return "".join(f"\n  {field:{width}}  {column}" for field, column in rows.items())

    def _find(self, keys: Sequence[str]) -> dict[str, Path]:
        return find_fields(keys, self._chosen, mix=True)
