"""Times as people write them."""

import time

import pytest

from ringwatch.events.review import RejectedError
from ringwatch.events.times import parse_time
from ringwatch.units import iso_time

DAYS = [
    "Reviewed in the United States 🇺🇸 on October 6, 2024", "Oct. 6th, 2024", "06OCT2024",
    "Rezension aus Deutschland vom 6. Oktober 2024", "Commenté en France le 6 octobre 2024",
    "Revisado en España el 6 de octubre de 2024", "6 out. 2024", "6 października 2024",
    "Türkiye'de 6 Ekim 2024 tarihinde değerlendirildi", "2024年10月6日に日本でレビュー済み",
    "2024년 10월 6일", "2024. 10. 6.", "Posted 2024-10-06 (edited)", "2024-10-06Z",
    "6 ОКТЯБРЯ 2024",
]  # fmt: skip
NOONS = [
    "2024-10-06 05:00:00 PDT", "2024-10-06T14:00:00 CEST", "October 6, 2024 at 8:00 a.m. EDT",
    "6. Okt. 2024 um 14:00 Uhr MESZ", "2024/10/06 9:00:00 PM GMT+9", "2024-10-06 17:30 UTC+5:30",
    "2024-10-06 07:00:00 -0500 CDT", "2024-10-06T14:00+02:00[Europe/Berlin]",
    "Sun Oct 06 2024 05:00:00 GMT-0700 (Pacific Daylight Time)", "Sun Oct  6 21:00:00 JST 2024",
    "Sun Oct 06 12:00:00 +0000 2024", "Oct 6, 2024, 12:00\u202fPM",
]  # fmt: skip


@pytest.mark.parametrize("text", DAYS + NOONS)
def test_a_written_time(text):
    assert parse_time(text, "auto") == iso_time("2024-10-06" + "T12:00" * (text in NOONS))


@pytest.mark.parametrize(
    ("text", "clock"),
    [
        ("2024/10/6 下午5:07:09", "17:07:09"),
        ("2024年10月6日午前0:30", "00:30"),
        ("2024. 10. 6 오후 12:30:00 GMT+9", "03:30"),
        ("2024. 10. 6. 오전 12:30", "00:30"),
        ("２０２４／１０／０６　１３：０５", "13:05"),  # noqa: RUF001
    ],
)
def test_east_asian_clocks(text, clock):
    assert parse_time(text, "auto") == iso_time(f"2024-10-06T{clock}")


def test_months_that_begin_alike():
    names = "juin", "juil.", "März", "mars", "Mayıs", "août", "marts"  # noqa: RUF001
    days = [iso_time(f"2024-0{month}-01") for month in (6, 7, 3, 3, 5, 8, 3)]
    assert [parse_time(f"1 {name} 2024", "auto") for name in names] == days


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("6 marraskuuta 2024", "known language"),
        ("6 jui 2024", "known language"),
        ("2024-10-06 05:00 CST", "time zone"),
        ("2024-10-06 05:00 Europe/Berlin", "time zone"),
        ("Reviewed on 06/10/2024", "day-first"),
        ("2 days before October 6, 2024", "not a time"),
        ("October 6, 2024, edited October 9, 2024", "not a time"),
        ("2024年10月6日 晚上5:00", "not a time"),
        ("２０２４１００６", "not a time"),  # noqa: RUF001
    ],
)
def test_what_could_be_misread_is_refused(text, cause):
    with pytest.raises(RejectedError, match=cause):
        parse_time(text, "auto")


@pytest.fixture
def in_california(monkeypatch):
    with monkeypatch.context() as patch:
        patch.setenv("TZ", "PST8PDT")
        time.tzset()
        yield
    time.tzset()


def test_a_pattern_applies_the_zone_and_knows_the_month(in_california):
    for text, pattern in {
        "2024-10-06 05.00 PDT": "%Y-%m-%d %H.%M %Z",
        "14h CEST, 6 octobre 2024": "%Hh %Z, %d %B %Y",
        "6 Okt 24 20 +0800 CST": "%d %b %y %H %z %Z",
        "2024-10-06 12 CST": "%Y-%m-%d %H CST",
    }.items():
        assert parse_time(text, pattern) == iso_time("2024-10-06T12:00")
    with pytest.raises(RejectedError, match="time zone"):
        parse_time("2024-10-06 12 CST", "%Y-%m-%d %H %Z")
