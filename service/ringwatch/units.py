"""Times and durations. Inside Ringwatch both are whole microseconds; times count from 1970, UTC."""

import re
from datetime import UTC, datetime, timedelta

SECOND = 10**6
HOUR = 3600 * SECOND
DAY = 24 * HOUR

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_UNITS = {"w": 7 * DAY, "d": DAY, "h": HOUR, "m": 60 * SECOND, "s": SECOND, "ms": 1000}
_LONGEST = 36_500 * DAY


def parse_duration(text: str) -> int:
    """A duration such as "30d", in microseconds. It raises ValueError for other text."""
    match = re.fullmatch(r"(\d+(?:\.\d+)?) ?([a-z]+)", text.strip())
    if not match or match[2] not in _UNITS:
        raise ValueError(f"{text!r} is not a duration such as 30d, 12h, 5m, 60s or 500ms")
    duration = float(match[1]) * _UNITS[match[2]]
    if not _UNITS["ms"] <= duration <= _LONGEST:
        raise ValueError(f"{text!r} is not between 1ms and 100 years")
    return round(duration)


def duration_text(duration: int) -> str:
    """A duration in microseconds as text, in the largest unit that divides it."""
    unit = next((unit for unit in ("d", "h", "m", "s") if duration % _UNITS[unit] == 0), "ms")
    return f"{duration // _UNITS[unit]}{unit}"


def microseconds_of(moment: datetime) -> int:
    """A time as microseconds since 1970. One without a zone is taken as UTC."""
    aware = moment if moment.tzinfo else moment.replace(tzinfo=UTC)
    return (aware - _EPOCH) // timedelta(microseconds=1)


def iso_text(time: int) -> str:
    """A time in microseconds since 1970, as ISO 8601 in UTC."""
    return (_EPOCH + timedelta(microseconds=time)).isoformat().replace("+00:00", "Z")


def iso_time(text: str) -> int:
    """A time in ISO 8601, as microseconds since 1970."""
    return microseconds_of(datetime.fromisoformat(text))
