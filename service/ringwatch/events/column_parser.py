"""The column parser: turns Arrow arrays of raw values into a table of reviews.

It is the fast path, and `RowParser` is its oracle. It converts only the rows that it is sure of,
and leaves all others to the row parser, which alone rejects. For values that Arrow cannot convert,
it calls the row parser's own functions, once for each distinct value.
"""

import contextlib
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from decimal import Decimal
from itertools import repeat
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
from pyarrow import compute as pc

from ringwatch.events.json_columns import JsonColumn
from ringwatch.events.layouts import follow, plain
from ringwatch.events.review import DEFAULT_MARKET, OPTIONAL_IDS, RejectedError
from ringwatch.events.row_parser import (
    CLOCK_SKEW,
    DELETED,
    LARGEST_RATING,
    MAX_ID_LENGTH,
    OPERATION,
    UNAVAILABLE,
    RowParser,
    is_deletion,
    rating_of,
)
from ringwatch.events.tables import (
    Array,
    Bools,
    ReviewTable,
    bytes_of,
    mask_of,
    offsets_of,
    table_with,
)
from ringwatch.events.time_arrays import UNREAD, Micros, times_of
from ringwatch.events.times import EARLIEST_LIKELY

_CHANGE_KEYS = frozenset((DELETED, OPERATION))
_DEFAULT_MARKET = pa.scalar(DEFAULT_MARKET, pa.string())
_ARROW_TYPES: dict[tuple[type, ...], Any] = {
    (str,): pa.string(),
    (int,): pa.int64(),
    (bool,): pa.bool_(),
}
_NUMBERS = {int, float, Decimal}
_SCALARS = pa.types.is_string, pa.types.is_integer, pa.types.is_float64, pa.types.is_boolean


class Parsed(NamedTuple):
    """The reviews that were parsed by the column, and which rows of the input they are."""

    table: ReviewTable
    sure: Bools


class ColumnParser:
    """Parses many rows at once, by the settings of a row parser, whose `unseen` it keeps current.

    A review dated before `earliest` is left to the row parser. Both methods take `default_times`
    for the rows that have no timestamp. All times are in microseconds.
    """

    def __init__(self, parser: RowParser, earliest: int = 0) -> None:
        self._parser, self._earliest = parser, earliest

    def parse(
        self, columns: Mapping[str, Array], count: int, default_times: Micros | None = None
    ) -> Parsed:
        """Parse `count` rows, given as an Arrow array of any type, or a `JsonColumn`, by key."""
        keys, sure, fields = tuple(columns), np.ones(count, bool), {}
        for field, (key, *inner) in self._parser.layouts[keys].items():
            fields[field] = values = followed(columns[key], inner, sure)
            if not isinstance(columns[key], JsonColumn):
                continue
            if list(map(plain, keys)).count(plain(key)) > 1:
                sure[:] = False  # a row's first such key counts, and columns have lost their order
            elif values.null_count and self._has_substitute(key, keys):
                sure &= mask_of(values.is_valid())
        for key in _CHANGE_KEYS.intersection(keys):
            sure &= mask_of(followed(columns[key], (), sure).is_null())
        return self._convert(fields, default_times, sure)

    def parse_records(
        self, records: Sequence[dict[str, Any]], default_times: Micros | None = None
    ) -> Parsed:
        """Parse decoded records. Only those with the most common layout can be sure."""
        keys = list(map(tuple, records))
        counts, layouts = Counter(keys), self._parser.layouts
        paths = layouts[max(counts, key=counts.__getitem__, default=())]
        fitting = {it for it in counts if layouts[it] == paths and _CHANGE_KEYS.isdisjoint(it)}
        sure = np.fromiter(map(fitting.__contains__, keys), bool, len(keys))
        fields = {field: _array_at(records, path, sure) for field, path in paths.items()}
        return self._convert(fields, default_times, sure)

    def _has_substitute(self, key: str, keys: tuple[str, ...]) -> bool:
        """Whether a row that lacks this key would take some field from another."""
        others = {field: it for field, it in self._parser.layouts[keys].items() if it[0] != key}
        return self._parser.layouts[tuple(it for it in keys if it != key)] != others

    def _convert(
        self, fields: dict[str, Array], default_times: Micros | None, sure: Bools
    ) -> Parsed:
        """Convert each field. Here and below, `sure` is cleared in place for doubtful rows."""
        parser, count = self._parser, len(sure)
        given = {name: it for name, it in fields.items() if it.null_count < count}
        for name in given:
            parser.unseen.pop(name, None)
        nothing, market = pa.nulls(count, pa.string()), pa.repeat(_DEFAULT_MARKET, count)
        columns = {
            "time": self._times(given.get("timestamp", nothing), default_times, sure),
            "user": _ids(given.get("user_id", nothing), sure),
            "product": _ids(given.get("product_id", nothing), sure),
            "market": _ids(given["market"], sure, market) if "market" in given else market,
            "deleted": np.zeros(count, bool),
        }
        if "parent_id" in given:
            parents = _ids(given["parent_id"], sure, nothing, parser.no_parent)
            columns["variant"] = pc.if_else(parents.is_null(), nothing, columns["product"])
            columns["product"] = pc.coalesce(parents, columns["product"])
        if "rating" in given:
            columns["rating"] = _ratings(given["rating"], sure)
        if "action" in given:
            columns["deleted"] = mask_of(_mapped(is_deletion, given["action"], pa.bool_(), sure))
        if "account_created" in given:
            columns["created"] = self._created(given["account_created"], sure)
        for name, field in OPTIONAL_IDS.items():
            if field.input_name in given:
                columns[name] = _ids(given[field.input_name], sure, nothing)
        table = table_with(columns)
        return Parsed(table if sure.all() else table.filter(sure), sure)

    def _times(self, values: Array, defaults: Micros | None, sure: Bools) -> Micros:
        times = times_of(values, self._parser.parsing.time_format)
        if (unread := times == UNREAD).any():
            mapped = _mapped(self._parser.time_of, _only(values, unread), pa.int64(), sure)
            times = np.where(unread, pc.fill_null(mapped, UNREAD).to_numpy(), times)
            if defaults is not None:
                times = np.where(mask_of(values.is_null()), defaults, times)
        sure &= (times >= self._earliest) & (times <= self._parser.now + CLOCK_SKEW)
        return times

    def _created(self, values: Array, sure: Bools) -> Array:
        times = times_of(values, self._parser.parsing.time_format)
        likely = (times >= EARLIEST_LIKELY) & (times <= self._parser.now + CLOCK_SKEW)
        mapped = _mapped(self._parser.created_of, _only(values, ~likely), pa.int64(), sure)
        return pc.if_else(likely, times, mapped)


