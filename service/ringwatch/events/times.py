"""Parses timestamps: counts from 1970, ISO 8601, dates in digits, and patterns."""

import re
from datetime import date, datetime
from decimal import Decimal
from functools import lru_cache
from typing import Any

from ringwatch.events.extended_json import unwrapped
from ringwatch.events.review import Reason, RejectedError, quoted
from ringwatch.events.written_times import patterned_time, written_time
from ringwatch.units import DAY, SECOND, microseconds_of

COMPACT_DAY = r"(?:19[7-9]|20\d)\d(?:0[1-9]|1[0-2])(?:0[1-9]|[12]\d|3[01])"
COMPACT = re.compile(rf"({COMPACT_DAY})(?:([0-2]\d[0-5]\d)(?:([0-5]\d)(\d{{3}}|\.\d+)?)?)?")
"""A date in digits alone, to the day, the minute, the second or the millisecond."""
EARLIEST_LIKELY = 9131 * DAY
"""1995. A number that stands for an earlier time was probably not counted from 1970."""

_NUMBER = re.compile(r"[+-]?[0-9]{1,25}([.,][0-9]{1,25})?")
_FLOAT = re.compile(r"([0-9]+)[.,]([0-9]+)(?:[eE]\+?([0-9]{1,2}))?")
UNITS = {"days": DAY, "seconds": SECOND, "milliseconds": 1000, "microseconds": 1}
_EXCEL_1970 = 25_569
_LONGEST_TEXT = 80
_ANY_DAY = date(2000, 1, 1)


def parse_time(value: object, time_format: str) -> int:
    """A time as microseconds since 1970. The caller judges whether it is plausible.

    Args:
        value: Text, a number, a date, or a date in MongoDB's extended JSON.
        time_format: One of `TIME_FORMATS`, or a pattern for `strptime`.

    Raises:
        RejectedError: It cannot be read, or is ambiguous.
    """
    try:
        if type(value) is dict:
            value = unwrapped(value)
        if isinstance(value, str) and len(value) <= _LONGEST_TEXT:
            return _from_text(value.strip(), time_format)
        if isinstance(value, int | float | Decimal) and not isinstance(value, bool):
            if "%" in time_format or time_format == "compact":
                return _from_text(str(value), time_format)
            return _from_number(value, time_format)
        if isinstance(value, date):
            return microseconds_of(datetime.fromisoformat(value.isoformat()))
    except (ValueError, ArithmeticError, re.error):
        pass
    raise RejectedError(
        Reason.BAD_TIMESTAMP, f"{quoted(value)} is not a time that can be read; see --time-format"
    )


def epoch_unit(number: Any) -> Any:
    """The unit of a count from 1970, in nanoseconds, judged by its size. It also takes an array.

    10**11 is the year 5138 in seconds and 1973 in milliseconds, and so on for each finer unit.
    """
    return 1000 ** (1 * (number < 10**11) + (number < 10**14) + (number < 10**17))


def digits_of(text: str) -> str:
    """A whole number that was saved as 20240606.0 or 2.0240606E7, in digits. Other text stays."""
    if match := _FLOAT.fullmatch(text):
        whole, fraction, shift = match[1], match[2], int(match[3] or 0)
        if shift <= len(fraction) and not fraction[shift:].strip("0"):
            return whole + fraction[:shift]
    return text


def _from_number(number: float | Decimal, time_format: str) -> int:
    if not abs(float(number)) < 1e20:
        raise ValueError
    exact = Decimal(repr(number)) if isinstance(number, float) else number
    if time_format == "excel":
        return round((exact - _EXCEL_1970) * (DAY // SECOND)) * SECOND
    if time_format in UNITS:
        return round(exact * UNITS[time_format])
    unit: int = epoch_unit(exact)
    return round(exact * (unit // 1000)) if unit > 1 else int(exact) // 1000


@lru_cache(4096)
def _from_text(text: str, time_format: str) -> int:
    if "%" in time_format:
        if time_format.replace("%", "").isalpha():  # a pattern of digits alone
            text = digits_of(text)
            if time_format[1:2] in "dmy" and len(text) + 1 == len(f"{_ANY_DAY:{time_format}}"):
                text = "0" + text  # which a number loses
        return microseconds_of(patterned_time(text, time_format))
    if time_format == "compact" and (compact := COMPACT.fullmatch(digits_of(text))):
        digits, minute, second, fraction = compact.groups("00")
        text = f"{digits}T{minute:0<4}{second}.{fraction.lstrip('.')}"
    elif number := _NUMBER.fullmatch(text := digits_of(text)):
        exact = Decimal(text.replace(",", ".")) if number[1] else int(text)
        time = _from_number(exact, time_format)
        if time_format == "compact" and time < EARLIEST_LIKELY:
            raise ValueError
        return time
    try:
        return microseconds_of(datetime.fromisoformat(text))
    except ValueError:
        return microseconds_of(written_time(text, time_format))
