"""From a message or a record to a review."""

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from decimal import Decimal
from itertools import repeat
from typing import Any

from ringwatch.events.decoding import decode, decode_all
from ringwatch.events.extended_json import unwrapped
from ringwatch.events.layouts import Path, find_fields, follow
from ringwatch.events.ratings import rating_in
from ringwatch.events.review import (
    DEFAULT_MARKET,
    REVIEWS_UNTIL,
    Reason,
    RejectedError,
    Review,
    quoted,
)
from ringwatch.events.times import iso_times, parse_time
from ringwatch.settings import REVIEW_FIELDS, Parsing
from ringwatch.units import DAY, SECOND, iso_text

MAX_ID_LENGTH = 512
CLOCK_SKEW = DAY
"""How far in the future a review may be dated: enough for local time written without a zone."""
DELETED = "__deleted"
"""The key by which Debezium tells, in a flattened row, whether the row was deleted."""
OPERATION = "__op"
"""The key by which it tells the kind of change, under `add.fields=op`."""
UNAVAILABLE = "__debezium_unavailable_value", "X19kZWJleml1bV91bmF2YWlsYWJsZV92YWx1ZQ=="
"""What it writes for a column that the database did not log, as text and as bytes in Base64."""

_LARGEST_RATING = 1e30
_EARLIEST_ACCOUNT = 365 * DAY
_MOST_DAYS = 3_000_000  # past the year 9999, and as seconds only five weeks into 1970
_MOST_LAYOUTS, _LONGEST_LAYOUT = 256, 10_000
_SURROGATE = re.compile("[\ud800-\udfff]")
_Keys = tuple[str | Path | None, ...]


class RoundedIdError(RejectedError):
    """An id that arrived as a floating-point number, which may have lost digits."""


class ErasureError(RejectedError):
    """Not a review but a request to forget a user, which is an error where none can be."""

    def __init__(self, user: str, market: str | None, until: object) -> None:
        super().__init__(Reason.BAD_ACTION, "action is erase, which only the service carries out")
        self.user, self.market, self.until = user, market, until


