"""Past a file's sample, it is read by the column. The results must be those of reading rows."""

import csv
import gzip
import io
import json
import os
import random
import re
from datetime import UTC, datetime

import pyarrow as pa
import pytest
from pyarrow import parquet

from ringwatch.errors import RingwatchError
from ringwatch.events.review import RejectedError
from ringwatch.events.row_parser import RowParser
from ringwatch.files.columnar.reader import SAMPLE_RECORDS, chunks_of
from ringwatch.files.formats.records import records_of
from ringwatch.files.formats.subject import exact_row
from ringwatch.files.opening.paths import opened
from ringwatch.files.reviews.columns import ReviewColumns
from ringwatch.settings import Condition, Parsing, Reading
from ringwatch.units import SECOND, iso_time

SEEDS = range(int(os.environ.get("RINGWATCH_TEST_EXAMPLES", "20")))
START = 1717200000
TIMES = [
    lambda second: second,
    lambda second: second * 1000,
    lambda second: datetime.fromtimestamp(second, UTC).isoformat(),
    lambda second: f"{datetime.fromtimestamp(second, UTC):%Y-%m-%d}",
    lambda second: f"{datetime.fromtimestamp(second, UTC):%b %d, %Y}",
]
ODD_VALUES = [
    None, "", " ", " x ", "\u00a0y", "José", "NULL", "guest user", "-1", "0", "1.5", "a\nb",
    'say "so"', "a,b;c\td|e", "a\\", "`", "x" * 600, "delete", "never", "2024-02-30", "user_id", 7,
    4.5, -5, 10**25, 4 * 10**9, True, float("nan"), [1], {"$oid": "a"}, {"id": "b"}, "\udc80",
]  # fmt: skip
ODD_TEXT = [
    *'\n\n\r""\\,;\t {}\0', "\r\n", "```\n", '\\"', ",,,,\n", "Inf", "null", "}{", "\\udc00",
    '"Rating":1,', '"rating":Inf,', "\nuser_id,product_id,timestamp\n",
]  # fmt: skip
NAMES = [
    {},
    {"user_id": "reviewerID", "product_id": "asin", "timestamp": "unixReviewTime"},
    {"product_id": "asin", "parent_id": "parent_asin"},
]


def random_rows(rng):
    """A plain sample, and then some rows that may be odd."""
    spell, as_id = rng.choice(TIMES), rng.choice([int, "u{}".format])
    optional = {
        "rating": lambda _: rng.choice([1, 5, 4.5, None]),
        "stars": lambda _: 3,
        "market": lambda _: rng.choice(["de", "fr", None]),
        "action": lambda _: rng.choice(["post", "Delete", None]),
        "account_created": lambda _: rng.choice([spell(START - 10**6), None]),
        "parent_id": lambda product: f"f{product // 2}",
        "status": lambda _: rng.choice(["ok", "ok", "Deleted", None]),
        "text": lambda _: rng.choice(["good", "so, so", 'a 5" nail', "two\nlines", "\\o/"]),
    }
    begins = {
        key: rng.choice([0, 0, rng.randrange(1, 99)]) for key in optional if rng.random() < 0.4
    }
    names, odd, rows = rng.choice(NAMES), rng.choice([0, 0.01, 0.1]), []
    for number in range(rng.randrange(200, 600)):
        if rng.random() < 0.003:
            spell = rng.choice(TIMES)
        product = rng.randrange(9)
        row = {"user_id": as_id(rng.randrange(30)), "product_id": as_id(product)}
        row["timestamp"] = spell(START + rng.randrange(50) * 20_000)
        row |= {key: optional[key](product) if number >= at else None for key, at in begins.items()}
        if number and rng.random() < odd:
            row[rng.choice(list(row))] = rng.choice(ODD_VALUES)
        rows.append({names.get(key, key): value for key, value in row.items()})
    return rows[:1] * SAMPLE_RECORDS + rows


