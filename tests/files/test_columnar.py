"""Reading by the column gives what the row reader gives, down to the messages."""

import csv
import gzip
import io
import json
import os
import random
from collections import Counter
from datetime import UTC, datetime

import pyarrow as pa
import pytest
from pyarrow import parquet

from ringwatch.errors import RingwatchError
from ringwatch.events.placeholders import is_placeholder
from ringwatch.events.review import Review
from ringwatch.events.tables import reviews_in, table_of
from ringwatch.files.checks.census import Census
from ringwatch.files.columnar import pieces
from ringwatch.files.formats import parquet as parquet_format
from ringwatch.files.formats.records import records_of
from ringwatch.files.opening import lines
from ringwatch.files.reviews import chunks, file, sorting
from ringwatch.settings import Condition

SEEDS = range(int(os.environ.get("RINGWATCH_TEST_EXAMPLES", "100")))
START = 1717200000
TIMES = [
    lambda second: second,
    lambda second: second * 1000,
    lambda second: second - START,
    lambda second: datetime.fromtimestamp(second, UTC).isoformat(),
    lambda second: f"{datetime.fromtimestamp(second, UTC):%Y-%m-%d}",
    lambda second: f"{datetime.fromtimestamp(second, UTC):%b %d, %Y}",
    lambda second: int(f"{datetime.fromtimestamp(second, UTC):%Y%m%d}"),
]
ODD_VALUES = [
    None, "", " ", " x ", "\u00a0y", "José", "NULL", "guest user", "-1", "0", "7.0", "1.5", "1e+05",
    "9.01943E+11", "\ufeffu1", "\ufeff", "a\nb", "1\n2.0", 'say "so"', "a,b;c\td|e", "a\\",
    "`", "x" * 600,
    "delete", "erase", "never", "20240606", "2024-02-30", "user_id", 7, 7.0, 4.5, -5,
    10**25, 4 * 10**9,
    True, float("nan"), [1], {"$oid": "a"}, {"id": "b"}, "\udc80", "\ud83d",
]  # fmt: skip
ODD_TEXT = [
    *'\n\n\r""\\,;\t {}\0\ufeff', "\r\n", "```\n", '\\"', ",,,,\n", "Inf", "null", "}{", "\\udc00",
    '"Rating":1,', '"rating":Inf,', "\nuser_id,product_id,timestamp\n",
]  # fmt: skip
NAMES = [
    {},
    {"user_id": "reviewerID", "product_id": "asin", "timestamp": "unixReviewTime"},
    {"product_id": "asin", "parent_id": "parent_asin"},
]


def random_rows(rng):
    spell, as_id = rng.choice(TIMES), rng.choice([int, "u{}".format])
    optional = {
        "rating": lambda _: rng.choice([1, 5, 4.5, None]),
        "stars": lambda _: 3,
        "market": lambda _: rng.choice(["de", "fr", None]),
        "action": lambda _: rng.choice(["post", "Delete", None]),
        "account_created": lambda _: rng.choice([spell(START - 10**6), None]),
        "parent_id": rng.choice([lambda n: f"f{n // 2}", lambda _: f"r{rng.randrange(99)}"]),
        "status": lambda _: rng.choice(["ok", "ok", "Deleted", None]),
        "text": lambda _: rng.choice(["good", "so, so", 'a 5" nail', "two\nlines", "\\o/"]),
    }
    begins = {key: rng.choice([0, 0, rng.randrange(99)]) for key in optional if rng.random() < 0.4}
    names, odd, rows = rng.choice(NAMES), rng.choice([0, 0.01, 0.1]), []
    for number in range(rng.randrange(40, 160)):
        if rng.random() < 0.003:
            spell = rng.choice(TIMES)
        product = rng.randrange(9)
        row = {"user_id": as_id(rng.randrange(30)), "product_id": as_id(product)}
        row["timestamp"] = spell(START + rng.randrange(50) * 20_000)
        row |= {key: optional[key](product) if number >= at else None for key, at in begins.items()}
        if rng.random() < odd:
            row[rng.choice(list(row))] = rng.choice(ODD_VALUES)
        rows.append({names.get(key, key): value for key, value in row.items()})
    return rows


