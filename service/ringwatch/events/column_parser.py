"""From Arrow arrays of raw values to reviews: what `RowParser.record` does, by the column.

It converts only what it is sure of. Every other row is left to the parser, which alone rejects.
Where a column has few values, as ratings and actions do, the parser is asked once about each.
"""

from collections.abc import Mapping
from functools import cache
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray
from pyarrow import compute as pc

from ringwatch.events.review import DEFAULT_MARKET, RejectedError, Review
from ringwatch.events.row_parser import CLOCK_SKEW, MAX_ID_LENGTH, UNAVAILABLE, RowParser
from ringwatch.events.tables import SCHEMA, Array, Mask, ReviewTable, mask_of, table_with, texts_of
from ringwatch.events.time_arrays import UNREAD, times_of
from ringwatch.events.times import EARLIEST_LIKELY
from ringwatch.settings import Parsing

_ANY_TIME = 1
_USUAL_RATING = 1e9
_ATTRIBUTES = {
    "timestamp": "time", "rating": "rating", "action": "deleted", "account_created": "created",
}  # fmt: skip
_SIMPLE = (
    pa.types.is_string, pa.types.is_integer, pa.types.is_float64, pa.types.is_boolean,
    pa.types.is_decimal,
)  # fmt: skip


class Converted(NamedTuple):
    table: ReviewTable
    """A row for each of the input's. Those that are not `sure` hold nothing of use."""
    sure: Mask


class ColumnParser:
    """It follows the parser's `now`, `parsing` and `no_parent`, and keeps its `unseen` current."""

    def __init__(self, parser: RowParser) -> None:
        self._parser = parser
        self._probe = RowParser(Parsing({}, parser.parsing.time_format), parser.now)

    def convert(
        self, fields: Mapping[str, Array], default_times: NDArray[np.int64] | None = None
    ) -> Converted:
        """`fields` has an array of any type for some of `REVIEW_FIELDS`, with null for no value."""
        parser, count = self._parser, len(next(iter(fields.values())))
        self._probe.now = parser.now
        if self._probe.parsing.time_format != parser.parsing.time_format:
            self._probe.use(Parsing({}, parser.parsing.time_format))
        given = {name: _simplified(it) for name, it in fields.items() if it.null_count < count}
        for name in given:
            parser.unseen.pop(name, None)
        sure, nothing = np.ones(count, bool), pa.nulls(count, pa.string())
        products, variants = _ids(given.get("product_id", nothing), sure), None
        if "parent_id" in given:
            parents = _ids(given["parent_id"], sure, nothing, parser.no_parent)
            variants = pc.if_else(parents.is_null(), nothing, products)
            products = pc.coalesce(parents, products)
        markets = pa.repeat(DEFAULT_MARKET, count)
        columns = [
            self._times(given.get("timestamp", nothing), default_times, sure),
            _ids(given.get("user_id", nothing), sure),
            products,
            self._ratings(given["rating"], sure) if "rating" in given else None,
            self._asked("action", given["action"], sure) if "action" in given else None,
            _ids(given["market"], sure, markets) if "market" in given else markets,
            self._created(given["account_created"], sure) if "account_created" in given else None,
            variants,
        ]
        columns[4] = pc.fill_null(columns[4] or pa.nulls(count, pa.bool_()), False)
        return Converted(table_with(columns), sure)

    def _times(self, values: Array, defaults: NDArray[np.int64] | None, sure: Mask) -> Array:
        times = times_of(values, self._parser.parsing.time_format)
        if (unread := times == UNREAD).any():
            asked = self._asked("timestamp", _only(values, unread), sure)
            times = np.where(unread, pc.fill_null(asked, UNREAD).to_numpy(), times)
            if defaults is not None:
                times = np.where(mask_of(values.is_null()), defaults, times)
        sure &= (times >= 0) & (times <= self._parser.now + CLOCK_SKEW)
        return pa.array(times)

    def _created(self, values: Array, sure: Mask) -> Array:
        times = times_of(values, self._parser.parsing.time_format)
        likely = (times >= EARLIEST_LIKELY) & (times <= self._parser.now + CLOCK_SKEW)
        if likely.all():
            return pa.array(times)
        asked = self._asked("account_created", _only(values, ~likely), sure)
        return pc.if_else(likely, times, asked)

    def _ratings(self, values: Array, sure: Mask) -> Array:
        if not (pa.types.is_integer(values.type) or pa.types.is_float64(values.type)):
            return self._asked("rating", values, sure)
        ratings = values.to_numpy(zero_copy_only=False).astype(np.float64) + 0.0  # never -0.0
        unrated = np.isnan(ratings)
        sure &= unrated | (np.abs(ratings) < _USUAL_RATING)
        return pa.array(ratings, mask=unrated)

    def _asked(self, field: str, values: Array, sure: Mask) -> Array:
        """What the parser makes of each value that is not null."""
        kind = SCHEMA.field(_ATTRIBUTES[field]).type
        # A float may have been an integer, and a time that has lost digits is another time.
        is_time = kind == pa.int64()
        if not any(test(values.type) for test in _SIMPLE) or (
            is_time and pa.types.is_floating(values.type)
        ):
            sure &= mask_of(values.is_null())
            return pa.nulls(len(values), kind)
        coded = values.dictionary_encode()
        reviews = [self._review_with(field, value) for value in coded.dictionary.to_pylist()]
        if None in reviews:
            refused = pa.array([review is None for review in reviews])
            sure &= ~mask_of(refused.take(coded.indices))
        answers = [review and getattr(review, _ATTRIBUTES[field]) for review in reviews]
        return pa.array(answers, kind).take(coded.indices)

    def _review_with(self, field: str, value: Any) -> Review | None:
        probe = self._probe
        probe.unreadable_ratings = 0
        try:
            default = None if field == "timestamp" else _ANY_TIME
            review = probe.record({"user_id": "u", "product_id": "p", field: value}, default)
        except RejectedError:
            return None
        return review if type(review) is Review and not probe.unreadable_ratings else None


