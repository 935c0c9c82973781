"""Parquet's types: each gives the right value, and an odd value costs at most its row."""

import io
import uuid
from decimal import Decimal

import pyarrow as pa
import pytest
from pyarrow import parquet

from ringwatch.errors import RingwatchError
from ringwatch.files.columnar import reader
from ringwatch.files.edges import read_edges
from ringwatch.files.members import read_allowlist
from ringwatch.units import SECOND

START, COUNT = 1717200000, 50
SECONDS = [START + n for n in range(COUNT)]
UUIDS = [uuid.uuid5(uuid.NAMESPACE_OID, str(n)) for n in range(COUNT - 1)] + [uuid.UUID(int=7)]
RAW = [it.bytes for it in UUIDS]
LARGE = [10**25 + n for n in range(COUNT)]
NAMES = [f"José-{n:010}" for n in range(COUNT)]


@pytest.fixture(autouse=True)
def both_readers(monkeypatch):
    """The first chunk is read by the row, and the others by the column."""
    monkeypatch.setattr(reader, "SAMPLE_RECORDS", 10)


def file_with(int96=False, **columns):
    usual = {"user_id": range(COUNT), "product_id": ["p"] * COUNT, "timestamp": SECONDS}
    table, file = pa.table(usual | columns), io.BytesIO()
    parquet.write_table(table, file, use_deprecated_int96_timestamps=int96)
    return file.getvalue()


IDS = {
    "uuid": (pa.array(RAW, pa.uuid()), UUIDS),
    "16 bytes": (pa.array(RAW, pa.binary(16)), UUIDS),
    "text as bytes": (pa.array(NAMES, pa.binary()), NAMES),
    "coded bytes": (pa.array(NAMES, pa.binary()).dictionary_encode(), NAMES),
    "hashes": (pa.array([b"\xff" + it for it in RAW]), [f"ff{it.hex}" for it in UUIDS]),
    "decimals": (pa.array(map(Decimal, LARGE), pa.decimal128(38, 0)), LARGE),
    "with a scale": (pa.array(map(Decimal, LARGE), pa.decimal128(38, 9)), LARGE),
    "small floats": (pa.array(range(COUNT), pa.float32()), range(COUNT)),
}


@pytest.mark.parametrize("kind", IDS)
def test_ids_of_each_type(read, write, kind):
    ids, wanted = IDS[kind][0], list(map(str, IDS[kind][1]))
    assert [it.user for it in read(file_with(user_id=ids), strict=True)] == wanted
    assert read_allowlist("export").users == read_edges("export").left == wanted
    nested = file_with(by=pa.StructArray.from_arrays([ids], ["id"]))
    assert [it.user for it in read(nested, {"user_id": "by.id"})] == wanted


def test_floats_that_have_rounded_the_ids_are_refused(read):
    ids = pa.array([float(10**8 + n) for n in range(COUNT)], pa.float32())
    nested = file_with(by=pa.StructArray.from_arrays([ids], ["id"]))
    with pytest.raises(RingwatchError, match=r"'by\.id' as floats that are rounded"):
        read(nested, {"user_id": "by.id"})
    for read_ids in (lambda _: read(file_with(user_id=ids)), read_allowlist, read_edges):
        with pytest.raises(RingwatchError, match="rounded from 16,777,216"):
            read_ids("export")


def test_floats_that_have_rounded_the_times_are_remarked(read):
    assert len(read(file_with(timestamp=pa.array(map(float, SECONDS), pa.float32())))) == COUNT
    assert read.notes.count("'timestamp' as 32-bit floats") == 1
    read(file_with(timestamp=pa.array(map(float, SECONDS))))
    assert read.notes == ""


@pytest.mark.parametrize(
    ("kind", "usual", "odd", "int96"),
    [
        (pa.timestamp("us"), START * SECOND, 2**63 - 1, False),
        (pa.timestamp("ms", "Asia/Tokyo"), START * 1000, -(2**62), False),
        (pa.timestamp("ms"), START * 1000, 2**61 + START * 1000, False),  # wraps to START in us
        (pa.timestamp("s"), START, START + 2**64 // 10**9, True),  # and in ns
        (pa.date32(), START // 86400, 2**31 - 1, False),
    ],
)
def test_a_time_out_of_range_costs_only_its_row(read, kind, usual, odd, int96):
    times = pa.array([odd if n in (3, 33) else usual for n in range(COUNT)], kind)
    assert [it.time for it in read(file_with(int96, timestamp=times))] == [START * SECOND] * 48
    assert "at lines 4, 34" in read.notes
    created = [it.created for it in read(file_with(int96, account_created=times), strict=True)]
    assert created == [None if n in (3, 33) else START * SECOND for n in range(COUNT)]


def test_nanoseconds_at_any_depth(read):
    moment = pa.timestamp("ns", "UTC")
    kinds = {"at": moment, "edits": pa.list_(moment), "took": pa.duration("ns")}
    kinds |= {"seen": pa.map_(pa.string(), moment), "clock": pa.time64("ns")}
    rows = [
        {"at": it, "edits": [it], "took": 1, "seen": [("a", it)], "clock": 1}
        for it in (second * 10**9 + 1001 for second in SECONDS)
    ]
    content = file_with(meta=pa.array([None, *rows[1:]], pa.struct(kinds)))
    for path in ("meta.at", "meta.edits.0"):
        times = [it.time for it in read(content, {"timestamp": path})]
        assert times == [second * SECOND + 1 for second in SECONDS[1:]]


def test_decimal_ratings_and_text_that_is_not_utf8(read):
    ratings = pa.array([Decimal("4.50")] * COUNT)
    products = pa.array([b"caf\xe9", *[b"p"] * (COUNT - 1)]).view(pa.string())
    reviews = read(file_with(rating=ratings, product_id=products), strict=True)
    assert {(it.product, it.rating) for it in reviews} == {("636166e9", 4.5), ("p", 4.5)}
