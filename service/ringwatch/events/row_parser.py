"""The row parser: turns one decoded record into a review, or rejects it with a reason.

It defines what every input means. `ColumnParser` is a faster way to the same results.
"""

import math
import re
from collections.abc import Mapping
from decimal import Decimal
from typing import Any

from ringwatch.events.extended_json import unwrapped
from ringwatch.events.layouts import Layouts, follow
from ringwatch.events.ratings import rating_in
from ringwatch.events.review import (
    DEFAULT_MARKET,
    OPTIONAL_IDS,
    REVIEWS_UNTIL,
    Reason,
    RejectedError,
    Review,
    quoted,
)
from ringwatch.events.times import epoch_unit, parse_time
from ringwatch.settings import Parsing
from ringwatch.units import DAY, SECOND, iso_text

LARGEST_RATING = 1e30
MAX_ID_LENGTH = 512
CLOCK_SKEW = DAY
"""How far in the future a review may be dated: enough for local time written without a zone."""
DELETED = "__deleted"
"""The key by which Debezium tells, in a flattened row, whether the row was deleted."""
OPERATION = "__op"
"""The key by which it tells the kind of change, under `add.fields=op`."""
UNAVAILABLE = "__debezium_unavailable_value", "X19kZWJleml1bV91bmF2YWlsYWJsZV92YWx1ZQ=="
"""What it writes for a column that the database did not log, as text and as bytes in Base64."""

_EARLIEST_ACCOUNT = 365 * DAY
_MOST_DAYS = 3_000_000  # past the year 9999, and as seconds only five weeks into 1970
_SURROGATE = re.compile("[\ud800-\udfff]")


class RoundedIdError(RejectedError):
    """An id that arrived as a floating-point number, which may have lost digits."""


class ErasureError(RejectedError):
    """Not a review but a request to forget a user, which is an error where none can be."""

    def __init__(self, user: str, market: str | None, until: object) -> None:
        super().__init__(Reason.BAD_ACTION, "action is erase, which only the service carries out")
        self.user, self.market, self.until = user, market, until


class RowParser:
    """Parses records one at a time.

    Args:
        parsing: The names of the fields, and the time format.
        now: The present, in microseconds. Reviews dated well after it are rejected.
        from_file: Whether a record may mix the names of several well-known layouts.
    """

    def __init__(self, parsing: Parsing, now: int, from_file: bool = False) -> None:
        self.now = now
        self.unreadable_ratings, self.unreadable_example = 0, ""
        """How many reviews were kept without their rating, and the first such rating, quoted."""
        self.unseen = {field: name for field, name in parsing.fields.items() if name}
        """The part of `--fields` for which no record has had a value yet, so perhaps a slip."""
        self.no_parent: frozenset[str] = frozenset()
        """The values of `parent_id` that mean that there is none."""
        self._from_file = from_file
        self.use(parsing)

    def use(self, parsing: Parsing) -> None:
        """Parse by these settings from now on."""
        self.parsing, self._auto = parsing, parsing.time_format == "auto"
        self.layouts = Layouts(parsing.fields, mix=self._from_file)

    def parse(
        self, record: Mapping[str, Any], default_time: int | None = None, is_row: bool = False
    ) -> Review:
        """The review in a record.

        Args:
            record: A decoded message, or a row of a file.
            default_time: The review's time, in microseconds, if the record has none.
            is_row: Whether it is from a database table, whose DATE columns are counts of days.

        Raises:
            RejectedError: It is no review. `ErasureError` and `RoundedIdError` are special cases.
        """
        given = {}
        for field, path in self.layouts[tuple(record)].items():
            if (value := record[path[0]] if len(path) == 1 else follow(record, path)) is not None:
                given[field] = value
        if self.unseen:
            self.unseen = {field: it for field, it in self.unseen.items() if field not in given}
        get = given.get
        time, action, created = get("timestamp"), get("action"), get("account_created")
        if action is not None and _word(action) == "erase":
            market = _optional_id(given, "market")
            raise ErasureError(
                id_text("user_id", get("user_id")), market, record.get(REVIEWS_UNTIL)
            )
        if is_row and self.parsing.time_format in ("auto", "seconds"):
            time, created = _days_as_seconds(time), created and _days_as_seconds(created)
        product, variant = id_text("product_id", get("product_id")), None
        parent = _optional_id(given, "parent_id") if "parent_id" in given else None
        if parent and parent not in self.no_parent:
            product, variant = parent, product
        time, user = self.time_of(time, default_time), id_text("user_id", get("user_id"))
        deleted = action is not None and is_deletion(action)
        deleted = deleted or (DELETED in record and is_true(record[DELETED]))
        market = ("market" in given and _optional_id(given, "market")) or DEFAULT_MARKET
        rating = self._rating(given["rating"]) if "rating" in given else None
        created = None if created is None else self.created_of(created)
        # Keywords would double the cost of this call, which every change from Debezium pays.
        review = Review(time, user, product, rating, deleted, market, created, variant)
        return _with_optional_ids(review, given) if OPTIONAL_IDS else review

    def names_a_user(self, record: Mapping[str, Any]) -> bool:
        """Whether a record has a key for `user_id`, and so is no envelope around one."""
        return "user_id" in self.layouts[tuple(record)]

    def time_of(self, value: object, default: int | None = None) -> int:
        """A review's time in microseconds. It rejects one before 1970 or in the future."""
        if type(value) is str and value.isdecimal() and len(value) < 18 and self._auto:
            value = int(value)
        if type(value) is int and value < 2**63 and self._auto:  # the usual case, quickly
            time: int = value * epoch_unit(value) // 1000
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

    def created_of(self, value: object) -> int | None:
        """When an account was opened, in microseconds, or None if that is unreadable or unlikely.

        Databases write 1970 for "not known".
        """
        try:
            time = self.time_of(value)
        except RejectedError:
            try:  # --time-format describes the review's time, and this one may be plain ISO 8601
                time = parse_time(value, "auto")
            except RejectedError:
                return None
        return time if _EARLIEST_ACCOUNT <= time <= self.now + CLOCK_SKEW else None

    def _rating(self, value: object) -> float | None:
        """A rating that cannot be read is counted, and the review is kept without it."""
        if (type(value) is float or type(value) is int) and 0 < value < LARGEST_RATING:
            return float(value)  # the usual case, quickly
        try:
            return rating_of(value)
        except ValueError:
            self.unreadable_ratings += 1
            self.unreadable_example = self.unreadable_example or quoted(value)
            return None