def stripped(strings: Array) -> Array:
    """`str.strip` for each."""
    letters = texts_of(strings).letters.view(np.int8)  # in which all but ASCII is negative
    if letters.min(initial=127) > ord(" "):
        return strings
    return pc.utf8_trim(strings, _white_space())


@cache
def _white_space() -> str:
    return "".join(filter(str.isspace, map(chr, range(ord("\N{IDEOGRAPHIC SPACE}") + 1))))


def _simplified(values: Array) -> Array:
    if isinstance(values, pa.ChunkedArray):
        values = values.combine_chunks()
    if pa.types.is_dictionary(values.type):
        values = values.dictionary_decode()
    if pa.types.is_large_string(values.type) or pa.types.is_string_view(values.type):
        return values.cast(pa.string())
    return values.cast(pa.float64()) if pa.types.is_float32(values.type) else values


def _only(values: Array, wanted: Mask) -> Array:
    """With null in the other places."""
    return values if wanted.all() else values.take(pa.array(np.arange(len(values)), mask=~wanted))


def _ids(
    values: Array, sure: Mask, defaults: Array = None, blanks: frozenset[str] = frozenset()
) -> Array:
    """`defaults` stand in where there is no id, or one of `blanks`."""
    if pa.types.is_integer(values.type):
        values = values.cast(pa.string())
    elif not pa.types.is_string(values.type):
        sure &= mask_of(values.is_null())
        values = pa.nulls(len(values), pa.string())
    values = pc.fill_null(values, "") if values.null_count else values
    lengths = pc.binary_length(values).to_numpy()
    sure &= lengths <= MAX_ID_LENGTH
    for placeholder in UNAVAILABLE:
        if (lengths == len(placeholder)).any():
            sure &= mask_of(pc.not_equal(values, placeholder))
    absent = pc.binary_length(stripped(values)).to_numpy() == 0
    if defaults is None:
        sure &= ~absent
        return values
    if blanks:
        absent |= mask_of(pc.is_in(values, pa.array(blanks, pa.string())))
    return pc.if_else(absent, defaults, values) if absent.any() else values
