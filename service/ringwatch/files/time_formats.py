"""What a file's first times say about all of them, where one time alone would be misread."""

import re
from collections.abc import Sequence

from ringwatch.errors import RingwatchError
from ringwatch.events.review import quoted
from ringwatch.events.times import NUMERIC_DATE

_COMPACT = r"(19[7-9]|20\d)\d(0[1-9]|1[0-2])(0[1-9]|[12]\d|3[01])"
_COMPACT_FORMATS = {_COMPACT: "%Y%m%d", _COMPACT + r"[0-2]\d([0-5]\d){2}": "%Y%m%d%H%M%S"}
_EXCEL = r"[3-5]\d{4}([.,]\d+)?"  # 1982 to 2064


def time_format_of(name: str, times: Sequence[str]) -> str:
    def most(pattern: str) -> bool:
        return 10 * sum(re.fullmatch(pattern, time) is not None for time in times) > 9 * len(times)

    for pattern, time_format in _COMPACT_FORMATS.items():
        if most(pattern):
            return time_format
    if most(_EXCEL):
        raise RingwatchError(
            f"{name} has times such as {quoted(times[0])}, which may be spreadsheet dates: "
            "pass --time-format excel or --time-format seconds"
        )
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
