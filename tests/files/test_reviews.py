import bz2
import gzip
import json
import random
from datetime import UTC, datetime

import pyarrow
import pytest
from pyarrow import parquet

from ringwatch.errors import RingwatchError
from ringwatch.events.review import Review
from ringwatch.files.reviews import sorting
from ringwatch.units import SECOND, iso_time

HEADER = "user_id,product_id,rating,timestamp\n"
ROWS = [
    ("0205616461", "NA", 4.5, 1402704000),
    ("José", "null", 0, 1402790400),
    ("7", "901943132206", None, 1402876800),
]
WANTED = [
    Review(time * SECOND, user, product, rating, False, "default")
    for user, product, rating, time in ROWS
]
CSV = HEADER + "".join(f"{u},{p},{'' if r is None else r},{t}\n" for u, p, r, t in ROWS)
OBJECTS = [dict(zip(HEADER.strip().split(","), row, strict=True)) for row in ROWS]


def dated(pattern):
    text = CSV
    for *_, time in ROWS:
        text = text.replace(str(time), datetime.fromtimestamp(time, UTC).strftime(pattern))
    return text


FORMS = {
    "csv": CSV,
    "tabs": CSV.replace(",", "\t"),
    "semicolons and decimal commas": CSV.replace(",", ";").replace("4.5", "4,5"),
    "a quoted decimal comma": CSV.replace("4.5", '"4,5"'),
    "spaces": CSV.replace(",,", ",nan,").replace(",", "   "),
    "padding": CSV.replace(",", " , "),
    "all quoted": '"' + CSV.replace(",", '","').replace("\n", '"\n"')[:-1],
    "crlf": CSV.replace("\n", "\r\n"),
    "cr": CSV.replace("\n", "\r"),
    "no last newline": CSV.strip(),
    "blank rows": "\n" + CSV.replace("\n", "\n\n,,,\n"),
    "a title": "[Export] of user_id and product_id\nMade on 1 July,,,\n\n" + CSV,
    "other capitals": CSV.replace(HEADER, "User ID,PRODUCT_ID,Rating,TimeStamp\n"),
    "a repeated header": CSV.replace("José", HEADER + "José"),
    "text with newlines": CSV.replace("\n", ',"a, b\n\n""c"""\n').replace(
        '"a, b\n\n""c"""', "text", 1
    ),
    "text with a stray quote": CSV.replace("\n", ',"so good\n').replace('"so good', "text", 1),
    "a byte-order mark": CSV.encode("utf-8-sig"),
    "utf-16": CSV.encode("utf-16"),
    "utf-16 without a mark": CSV.encode("utf-16-be"),
    "gzip": gzip.compress(CSV.encode("utf-16")),
    "bzip2": bz2.compress(CSV.encode()),
    "movielens": CSV.replace(HEADER, "userId,movieId,rating,timestamp\n"),
    "yelp": dated("%Y-%m-%d %H:%M:%S").replace(HEADER, "user_id,business_id,stars,date\n"),
    "compact dates": dated("%Y%m%d"),
    "days that can only be days": dated("%d.%m.%Y"),
    "json lines": "\r".join(map(json.dumps, OBJECTS)),
    "json lines with commas": "".join(f"{json.dumps(it)},\n" for it in OBJECTS),
    "a json array": json.dumps(OBJECTS),
    "an indented array": json.dumps(OBJECTS, indent=2).encode("utf-16"),
    "indented objects": "\n".join(json.dumps(it, indent=2) for it in OBJECTS),
}


@pytest.mark.parametrize("form", FORMS)
def test_each_form_gives_the_same_reviews(read, form):
    assert read(FORMS[form]) == WANTED and read.notes == ""


def test_code_pages(read):
    assert read(CSV.encode("cp1252")) == WANTED and "--encoding" in read.notes
    russian = CSV.replace("José", "Иван").encode("cp1251")
    assert read(russian, encoding="cp1251")[1].user == "Иван" and read.notes == ""


def test_parquet(read, tmp_path):
    table = pyarrow.Table.from_pylist(OBJECTS)
    times = (
        table["timestamp"].cast(pyarrow.timestamp("s")).cast(pyarrow.timestamp("ns", "Asia/Tokyo"))
    )
    for content in (table, table.set_column(3, "timestamp", times)):
        parquet.write_table(content, tmp_path / "table")
        assert read((tmp_path / "table").read_bytes()) == WANTED


