import itertools
import random
from datetime import UTC, date, datetime
from decimal import Decimal

import numpy as np
import pyarrow as pa
import pytest

from ringwatch.events.arrays import ReviewArrays
from ringwatch.events.column_parser import ColumnParser, stripped
from ringwatch.events.review import Review
from ringwatch.events.row_parser import RowParser
from ringwatch.events.tables import by_market, recut, reviews_in, table_of
from ringwatch.settings import Parsing
from ringwatch.units import iso_time

NOW = iso_time("2025-01-01")
NUMBERS = [0, -5, 19000, 20240606, 1402704000, 10**11, 1402704000123, 1402704000123456, 2**63 - 1]
IDS = [
    pa.array(["a", "José", " b ", "", " ", "\u2003\x1c", "0", "é" * 300, "x" * 513, None]),
    pa.array(["a", "b", None], pa.large_string()).dictionary_encode(),
    pa.array([7, 0, -1, None]),
    pa.array([7.0, 1.5, float("nan"), None]),
    pa.array([b"a", None]),
    pa.array([{"$oid": "a"}, None]),
]
CLOCKS = "", "T01", " 01:02", "T01:02:03", "T01:02:03.", " 01:02:03.45", "T01:02:03.1234567"
TIMES = [
    pa.array([*NUMBERS, 1402704000123456789, None]),
    pa.array([2**64 - 1, 1402704000], pa.uint64()),
    pa.array([1402704000.0, 1402704000.5, 2.0**60, float("inf"), float("nan"), None]),
    pa.array([*map(str, NUMBERS), "9" * 19, "1402704000.0", "20240606.0", "0x10", "", " ", None]),
    pa.array(["1402704000", "1402704001", "14027040e1", "+402704000"]),
    pa.array(["2014-06-14T01:02:03Z", "2014-06-14T24:00:00Z", "2014-06-14T01:02:60Z"]),
    pa.array(["2014-06-14", "2014-02-30", "0000-01-01", "1969-12-31", "2030-01-01", "06/14/2014"]),
    pa.array(
        f"2014-06-14{clock}{zone}"
        for clock in CLOCKS
        for zone in ("", "Z", "+02", "-0330", "+05:45", "+24:00", "+01:60", " UTC", "\n")
    ),
    pa.array([datetime(2014, 6, 14, 1, tzinfo=UTC), datetime(1960, 1, 1, tzinfo=UTC), None]),
    pa.array([1402704000123, None], pa.timestamp("ms")),
    pa.array([date(2014, 6, 14), date(2040, 1, 1), None]),
    pa.array([True, None]),
]  # fmt: skip
RATINGS = [
    pa.array(["5", "4,5", " 3 ", "", "nan", "inf", "five", "-0", "1_0", None]),
    pa.array([5, 0, 2**62, None]),
    pa.array([4.1, -0.0, 1e35, float("nan"), None], pa.float32()),
    pa.array([Decimal("4.5"), None]),
    pa.array([True, False]),
    pa.array([[5], None]),
]
ACTIONS = [pa.array(["post", " Delete", "", "erase", "edit", None]), pa.array([1, None])]
CHOICES = {
    "user_id": IDS, "product_id": IDS, "timestamp": TIMES, "rating": RATINGS, "market": IDS,
    "parent_id": IDS, "action": ACTIONS, "account_created": TIMES,
}  # fmt: skip
PLAIN = {"user_id": "u", "product_id": "p", "timestamp": datetime(2014, 6, 14, tzinfo=UTC)}


