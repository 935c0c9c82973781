"""Infers a file's time format from many of its times, where one alone would be misread."""

import re
from collections.abc import Sequence
from datetime import datetime

from ringwatch.errors import RingwatchError
from ringwatch.events.review import quoted
from ringwatch.events.times import COMPACT, COMPACT_DAY, digits_of
from ringwatch.events.written_times import NUMERIC_DATE

_TO_THE_HOUR = re.compile(COMPACT_DAY + r"([01]\d|2[0-3])")
_COUNTS_OF_DAYS = {
    "excel": (re.compile(r"[3-5]\d{4}([.,]\d+)?"), "spreadsheet dates"),  # 1982 to 2064
    "days": (re.compile(r"(1[1-9]|2[0-4])\d{3}([.,]\d+)?"), "days since 1970"),  # 2000 to 2038
}
_SMALL = re.compile(r"(?!0+$)(\d{1,8}|[1-7]\d{8}|[1-7]\d{11})([.,]\d+)?")  # before 1995
_DAYS = "%y%m%d", "%d%m%Y", "%m%d%Y", "%d%m%y", "%m%d%y"
_OTHER_DIGITS = (
    *(day + clock for day in _DAYS for clock in ("", "%H%M", "%H%M%S")), "%Y%m", "%Y%j", "%Y",
)  # fmt: skip
_TRIED = 100


def time_format_of(name: str, times: Sequence[str]) -> str:
    """The time format of the file `name`, from its first times. It raises if they are unclear."""
    times = [digits_of(time) for time in times if time]
    if _most(_TO_THE_HOUR, times):
        return "%Y%m%d%H"
    if are_compact(times):
        return "compact"
    for time_format, (pattern, what) in _COUNTS_OF_DAYS.items():
        if _most(pattern, times):
            raise RingwatchError(
                f"{name} has times such as {quoted(times[0])}, which may be {what}: "
                f"pass --time-format {time_format} or --time-format seconds"
            )
    if patterns := _digit_patterns(times):
        choices = " or ".join(f"--time-format {pattern}" for pattern in patterns)
        raise RingwatchError(
            f"{name} has times such as {quoted(times[0])}, which may be dates in digits: pass "
            f"{choices}, or --time-format seconds if they count from 1970"
        )
    return _order_of_day_and_month(name, times)


def are_compact(times: Sequence[str]) -> bool:
    """Whether these times are dates in digits, such as 20240606.

    A clock that starts at 0 passes through such numbers too, so they must outnumber other small
    ones.
    """
    others = [time for time in map(digits_of, times) if not COMPACT.fullmatch(time)]
    return len(times) - len(others) > sum(_SMALL.fullmatch(time) is not None for time in others)


def _most(pattern: re.Pattern[str], times: Sequence[str]) -> bool:
    return 10 * sum(pattern.fullmatch(time) is not None for time in times) > 9 * len(times)


def _digit_patterns(times: Sequence[str]) -> list[str]:
    # Ten or thirteen digits that begin with 1 are seconds or milliseconds of our own time.
    if not _most(re.compile(r"\d{4,14}"), times) or _most(re.compile(r"1\d{9}(\d{3})?"), times):
        return []
    distinct = list(dict.fromkeys(times))
    tried = distinct[:: len(distinct) // _TRIED + 1]
    return [
        pattern
        for pattern in _OTHER_DIGITS
        if 10 * sum(_is_spelt(time, pattern) for time in tried) > 9 * len(tried)
    ]


def _is_spelt(time: str, pattern: str) -> bool:
    for digits in (time, "0" + time):  # a number loses its first zero
        try:
            moment = datetime.strptime(digits, pattern)  # noqa: DTZ007
        except ValueError:
            continue
        if moment.strftime(pattern) == digits and 1995 <= moment.year < 2050:
            return True
    return False


def _order_of_day_and_month(name: str, times: Sequence[str]) -> str:
    dates = [match for time in times if (match := NUMERIC_DATE.match(time))]
    if 2 * len(dates) <= len(times):
        return "auto"
    day_first, month_first = (sum(int(date[place]) > 12 for date in dates) for place in (1, 2))
    # One such date may be a slip, and with two digits the year could be anywhere.
    if day_first * month_first or day_first + month_first < 2 or len(dates[0][3]) == 2:
        raise RingwatchError(
            f"{name} has dates such as {quoted(dates[0][0])}, in which day and month could be "
            "swapped: pass --time-format day-first or --time-format month-first"
        )
    return "day-first" if day_first else "month-first"