class RowParser:
    def __init__(self, parsing: Parsing, now: int, from_file: bool = False) -> None:
        self.now = now
        self.unreadable_ratings = 0
        self.unseen = {field: name for field, name in parsing.fields.items() if name}
        """The part of `--fields` for which no record has had a value yet, so perhaps a slip."""
        self.no_parent: frozenset[str] = frozenset()
        """The values of `parent_id` that mean that there is none."""
        self._from_file = from_file
        self.use(parsing)

    def use(self, parsing: Parsing) -> None:
        self.parsing, self._auto = parsing, parsing.time_format == "auto"
        self._layouts: dict[tuple[str, ...], tuple[_Keys, bool]] = {}

    def message(self, raw: bytes | str | None, default_time: int | None = None) -> Review:
        try:
            return self.record(decode(raw), default_time)
        except RoundedIdError:
            return self.record(decode(raw, exact=True), default_time)

    def messages(self, raws: Sequence[Any], default_times: Sequence[int]) -> list[Review] | None:
        return self.records(decode_all(raws) or [], default_times)

    def records(
        self, records: list[dict[str, Any]], default_times: Sequence[int | None]
    ) -> list[Review] | None:
        """`record` for many, a column at a time, which is over twice as fast.

        None unless all are good, plain and of one layout. They must then be taken one by one.
        """
        names = set(map(tuple, records))
        layouts = {self._layouts.get(it) or self._layout(it) for it in names}
        if len(layouts) != 1 or any(DELETED in it or OPERATION in it for it in names):
            return None
        keys, nested = layouts.pop()
        columns = [_column(records, key, nested) for key in keys]
        users, products, times, ratings, markets, parents, actions, created = columns
        if self.unseen:
            self._see(columns)
        unreadable_before = self.unreadable_ratings
        try:
            products = _ids("product_id", products or [None])
            products, variants = self._families(parents, products)
            fields = zip(
                self._times(times or [None] * len(records), default_times),
                _ids("user_id", users or [None]),
                products,
                self._ratings(ratings) if ratings else repeat(None),
                map(_is_deletion, actions) if actions else repeat(False),
                _ids("market", markets) if markets else repeat(DEFAULT_MARKET),
                map(self._created, created) if created else repeat(None),
                variants,
                repeat(None),
                strict=False,
            )
            return list(map(tuple.__new__, repeat(Review), fields))
        except RejectedError:
            self.unreadable_ratings = unreadable_before
            return None

    def record(
        self, record: Mapping[str, Any], default_time: int | None = None, is_row: bool = False
    ) -> Review:
        """With `is_row`, it is from a table, whose DATE columns are counts of days."""
        names = tuple(record)
        keys, nested = self._layouts.get(names) or self._layout(names)
        values: Any = (
            [follow(record, key) if type(key) is tuple else None for key in keys]
            if nested
            else map(record.get, keys)  # type: ignore[arg-type]
        )
        user, product, time, rating, market, parent, action, created = values
        if self.unseen:
            self._see(zip((user, product, time, rating, market, parent, action, created)))
        if action is not None and _word(action) == "erase":
            only = None if _absent(market) else id_text("market", market)
            raise ErasureError(id_text("user_id", user), only, record.get(REVIEWS_UNTIL))
        if is_row and self.parsing.time_format in ("auto", "seconds"):
            time, created = _days_as_seconds(time), _days_as_seconds(created)
        product, variant = id_text("product_id", product), None
        if parent is not None:
            product, variant = self._family(parent, product)
        return Review(
            self._time(time, default_time),
            id_text("user_id", user),
            product,
            None if rating is None else self._rating(rating),
            (action is not None and _is_deletion(action)) or is_true(record.get(DELETED)),
            DEFAULT_MARKET if market is None or _absent(market) else id_text("market", market),
            None if created is None else self._created(created),
            variant,
        )

    def names_a_user(self, record: Mapping[str, Any]) -> bool:
        names = tuple(record)
        return (self._layouts.get(names) or self._layout(names))[0][0] is not None

    def _layout(self, names: tuple[str, ...]) -> tuple[_Keys, bool]:
        found = find_fields(names, self.parsing.fields, mix=self._from_file)
        paths = [found.get(field) for field in REVIEW_FIELDS]
        nested = any(len(path) > 1 for path in found.values())
        layout = tuple(path if nested else path and path[0] for path in paths), nested
        if len(self._layouts) == _MOST_LAYOUTS:
            self._layouts.clear()
        if sum(map(len, names)) < _LONGEST_LAYOUT:
            self._layouts[names] = layout
        return layout

    def _see(self, columns: Iterable[Sequence[Any]]) -> None:
        for field, values in zip(REVIEW_FIELDS, columns, strict=True):
            if field in self.unseen and values.count(None) < len(values):
                del self.unseen[field]

    def _family(self, value: object, product: str) -> tuple[str, str | None]:
        """A review's product and variant, given its `parent_id` and its `product_id`."""
        if _absent(value) or (parent := id_text("parent_id", value)) in self.no_parent:
            return product, None
        return parent, product

    def _families(self, values: list[Any], products: list[str]) -> tuple[Any, ...]:
        """`_family` for many, as two columns."""
        if not values:
            return products, repeat(None)
        if not self.no_parent and _are_ids(values):
            return values, products
        return tuple(zip(*map(self._family, values, products), strict=True))

    def _time(self, value: object, default: int | None) -> int:
        if type(value) is str and value.isdecimal() and len(value) < 18 and self._auto:
            value = int(value)
        if type(value) is int and value < 10**14 and self._auto:  # the usual case, quickly
            time = value * (SECOND if value < 10**11 else 1000)
        elif not _absent(value):
            time = parse_time(value, self.parsing.time_format)
        elif default is None:
            raise RejectedError(Reason.MISSING_FIELD, "timestamp is missing")
        else:
            value = time = default
        if time < 0:
            raise RejectedError(Reason.BAD_TIMESTAMP, f"the time {quoted(value)} is before 1970")
        if time > self.now + CLOCK_SKEW:
            detail = f"the time {quoted(value)} is after today, {iso_text(self.now)[:10]}"
            detail += "; see --time-format" * str(value).isdecimal()
            raise RejectedError(Reason.FUTURE_TIMESTAMP, detail)
        return time

    def _times(self, values: list[Any], defaults: Sequence[int | None]) -> Iterable[int]:
        types = set(map(type, values))
        digits = types == {str} and all(map(str.isdecimal, values)) and max(map(len, values)) < 18
        if self._auto and (digits or types == {int}):
            values = list(map(int, values)) if digits else values
            low, high = min(values), max(values)
            unit = self._time(high, None) // max(high, 1)
            if unit and self._time(low, None) == low * unit and low > 0:  # so all share that unit
                return [value * unit for value in values]
        times = iso_times(values) if self._auto and types == {str} and not digits else None
        if times and min(times) >= 0 and max(times) <= self.now + CLOCK_SKEW:
            return times
        return map(self._time, values, defaults)

    def _created(self, value: object) -> int | None:
        """Like a rating, it never costs the review. Databases write 1970 for "not known"."""
        try:
            time = self._time(value, None)
        except RejectedError:
            try:  # --time-format describes the review's time, and this one may be plain ISO 8601
                time = parse_time(value, "auto")
            except RejectedError:
                return None
        return time if _EARLIEST_ACCOUNT <= time <= self.now + CLOCK_SKEW else None

    def _ratings(self, values: list[Any]) -> Iterable[float | None]:
        if set(map(type, values)) <= {int, float, Decimal, str}:
            before = self.unreadable_ratings
            ratings = {value: self._rating(value) for value in set(values)}
            if self.unreadable_ratings == before:
                return map(ratings.get, values)
            self.unreadable_ratings = before  # each must be counted
        return map(self._rating, values)

    def _rating(self, value: Any) -> float | None:
        """A rating that cannot be read never costs the review."""
        try:
            rating = float(value.replace(",", ".") if type(value) is str else value)
        except (TypeError, ValueError, OverflowError):
            if type(value) is dict and (inner := unwrapped(value)) is not value:
                return self._rating(inner)
            if type(value) is str and (written := rating_in(value)) is not None:
                return written
            self.unreadable_ratings += not _absent(value)
            return None
        return rating + 0.0 if abs(rating) < _LARGEST_RATING else None


