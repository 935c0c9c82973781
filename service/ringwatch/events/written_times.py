"""Times as people write them: with a month or a zone by name, or inside a sentence."""

import contextlib
import re
from datetime import UTC, datetime, timedelta, timezone

from ringwatch.events.review import Reason, RejectedError, quoted
from ringwatch.events.time_names import ENGLISH_MONTHS, LANGUAGES, ZONES, month_named
from ringwatch.text import half_width

# Words may stand around a date, but no other number may, since that could be the date that counts.
_LEAD = r"(?:[^\W\d]\D*?)??"
_WORD = r"[^\W\d_]+"
_DAY = r"(?P<day>\d{1,2})(?:st|nd|rd|th|er|º|\.)?"
_YEAR = r"(?P<year>\d{4})(?!\d)"

NUMERIC_DATE = re.compile(_LEAD + r"(\d{1,2})[/.-](\d{1,2})[/.-](\d{4}|\d\d)(?!\d)")

_DATES = [
    re.compile(_LEAD + pattern, re.I)
    for pattern in (
        rf"{_YEAR}[/.年년-] ?(?P<month>\d{{1,2}})[/.月월-] ?(?P<day>\d{{1,2}})(?!\d)[.日일]?",
        rf"\b(?P<month>{_WORD})\.? {_DAY},? {_YEAR}",
        rf"{_DAY}[ /-]?(?:de |of )?(?P<month>{_WORD})\.?,?[ /-]?(?:del? )?{_YEAR}",
    )
]
_YEAR_AFTER_CLOCK = re.compile(r"(\D+ \d{1,2})( \d\d:.*)( \d{4})")  # as Unix's `date` writes it
_HALVES = {"上午": "am", "午前": "am", "오전": "am", "下午": "pm", "午後": "pm", "오후": "pm"}
_HALF_BEFORE_CLOCK = re.compile(rf" ?({'|'.join(_HALVES)}) ?(\d[\d:]*)")
_CLOCK = re.compile(
    r"(?:[ ,T-]*(?:(?:at|um|à|às|a las|alle|om|kl\.?) )?"
    r"(?P<hour>\d{1,2})(?P<rest>:\d\d(?::\d\d(?:[.,]\d+)?)?)(?: ?(?P<half>[ap])\.?m\b\.?| Uhr)?)?"
    r" ?(?P<zone>[a-z][a-z/_]*)?"
    r"(?: ?(?P<sign>[+-])(?P<hours>\d\d?)(?::?(?P<minutes>\d\d))?(?: ?[(\[a-z]\D*)?)?",
    re.I,
)


def written_time(text: str, time_format: str) -> datetime:
    """The time in a text.

    Args:
        text: A date with an optional time of day and zone, perhaps among other words.
        time_format: Only `day-first` and `month-first` matter, for dates such as 01/02/2018.

    Raises:
        ValueError: The text has no such form.
        RejectedError: It has, but its month, its zone or its order is in doubt.
    """
    text = " ".join(half_width(text).split())
    if parts := _YEAR_AFTER_CLOCK.fullmatch(text):
        text = parts.expand(r"\1\3\2")
    year, month, day, rest = _date_in(text, time_format)
    rest = _HALF_BEFORE_CLOCK.sub(lambda it: f" {it[2]} {_HALVES[it[1]]}", rest)
    if rest.strip() not in ZONES and not any(map(str.isdigit, rest)):
        rest = ""
    if not (clock := _CLOCK.fullmatch(rest)):
        raise ValueError
    hour = int(clock["hour"] or 0)
    if clock["half"]:
        hour = hour % 12 + 12 * (clock["half"].lower() == "p")
    zone = _zone_named(clock["zone"], text) if clock["zone"] else UTC
    if clock["sign"]:
        if zone != UTC:
            raise ValueError
        offset = timedelta(hours=int(clock["hours"]), minutes=int(clock["minutes"] or 0))
        zone = timezone(offset if clock["sign"] == "+" else -offset)
    iso = f"{year:04}-{month:02}-{day:02}T{hour:02}{clock['rest'] or ':00'}"
    return datetime.fromisoformat(iso).replace(tzinfo=zone)


def patterned_time(text: str, pattern: str) -> datetime:
    """`strptime`, but %Z applies its zone, whatever this computer's is, and %B knows languages."""
    if "%Z" not in pattern:
        return _in_any_language(text, pattern)
    for name in re.findall(r"[A-Za-z][A-Za-z/_]*", text):
        with contextlib.suppress(ValueError):
            moment = _in_any_language(text, pattern.replace("%Z", name))
            return moment if moment.tzinfo else moment.replace(tzinfo=_zone_named(name, text))
    raise ValueError


def _in_any_language(text: str, pattern: str) -> datetime:
    def in_english(word: re.Match[str]) -> str:
        month = word[0] not in pattern and month_named(word[0])
        return ENGLISH_MONTHS[month - 1][: 3 if "%b" in pattern else None] if month else word[0]

    try:
        return datetime.strptime(text, pattern)  # noqa: DTZ007
    except ValueError:
        return datetime.strptime(re.sub(_WORD, in_english, text), pattern)  # noqa: DTZ007


def _date_in(text: str, time_format: str) -> tuple[int, int, int, str]:
    """The year, month and day in a text, and what follows them."""
    if match := next(filter(None, (date.match(text) for date in _DATES)), None):
        name = match["month"]
        if (month := int(name) if name.isdecimal() else month_named(name)) is None:
            raise RejectedError(
                Reason.BAD_TIMESTAMP,
                f"{quoted(text)} has no month in a known language ({', '.join(LANGUAGES)}): "
                "export the dates in digits",
            )
        year, day = int(match["year"]), int(match["day"])
    elif match := NUMERIC_DATE.match(text):
        if time_format not in ("day-first", "month-first"):
            raise RejectedError(
                Reason.BAD_TIMESTAMP,
                f"day and month could be swapped in {quoted(text)}: "
                "pass --time-format day-first or --time-format month-first",
            )
        day, month, year = map(int, match.groups())
        if time_format == "month-first":
            day, month = month, day
        if len(match[3]) == 2:
            year += 2000 if year < 70 else 1900
    else:
        raise ValueError
    return year, month, day, text[match.end() :]


def _zone_named(name: str, text: str) -> timezone:
    if zone := ZONES.get(name.upper()):
        return zone
    raise RejectedError(
        Reason.BAD_TIMESTAMP,
        f"the time zone in {quoted(text)} is unknown, or may be one of several: write its offset, "
        "such as -06:00, or spell it out in a --time-format pattern to take the times as UTC",
    )