@pytest.mark.parametrize("time_format", ["auto", "seconds", "days", "compact", "%Y%m%d", "excel"])
def test_what_is_converted_is_what_the_parser_gives(time_format):
    rng, parser = random.Random(1), RowParser(Parsing({}, time_format), NOW)
    parser.no_parent = frozenset("0")
    converter, compared = ColumnParser(parser), 0
    for field, arrays in CHOICES.items():
        for array in arrays:
            alone = [array[at : at + 1] for at in rng.sample(range(len(array)), min(len(array), 9))]
            for values in (array, array[1:], *alone):
                fields = {name: pa.repeat(it, len(values)) for name, it in PLAIN.items()}
                fields[field] = values
                table, sure = converter.parse(fields, len(values), np.full(len(values), NOW))
                rows = pa.record_batch(fields).filter(sure).to_pylist()
                wanted = [parser.parse(row, NOW) for row in rows]
                assert repr(list(reviews_in(table))) == repr(wanted)
                compared += len(rows)
    assert compared > 400 and not parser.unreadable_ratings


def test_decoded_records_give_what_the_row_parser_gives():
    rng, parser, compared = random.Random(2), RowParser(Parsing(), NOW), 0
    choices = {
        "user_id": ["u", "v", 7, " ", "", "x" * 513, 10**25, None],
        "product_id": ["p", " q", 7.0, 7.5, "\udc00", Decimal("7.5")],
        "timestamp": [1531001351, 5, 0, -1, 10**10, 10**11, 1531001351001, 10**15, 10**18,
                      "2018-07-07", 1.5, Decimal("1531001351.25"), float("nan"), True, None],
        "rating": [5, 4.5, 0, -0.0, 1e300, "4,5", "inf", Decimal("4.5"), None, True, []],
        "market": ["de", 1, "", None],
        "parent_id": ["family", 3, "", None],
        "action": ["post", "delete", None, "edit"],
        "__deleted": [None, "true"],
    }  # fmt: skip
    for _ in range(1500):
        fields = sorted({"user_id", "product_id", *rng.sample(sorted(choices), 2)})
        usual, odd = {it: rng.choice(choices[it][:2]) for it in fields}, rng.choice(sorted(choices))
        records = [usual | {odd: rng.choice(choices[odd])} for _ in range(2)] + [usual]
        table, sure = ColumnParser(parser).parse_records(records, np.full(3, NOW))
        wanted = [parser.parse(it, NOW) for it in itertools.compress(records, sure)]
        assert repr(list(reviews_in(table))) == repr(wanted)
        compared += len(wanted)
    assert compared > 1000 and not parser.unreadable_ratings


def test_usual_values_need_no_parser():
    times = ["1402704000", "2014-06-14", "2014-06-14T02:00:00.000+02:00", "14 June 2014"]
    fields = {
        "user_id": pa.array([1, 2, 3, 4]),
        "product_id": pa.array(["a", "é", "c d", "e"]),
        "timestamp": pa.array(times),
        "stars": pa.array(["5", "", None, "4,5"]),
        "action": pa.array(["post", "delete", "", None]),
    }
    parser = RowParser(Parsing({"rating": "stars", "market": "shop"}), NOW)
    table, sure = ColumnParser(parser).parse(fields, 4)
    assert sure.all() and set(table["time"].to_pylist()) == {iso_time("2014-06-14")}
    assert parser.unseen == {"market": "shop"}


def test_white_space_is_pythons():
    texts = [f"{chr(code)}a" for code in range(0x110000) if chr(code).isspace() or code < 0x300]
    assert stripped(pa.array(texts)).to_pylist() == [text.strip() for text in texts]


def test_tables_are_cut_and_split_without_loss():
    reviews = [
        Review(n, f"ü{n}", "p" * n, n % 3 or None, n % 4 == 0, "ba"[n % 2], n % 5 or None)
        for n in range(1, 12)
    ]
    tables = list(recut([table_of(reviews[:2]), table_of([]), table_of(reviews[2:])], 4))
    assert [list(reviews_in(it)) for it in tables] == [reviews[:4], reviews[4:8], reviews[8:]]
    for name, places, table in by_market(table_of(reviews)):
        wanted = [review for review in reviews if review.market == name]
        assert [reviews[place] for place in places] == wanted
        arrays = ReviewArrays.of_table(table)
        assert [arrays.review(index, name) for index in range(len(table))] == wanted