def stripped(strings: Array) -> Array:
    """`str.strip` for each string of an Arrow array."""
    data = bytes_of(strings).view(np.int8)  # in which all but ASCII is negative
    if data.min(initial=127) > ord(" "):
        return strings
    return pc.utf8_trim_whitespace(strings)


def followed(values: Array, keys: Sequence[str], sure: Bools) -> Array:
    """A column's values under these nested keys, as an Arrow array.

    `sure` is cleared in place for the rows whose value that array cannot hold.
    """
    if isinstance(values, JsonColumn):
        return _array_at(values.to_pylist(), keys, sure)
    for key in keys:
        if pa.types.is_struct(values.type) and (index := values.type.get_field_index(key)) >= 0:
            values = pc.struct_field(values, [index])
        else:
            sure &= pa.types.is_struct(values.type) | mask_of(values.is_null())
            values = pa.nulls(len(values))
    return values.cast(pa.float64()) if pa.types.is_float32(values.type) else values


def _array_at(values: Sequence[Any], keys: Sequence[str], sure: Bools) -> Array:
    """Python values under these keys, as an Arrow array. Those of a rarer type are left."""
    for key in keys:
        try:
            values = list(map(dict.get, values, repeat(key)))
        except TypeError:  # not all are objects
            values = list(map(follow, values, repeat((key,))))
    if len(types := set(map(type, values)) - {type(None)}) > 1 and not types <= _NUMBERS:
        types = {max(types, key=list(map(type, values)).count)}
        sure &= [it is None or type(it) in types for it in values]
        values = [it if type(it) in types else None for it in values]
    with contextlib.suppress(pa.ArrowException, OverflowError, UnicodeError):
        if (kind := _ARROW_TYPES.get(tuple(types))) is not None:
            return pa.array(values, kind)
        if types <= _NUMBERS:
            return pa.array(np.array(values, np.float64), from_pandas=True)
    sure[:] = False
    return pa.nulls(len(values))


def _mapped(function: Callable[[Any], Any], values: Array, kind: Any, sure: Bools) -> Array:
    """Apply a function of the row parser to each distinct value. Null stays null."""
    if not any(test(values.type) for test in _SCALARS):
        sure &= mask_of(values.is_null())
        return pa.nulls(len(values), kind)
    if pa.types.is_float64(values.type):  # it may have been an integer, and have lost digits
        sure &= ~mask_of(pc.greater_equal(pc.abs(values), 2.0**53))
    coded = values.dictionary_encode()
    results, failed = [None] * len(coded.dictionary), np.zeros(len(coded.dictionary), bool)
    for index, value in enumerate(coded.dictionary.to_pylist()):
        try:
            results[index] = function(value)
        except (RejectedError, ValueError):
            failed[index] = True
    if failed.any():
        sure &= ~mask_of(pa.array(failed).take(coded.indices))
    return pa.array(results, kind).take(coded.indices)


def _ratings(values: Array, sure: Bools) -> Array:
    if not (pa.types.is_integer(values.type) or pa.types.is_float64(values.type)):
        return _mapped(rating_of, values, pa.float64(), sure)
    ratings = values.to_numpy(zero_copy_only=False).astype(np.float64) + 0.0  # never -0.0
    sure &= ~(np.abs(ratings) >= LARGEST_RATING)
    return pa.array(ratings, from_pandas=True)  # in which NaN is null


def _only(values: Array, wanted: Bools) -> Array:
    """The wanted values, with null in place of the others."""
    return values if wanted.all() else values.take(pa.array(np.arange(len(values)), mask=~wanted))


def _ids(
    values: Array, sure: Bools, defaults: Array = None, blanks: frozenset[str] = frozenset()
) -> Array:
    """Ids as text. `defaults` stand in for an absent id or one of `blanks`, if they are given."""
    if pa.types.is_integer(values.type):
        values = values.cast(pa.string())
    elif not pa.types.is_string(values.type):
        sure &= mask_of(values.is_null())
        values = pa.nulls(len(values), pa.string())
    values = pc.fill_null(values, "") if values.null_count else values
    lengths = np.diff(offsets_of(values))
    sure &= lengths <= MAX_ID_LENGTH
    for placeholder in UNAVAILABLE:
        if (lengths == len(placeholder)).any():
            sure &= mask_of(pc.not_equal(values, placeholder))
    absent = (lengths if (bare := stripped(values)) is values else np.diff(offsets_of(bare))) == 0
    if defaults is None:
        sure &= ~absent
        return values
    if blanks:
        absent |= mask_of(pc.is_in(values, pa.array(blanks, pa.string())))
    return pc.if_else(absent, defaults, values) if absent.any() else values