def damaged(rng, text):
    for _ in range(rng.choice([0, 0, 2, 8])):
        at = rng.randrange(len(text) // 4, len(text))
        at = rng.choice([at, text.find("\n", at) + rng.randrange(3)])
        text = text[:at] + rng.choice(ODD_TEXT) + text[at + rng.randrange(2) :]
    encoding = rng.choice(["utf-8", "utf-8", "utf-8", "utf-8-sig", "utf-16", "cp1252"])
    content = text.encode(encoding, "backslashreplace") + rng.choice([b"", b"", b"\xe9"])
    return gzip.compress(content) if rng.random() < 0.1 else content


def as_table(rng, rows):
    delimiter = rng.choice([",", ",", "\t", ";", "::"])
    options = {
        "delimiter": delimiter[0],
        "quoting": rng.choice([csv.QUOTE_MINIMAL, csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
        "lineterminator": rng.choice(["\n", "\r\n"]),
    }
    text, cut = io.StringIO(), rng.choice([0, 0, rng.randrange(len(rows))])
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


def figures(census):
    sides = [
        (len(it), it.returning, it.crosses_markets, it.placeholders)
        for it in (census.users, census.products)
    ]
    times = census.first, census.last, census.early
    return census.reviews, census.deletions, census.markets, census.some_markets, times, sides


@pytest.fixture
def both(read, monkeypatch):
    """Compares the readers, in small portions, and counts the rows that the parser gets in each."""
    monkeypatch.setattr(chunks, "CHUNK_RECORDS", 17)
    monkeypatch.setattr(lines, "_BLOCK", 100)
    monkeypatch.setattr(parquet_format, "_ROWS_AT_ONCE", 29)
    parsed, parse = Counter(), file.ReviewFile._parsed

    def counted(self, records, rows):
        parsed[file.pieces_of] += len(rows)
        return parse(self, records, rows)

    def outcome(reader, content, options):
        monkeypatch.setattr(file, "pieces_of", reader)
        try:
            return read(content, **options), read.said, read.notes, figures(read.census)
        except RingwatchError as error:
            return str(error)

    def both(content, block_letters=900, **options):
        monkeypatch.setattr(pieces, "BLOCK_LETTERS", block_letters)
        result = outcome(pieces.pieces_of, content, options)
        assert result == outcome(records_of, content, options), (content, options)
        both.share_by_row = parsed[pieces.pieces_of] / max(parsed[records_of], 1)
        return result

    monkeypatch.setattr(file.ReviewFile, "_parsed", counted)
    return both


@pytest.mark.parametrize("form", [as_table, as_json_lines, as_parquet])
def test_the_readers_agree(both, form):
    for seed in SEEDS:
        rng = random.Random(seed)
        fields = rng.choice([{}, {}, {}, {"market": ""}, {"rating": "stars"}])
        content = form(rng, random_rows(rng))
        where = rng.choice([(), (), (), (Condition("status", "deleted", False),)])
        both(
            content, rng.choice([500, 2000]), fields=fields, where=where, strict=rng.random() < 0.1
        )
    assert both.share_by_row < 0.8


def test_a_broken_or_long_row_costs_only_itself(both):
    rows = [f'u{n},p,{START},"a, b"' for n in range(900)]
    rows[300], rows[500] = "u,p", f'u,p,{START},"a\nu,p,{START},b\nc"'
    reviews, _, notes, _ = both("\n".join(["user_id,product_id,timestamp,text", *rows]))
    assert len(reviews) == 899 and "1 missing_field, at line 302" in notes
    assert both.share_by_row < 0.1


def test_nested_keys_and_folders_supply_fields(both, write):
    rows = [{"by": {"id": n or None}, "product_id": "p", "timestamp": START} for n in range(400)]
    write("\n".join(map(json.dumps, rows[200:] + rows[:200])), "shop/market=de/part.json")
    reviews, _, notes, _ = both(["shop"], fields={"user_id": "by.id"})
    assert {it.market for it in reviews} == {"de"} and "1 missing_field, at line 201" in notes
    assert both.share_by_row < 0.1


def test_an_oversized_or_deep_line_is_rejected_by_both(both):
    row = json.dumps({"user_id": "u", "product_id": "p", "timestamp": START, "text": "x"}) + "\n"
    odd = [row.replace('"x"', it) for it in (f'"{"x" * 2**20}"', "[" * 50_000 + "]" * 50_000)]
    notes = both((row * 50).join(["", *odd, ""]))[2]
    assert "1 too_large, at line 51" in notes and "1 too_deep, at line 102" in notes


def random_reviews(rng, count):
    ids = [
        "a",
        "ab",
        "é",
        "z" * 8,
        "z" * 9,
        "z" * 17,
        "N/A",
        "-1",
        "A Customer",
        "匿名",
        r"\N",
        "0.0",
    ]
    ids += [f"u{n}" for n in range(rng.choice([0, 200]))]
    span, markets = rng.choice([1, 20, 10**6]), rng.choice(["a", "aaaaaaaaaaaaab", "abc"])
    return [
        Review(rng.randrange(span), *rng.choices(ids, k=2), n, False, rng.choice(markets))
        for n in range(count)
    ]


@pytest.mark.parametrize("seed", range(12))
def test_sorting_is_stable_whatever_is_spilled(seed, monkeypatch):
    rng = random.Random(seed)
    monkeypatch.setattr(sorting, "RUN_LENGTH", rng.choice([30, 200, 10**6]))
    monkeypatch.setattr(sorting, "BLOCK_LENGTH", rng.choice([1, 7]))
    reviews, sorter = random_reviews(rng, 900), sorting.Sorted()
    if seed % 3 == 0:
        reviews.sort()
    for first in range(0, len(reviews), 23):
        sorter.add(table_of(reviews[first : first + 23]))
    wanted = sorted(reviews, key=lambda it: (it.time, it.market, it.user, it.product))
    assert [it for table in sorter.tables() for it in reviews_in(table)] == wanted


@pytest.mark.parametrize("seed", range(12))
def test_the_census_counts_as_sets_do(seed):
    reviews, census = random_reviews(random.Random(seed), 2500), Census()
    for part in (reviews[:5], reviews[5:50], reviews[50:]):
        census.add(table_of(part))
    users, pairs = Counter(it.user for it in reviews), Counter(it[1::4] for it in reviews)
    assert len(census.users) == len(users)
    assert census.users.returning == sum(count > 1 for count in pairs.values())
    assert census.users.crosses_markets == (len(pairs) > len(users))
    assert census.users.placeholders == {it: n for it, n in users.items() if is_placeholder(it)}
    assert census.users.has_any(["b", reviews[0].user]) and not census.users.has_any(["b"])