def rating_of(value: Any) -> float | None:
    """A rating as a number, or None if it is empty or NaN. It raises ValueError if unreadable."""
    try:
        rating = float(value.replace(",", ".") if type(value) is str else value)
    except (TypeError, ValueError, OverflowError):
        if type(value) is dict and (inner := unwrapped(value)) is not value:
            return rating_of(inner)
        if type(value) is str and (written := rating_in(value)) is not None:
            return written
        if _absent(value):
            return None
        raise ValueError("the rating is not a number") from None
    if abs(rating) >= LARGEST_RATING:
        raise ValueError("the rating is too large")
    return None if math.isnan(rating) else rating + 0.0  # never -0.0


def _days_as_seconds(value: object) -> object:
    return value * (DAY // SECOND) if type(value) is int and 0 < value < _MOST_DAYS else value


def _with_optional_ids(review: Review, given: dict[str, Any]) -> Review:
    ids: dict[str, Any] = {
        name: _optional_id(given, field.input_name) for name, field in OPTIONAL_IDS.items()
    }
    return review._replace(**ids)


def _optional_id(given: dict[str, Any], field: str) -> str | None:
    return None if field not in given or _absent(given[field]) else id_text(field, given[field])


def _absent(value: object) -> bool:
    if type(value) is float:
        return math.isnan(value)
    return value is None or (type(value) is str and not value.strip())


def id_text(field: str, value: object) -> str:
    """An id as text. `field` names it in the RejectedError that is raised if it is no id."""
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
    """Whether a flag is true, as a boolean or as text."""
    return flag is not None and (flag is True or _word(flag) == "true")


def _word(value: object) -> str | None:
    return value.strip().lower() if isinstance(value, str) else None


def is_deletion(action: object) -> bool:
    """Whether an `action` is `delete`. It rejects one that is not `post` or empty either."""
    word = _word(action)
    if word not in ("post", "delete", ""):
        raise RejectedError(
            Reason.BAD_ACTION,
            f"action is post, delete or erase, not {quoted(action)}; if it means something else "
            "here, switch it off with --fields action=",
        )
    return word == "delete"