def _column(records: list[dict[str, Any]], key: Any, nested: bool) -> list[Any]:
    if key is None:
        return []
    return list(map(follow if nested else dict.get, records, repeat(key)))


def _days_as_seconds(value: object) -> object:
    return value * (DAY // SECOND) if type(value) is int and 0 < value < _MOST_DAYS else value


def _are_ids(values: list[Any]) -> bool:
    try:
        text = "".join(values)
    except TypeError:
        return False
    if (not text.isascii() and _SURROGATE.search(text)) or any(it in text for it in UNAVAILABLE):
        return False
    return max(map(len, values)) <= MAX_ID_LENGTH and all(map(str.strip, values))


def _ids(field: str, values: list[Any]) -> list[str]:
    return values if _are_ids(values) else [id_text(field, value) for value in values]


def _absent(value: object) -> bool:
    if type(value) is float:
        return math.isnan(value)
    return value is None or (type(value) is str and not value.strip())


def id_text(field: str, value: object) -> str:
    if type(value) is str and 0 < len(value) <= MAX_ID_LENGTH and not value.isspace():
        if not value.isascii() and _SURROGATE.search(value):
            raise RejectedError(Reason.BAD_ID, f"{field} is not valid Unicode: {quoted(value)}")
        if value in UNAVAILABLE:
            detail = (
                f"{field} is Debezium's placeholder for a column that the database did not log: "
                "have it log whole rows, as PostgreSQL does with REPLICA IDENTITY FULL"
            )
            raise RejectedError(Reason.BAD_ID, detail)
        return value
    if type(value) is int:
        return id_text(field, str(value))
    if _absent(value):
        raise RejectedError(Reason.MISSING_FIELD, f"{field} is missing; see --fields")
    if type(value) is str:
        raise RejectedError(Reason.BAD_ID, f"{field} is over {MAX_ID_LENGTH} characters long")
    if isinstance(value, float | Decimal):
        # Data frames write 7.0 for 7. From 2**53 they have already rounded it.
        if abs(float(value)) < 2**53 and value == int(value):
            return str(int(value))
        if type(value) is Decimal and value.as_tuple().exponent == 0:
            return id_text(field, str(value))
        raise RoundedIdError(
            Reason.BAD_ID, f"{field} is a rounded number or a fraction: {value:.20}"
        )
    if type(value) is dict and value:
        if (inner := unwrapped(value)) is not value:
            return id_text(field, inner)
        keys = ", ".join(map(quoted, list(value)[:2]))
        detail = f"{field} is an object with {keys}: name a key in it with --fields {field}=A.B"
        raise RejectedError(Reason.BAD_ID, detail)
    raise RejectedError(Reason.BAD_ID, f"{field} must be text or an integer, not {quoted(value)}")


def is_true(flag: object) -> bool:
    return flag is not None and (flag is True or _word(flag) == "true")


def _word(value: object) -> str | None:
    return value.strip().lower() if isinstance(value, str) else None


def _is_deletion(action: object) -> bool:
    word = _word(action)
    if word not in ("post", "delete", ""):
        raise RejectedError(
            Reason.BAD_ACTION,
            f"action is post, delete or erase, not {quoted(action)}; if it means something else "
            "here, switch it off with --fields action=",
        )
    return word == "delete"