def damaged(rng, text):
    for _ in range(rng.choice([0, 0, 2, 8])):
        at = rng.randrange(len(text) * 96 // 100, len(text))
        at = rng.choice([at, text.find("\n", at) + rng.randrange(3)])
        text = text[:at] + rng.choice(ODD_TEXT) + text[at + rng.randrange(2) :]
    encoding = rng.choice(["utf-8", "utf-8", "utf-8", "utf-8-sig", "utf-16", "cp1252"])
    content = text.encode(encoding, "backslashreplace") + rng.choice([b"", b"", b"\xe9"])
    return gzip.compress(content) if rng.random() < 0.1 else content


def as_table(rng, rows):
    delimiter = rng.choice([",", "\t", ";", "," if ":" in str(list(rows[0].values())) else "::"])
    options = {
        "delimiter": delimiter[0],
        "quoting": rng.choice([csv.QUOTE_MINIMAL, csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
        "lineterminator": rng.choice(["\n", "\r\n"]),
    }
    text, cut = io.StringIO(), rng.choice([0, 0, rng.randrange(SAMPLE_RECORDS, len(rows))])
    for part in filter(None, (rows[:cut], rows[cut:])):
        writer = csv.DictWriter(text, rng.sample(list(rows[0]), len(rows[0])), **options)
        writer.writeheader()
        writer.writerows(part)
    return damaged(rng, text.getvalue().replace(delimiter[0], delimiter))


def as_json_lines(rng, rows):
    share_of_nulls, escaped = rng.choice([0, 0.5, 1]), rng.random() < 0.5
    rows = [
        {key: it for key, it in row.items() if it is not None or rng.random() < share_of_nulls}
        for row in rows
    ]
    return damaged(rng, "".join(json.dumps(row, ensure_ascii=escaped) + "\n" for row in rows))


def as_parquet(rng, rows):
    columns = {}
    for key in rows[0]:
        values = [row[key] for row in rows]
        try:
            column = pa.array(values)
        except (pa.ArrowException, OverflowError, UnicodeError):
            column = pa.array([None if it is None else ascii(it).strip("'") for it in values])
        if column.type == pa.string():
            kinds = [pa.string(), pa.large_string(), pa.dictionary(pa.int32(), pa.string())]
            column = column.cast(rng.choice(kinds))
        elif column.type == pa.int64() and key == "timestamp":
            column = column.cast(rng.choice([pa.int64(), pa.timestamp("s", "Asia/Tokyo")]))
        columns[key] = column
    parquet.write_table(pa.table(columns), content := io.BytesIO())
    return content.getvalue()


def row_by_row(path, parsing):
    """The oracle: a file's reviews in time order, and the lines of the records that are none."""
    parser, reviews, broken = RowParser(parsing, iso_time("2025-01-01"), from_file=True), [], []
    with opened(path) as source:
        for line, record in records_of(source, Reading(), ReviewColumns(path, {}, {}, [])):
            try:
                reviews.append(parser.parse(exact_row(record)))
            except RejectedError:
                broken.append(line)
    return sorted(reviews, key=lambda it: (it.time, it.market, it.user, it.product)), broken


def share_in_blocks(path):
    with opened(path) as source:
        chunks = list(chunks_of(source, Reading(), ReviewColumns(path, {}, {}, [])))
    return sum(len(it.block) for it in chunks) / sum(map(len, chunks))


@pytest.mark.parametrize("form", [as_table, as_json_lines, as_parquet])
@pytest.mark.slow
def test_a_file_gives_the_reviews_of_its_rows(read, write, form):
    shares = []
    for seed in SEEDS:
        rng = random.Random(seed)
        fields = rng.choice([{}, {}, {"market": ""}])
        path = write(form(rng, random_rows(rng)))
        try:
            wanted, broken = row_by_row(path, Parsing(fields))
        except RingwatchError as error:
            with pytest.raises(RingwatchError, match=re.escape(str(error))):
                read([path], fields)
            continue
        assert read([path], fields) == wanted, seed
        if broken:
            assert f"Skipped {len(broken):,} of {len(broken) + len(wanted):,} rows" in read.notes
            assert re.search(rf"at lines? {broken[0]}\b", read.notes)
        shares.append(share_in_blocks(path))
    assert sum(shares) > len(SEEDS) / 2


def table(*rows, header="user_id,product_id,timestamp,text"):
    """These rows, after a sample that leaves the last column empty."""
    return "\n".join([header, *[f"u,p,{START},"] * SAMPLE_RECORDS, *rows, ""])


def test_a_broken_or_long_row_costs_only_itself(read, write):
    rows = [f'u{n},p,{START},"a, b"' for n in range(900)]
    rows[300], rows[500] = "u,p", f'u,p,{START},"a\nu,p,{START},b\nc"'
    assert len(read(table(*rows))) == SAMPLE_RECORDS + 899
    assert f"1 missing_field, at line {SAMPLE_RECORDS + 302}" in read.notes


def test_dates_in_digits_may_begin_after_the_sample(read):
    assert read(table(*["v,q,20240606,"] * 9))[-1].time == iso_time("2024-06-06")


def test_a_parent_is_judged_when_the_first_one_comes(read):
    header = "user_id,product_id,timestamp,parent_id"
    families = [f"v{n},q{n % 4},{START + 1},f{n % 2}" for n in range(40)]
    assert {it.product for it in read(table(*families, header=header))} == {"p", "f0", "f1"}
    replies = [f"v{n},q,{START + 1},r{n}" for n in range(40)]
    assert {it.product for it in read(table(*replies, header=header))} == {"p", "q"}
    assert "parent_id was not used" in read.notes


def test_late_rows_are_selected_normalised_and_counted(read):
    header = "user_id,product_id,timestamp,status"
    content = table(f"7.0,p,{START + 1},ok", *[f"v,p,{START},Deleted"] * 3, header=header)
    assert read(content)[-1].user == "7" and "'status' marks 3 rows as deleted" in read.notes
    assert len(read(content, where=(Condition("status", "deleted", False),))) == SAMPLE_RECORDS + 1


def test_nested_keys_and_folders_supply_fields(read, write):
    rows = [{"by": {"id": n or None}, "product_id": "p", "timestamp": START} for n in range(6000)]
    write("\n".join(map(json.dumps, rows[100:] + rows[:100])), "shop/market=de/part.json")
    reviews = read(["shop"], fields={"user_id": "by.id"})
    assert {(it.market, it.time) for it in reviews} == {("de", START * SECOND)}
    assert len(reviews) == 5999 and "1 missing_field, at line 5901" in read.notes


def test_an_oversized_or_deep_line_is_rejected(read):
    row = json.dumps({"user_id": "u", "product_id": "p", "timestamp": START, "text": "x"}) + "\n"
    odd = [row.replace('"x"', it) for it in (f'"{"x" * 2**20}"', "[" * 50_000 + "]" * 50_000)]
    assert len(read((row * 6000).join(["", *odd, ""]))) == 18_000
    assert "1 too_large, at line 6001" in read.notes and "1 too_deep, at line 12002" in read.notes