def test_flags_settle_what_a_file_does_not_say(read):
    columns = "user_id", "product_id", "rating", "timestamp"
    assert read(CSV.removeprefix(HEADER), columns=columns) == WANTED
    fields = {"user_id": "who", "product_id": "what", "timestamp": "when"}
    assert read(CSV.replace(HEADER, "Who,What,rating,When\n"), fields) == WANTED
    nested = json.dumps([{**it, "user_id": "wrong", "by": {"id": it["user_id"]}} for it in OBJECTS])
    assert read(nested, {"user_id": "by.id"}) == WANTED
    assert read(HEADER + "u,p,5,01/02/2014", time_format="day-first")[0].time == iso_time(
        "2014-02-01"
    )
    assert read(HEADER + "u,p,5,41671.5", time_format="excel")[0].time == iso_time(
        "2014-02-01T12:00"
    )


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        ("\ufeff \n\n", "is empty"),
        (HEADER, "has no reviews"),
        ("[]", "has no reviews"),
        (CSV.removeprefix(HEADER), "--columns: Amazon's 2014 files"),
        ("who,what,when\na,b,1\n", "--fields user_id=NAME"),
        ("user_id,product_id,when\na,b,1\n", "--fields timestamp=NAME"),
        ("user_id,product_id,timestamp,User ID\na,b,1,c\n", "two columns named"),
        (HEADER + "u,p,5,01/02/2014\n", "--time-format day-first"),
        (HEADER + "u,p,5,41671\n", "--time-format excel"),
        (HEADER + "u,9.01943E+11,5,1402704000\n", "a spreadsheet has rounded the id"),
        (CSV + "a,b,5,never\n" * 4, r"most rows .* broken \(4 of 7\)"),
        (
            '{"author": 1, "item": 2}\n',
            "no column for user_id. It has 'author', 'item': pass --fields",
        ),
        (json.dumps(OBJECTS)[:-1], "cut off"),
        (json.dumps(OBJECTS, indent=1).replace('"NA"', "NA"), "line 2 is broken"),
        (gzip.compress(CSV.encode())[:-9], "damaged or cut off"),
        (b"PK\x03\x04...", "damaged or cut off"),
        (b"PAR1 and nothing", "not readable as Parquet"),
    ],
)
def test_a_refusal_names_the_cause(read, content, message):
    with pytest.raises(RingwatchError, match=message):
        read(content)


def test_broken_rows_are_counted_and_cost_no_other_row(read):
    good = "".join(f"u{n},p,5,1402704000\n" for n in range(9))
    broken = [
        "a,b,5,-1",
        "a,b,5,4070908800",
        ",b,5,1",
        "a,b,4,5,1402704000",
        'a,"b,5',
        "x" * 2**21,
        "a",
    ]
    text = HEADER + "".join(f"{row}\n{good}" for row in broken)
    assert len(read(text)) == 63
    assert read.notes.startswith("export: Skipped 7 of 70 rows:")
    for cause in (
        "1 bad_timestamp, at line 2:", "1 future_timestamp, at line 12:",
        "2 missing_field, at lines 22, 62:", "2 bad_row, at lines 32, 42:",
        "1 too_large, at line 52:",
    ):  # fmt: skip
        assert cause in read.notes
    with pytest.raises(RingwatchError, match="line 2: the time '-1' is before 1970"):
        read(text, strict=True)


def test_a_broken_first_line_does_not_hide_json_lines(read):
    assert read('oops"}\n' + "\n".join(map(json.dumps, OBJECTS))) == WANTED
    assert "1 not_json, at line 1" in read.notes


def test_an_array_longer_than_the_buffer_keeps_every_digit(read):
    rest = {"product_id": 1, "text": "x" * 900}
    rows = json.dumps([{"user_id": 10**24 + n, "timestamp": n} | rest for n in range(6000)])
    assert [review.user for review in read(rows)] == [str(10**24 + n) for n in range(6000)]


def test_a_file_that_does_not_fit_in_memory_is_sorted(read, monkeypatch):
    monkeypatch.setattr(sorting, "RUN_LENGTH", 700)
    times = random.Random(1).sample(range(10**9, 10**9 + 15_500), 15_500)
    reviews = read(HEADER + "".join(f"u{time},p,,{time}\n" for time in times))
    assert [(it.user, it.time) for it in reviews] == [(f"u{t}", t * SECOND) for t in sorted(times)]


def test_an_erase_row_leaves_out_what_its_user_wrote_until_then(read, write):
    header = "user_id,product_id,timestamp,market,action\n"
    posts = [(user, market, day) for user in "ab7d" for market in ("de", "fr") for day in (1, 3)]
    write(header + "".join(f"{u},p{day},2024-06-0{day},{m},\n" for u, m, day in posts), "posts")
    write(header + "a,,2024-06-02,,erase\nb,p1,2024-06-04,de,Erase\n7.0,,,,erase\n", "requests")
    kept = [(it.user, it.market, int(it.product[1])) for it in read(["posts", "requests"])]
    assert sorted(kept) == [
        ("a", "de", 3), ("a", "fr", 3), ("b", "fr", 1), ("b", "fr", 3), *posts[12:],
    ]  # fmt: skip
    assert "3 rows with the action erase: 8\n" in read.notes and len(read.statistics.users) == 3


def test_a_row_that_debezium_marks_is_a_deletion_in_parquet_too(read, tmp_path):
    rows = [{**OBJECTS[0], "__deleted": str(n == 5500).lower()} for n in range(6000)]
    parquet.write_table(pyarrow.Table.from_pylist(rows), tmp_path / "table")
    assert sum(it.deleted for it in read(["table"])) == 1
