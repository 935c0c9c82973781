"""One table in the forms that exports take. Each must give the same reviews, or the true cause."""

import bz2
import csv
import gzip
import io
import json
import lzma
import re
import tarfile
import tracemalloc
import zipfile
from pathlib import Path

import lz4.frame
import pyarrow
import pytest
import zstandard
from pyarrow import parquet

from ringwatch.errors import RingwatchError
from ringwatch.events.review import Review
from ringwatch.files.columnar import reader
from ringwatch.files.opening import filler, streams
from ringwatch.units import SECOND, iso_text

COLUMNS = ("user_id", "product_id", "rating", "timestamp")
SWAPPED = ("product_id", "user_id", "timestamp", "rating")
ROWS = [
    dict(zip(COLUMNS, (f"u{n}", f"p{n % 5}", n % 5 + 1, 1717200000 + 60 * n), strict=True))
    for n in range(12)
]
FIRST, SECOND_HALF = ROWS[:6], ROWS[6:]
WANTED = [
    Review(
        it["timestamp"] * SECOND, it["user_id"], it["product_id"], it["rating"], False, "default"
    )
    for it in ROWS
]


def table(rows=ROWS, columns=COLUMNS, header=True, **dialect):
    text = io.StringIO()
    writer = csv.DictWriter(text, columns, extrasaction="ignore", lineterminator="\n", **dialect)
    writer.writerows([dict(zip(columns, columns, strict=True))] * header + rows)
    return text.getvalue()


def lines(rows=ROWS, dump=json.dumps):
    return "".join(dump(row) + "\n" for row in rows)


def with_text(text, place, **dialect):
    columns = (*COLUMNS[:place], "text", *COLUMNS[place:])
    rows = [row | {"text": "fine" if n % 3 else text} for n, row in enumerate(ROWS)]
    return table(rows, columns, **dialect)


def as_bytes(content):
    return content.encode() if isinstance(content, str) else content


def tar(members, mode="w"):
    with tarfile.open(fileobj=(file := io.BytesIO()), mode=mode) as archive:
        for name, content in members.items():
            header = tarfile.TarInfo(name)
            header.size = len(as_bytes(content))
            archive.addfile(header, io.BytesIO(as_bytes(content)))
    return file.getvalue()


def zipped(members):
    with zipfile.ZipFile(file := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return file.getvalue()


def as_parquet(rows):
    parquet.write_table(pyarrow.Table.from_pylist(rows), file := io.BytesIO())
    return file.getvalue()


def mongo(row, date):
    return row | {
        "user_id": {"$oid": row["user_id"]},
        "product_id": {"$ref": "products", "$id": {"$oid": row["product_id"]}},
        "rating": {"$numberInt": str(row["rating"])},
        "timestamp": {"$date": date(row["timestamp"])},
    }


def grouped(key, more, rows=ROWS):
    lists = {"unreviewed": []}
    for row in rows:
        lists.setdefault(row[key], []).append({name: row[name] for name in row if name != key})
    return [{key: it, **more, "reviews": some} for it, some in lists.items()] + [{key: "new"}]


def quoted_whole(text, is_wanted, padding=""):
    return "\r\n".join(
        '"' + line.replace('"', '""') + '"' + padding if is_wanted(line) else line
        for line in text.splitlines()
    )


CSV = table().encode()
PADDED = [row | {"text": "x" * 400_000} for row in ROWS]
PARTS = {"out/part-0.csv": table(FIRST), "out/part-1.csv": table(SECOND_HALF, SWAPPED)}
FORMS = {
    **{f"bzip2 -{level}": bz2.compress(CSV, level) for level in (1, 5, 9)},
    "xz": lzma.compress(CSV),
    "lzma": lzma.compress(CSV, lzma.FORMAT_ALONE),
    "lz4": lz4.frame.compress(CSV),
    "zstd in two frames": zstandard.compress(CSV[:99]) + zstandard.compress(CSV[99:]),
    "zstd after a skippable frame": b"\x50\x2a\x4d\x18\1\0\0\0?" + zstandard.compress(CSV),
    "gzip twice": gzip.compress(gzip.compress(CSV)),
    "zip": zipped({"a.csv": CSV, "__MACOSX/._a.csv": b"\0\5\x16\7"}),
    "zip in gzip": gzip.compress(zipped(PARTS)),
    "tar": tar(PARTS | {"out/_SUCCESS": "", "out/.part-0.csv.crc": b"crc\0"}),
    "tar.gz in a zip": zipped({"data.tar": tar({"./a.json.gz": gzip.compress(CSV)}, "w:gz")}),
    "parquet in a tar": tar({"0.parquet": as_parquet(FIRST), "1.parquet": as_parquet(SECOND_HALF)}),
    "double colons": table().replace(",", "::"),
    "joined with marks": f"\ufeff{table(FIRST)}\ufeff{table(SECOND_HALF)}",
    "joined in another order": table(FIRST) + table(SECOND_HALF, SWAPPED),
    "joined with no last newline": table(FIRST).strip() + table(SECOND_HALF, SWAPPED),
    "joined in mid-line with a mark": f"{table(FIRST).strip()}\ufeff{table(SECOND_HALF, SWAPPED)}",
    "joined with other names and tabs": table(FIRST)
    + "asin\treviewerID\tunixReviewTime\toverall\n"
    + table(SECOND_HALF, SWAPPED, header=False, delimiter="\t"),
    "joined with another column": table(FIRST) + table(SECOND_HALF, ("5_stars", *SWAPPED)),
    "joined JSON": f"\ufeff{json.dumps(FIRST)}\ufeff{json.dumps(SECOND_HALF)}",
    "joined JSON lines": f"\ufeff{lines(FIRST)}\ufeff{lines(SECOND_HALF)}",
    "JSON under a comment": "// exported\n" + json.dumps(ROWS, indent=1),
    "an envelope": json.dumps({"total": 12, "meta": {"page": 1}, "data": ROWS, "tags": ["a"]}),
    "an indented envelope": json.dumps({"users": [{"a": 1}], "r": {"items": ROWS}}, indent=1),
    "a long envelope": json.dumps({"r": {"items": PADDED}, "next": None}),
    "an envelope with a row on each line": json.dumps({"n": 12, "data": ROWS}).replace(
        "}, ", "},\n"
    ),
    "an envelope that opens on a line of its own": json.dumps({"data": ROWS}).replace(
        '{"user', '\n{"user'
    ),
    "Mongo's shell": re.sub(r'("u\d+")(.*?)(17\d+)', r"ObjectId(\1)\2NumberLong(\3)", lines(ROWS)),
    "pages": lines([{"data": FIRST}, {"data": []}, {"data": SECOND_HALF}]),
    "a list of pages": json.dumps([{"data": FIRST}, {"data": SECOND_HALF}]),
    "search hits": json.dumps({"hits": {"hits": [{"_id": 1, "_source": it} for it in ROWS]}}),
    "wrapped lines": lines([{"offset": 7, "payload": it} for it in ROWS]),
    "reviews under their product": lines(grouped("product_id", {"rating": 3.3, "timestamp": 1})),
    "reviews under their user": json.dumps({"data": grouped("user_id", {})}, indent=1),
    "one long product a line": lines(
        grouped("product_id", {}, [it | {"text": "x" * 900_000} for it in ROWS])
    ),
    "rows quoted whole": quoted_whole(with_text("Small, but sturdy", 4), lambda it: '"' in it),
    "all lines quoted whole": quoted_whole(with_text('a "b"', 2, delimiter=";"), bool, ",,"),
    "keyed by id": json.dumps({f"r{n}": it for n, it in enumerate(ROWS)}),
    "Mongo, relaxed": lines([mongo(it, lambda time: iso_text(time * SECOND)) for it in ROWS]),
    "Mongo, legacy": json.dumps([mongo(it, lambda time: time * 1000) for it in ROWS]),
    "Mongo, canonical": lines([mongo(it, lambda t: {"$numberLong": f"{t}000"}) for it in ROWS]),
    "Python literals": lines([it | {"a": [True, None], "b": "it's"} for it in ROWS], repr),
    "Python 2 literals": lines(ROWS, repr).replace("{'", "{u'").replace("}", "L, 'a': '7L\\d'}"),
}


@pytest.mark.parametrize("form", FORMS)
def test_each_form_gives_the_same_reviews(read, form):
    assert read(FORMS[form], strict=True) == WANTED


@pytest.mark.parametrize("place", [0, 2, 4])
@pytest.mark.parametrize(
    "text",
    [
        "In short:\nlight, small, cheap, quiet, red",
        "a, b, c, d, e\nlight, small, cheap, 3, red",
        'Sold as "new", came scratched, sent back',
        'A screen of 5"',
        '"',
        "C:\\folder\\",
        'see \\"this\\",\n\nand that',
        "user_id,product_id,rating,timestamp\nis my header",
    ],
)
@pytest.mark.parametrize(
    "dialect",
    [
        {},
        {"doublequote": False, "escapechar": "\\", "quoting": csv.QUOTE_NONNUMERIC},  # Spark
        {"escapechar": "\\", "quoting": csv.QUOTE_NONE},  # MySQL
    ],
)
def test_no_text_disturbs_its_row(read, text, place, dialect):
    assert read(with_text(text, place, **dialect), strict=True) == WANTED


def test_two_stray_quotes_swallow_no_row(read):
    text = with_text("fine", 4).replace("fine", '"so good', 1).replace("fine", "ok", 2)
    assert read(text.replace("fine", 'it is 27"', 1)) == WANTED
    assert "line 2: a quotation mark opens here and closes on line 5" in read.notes


def test_movielens_colons_and_other_long_delimiters(read):
    text = table(header=False)
    assert read(text.replace(",", "::"), columns=COLUMNS) == WANTED
    assert (
        read(text.replace(",", "|~|").replace("u1|", '"u1"|'), columns=COLUMNS, delimiter="|~|")
        == WANTED
    )


def test_several_files_and_a_folder(read, write):
    names = [write(text, name) for name, text in PARTS.items()]
    names += write("", "out/_SUCCESS"), write(table([]), "out/part-2.csv")
    write(table(), "out/_temporary/part-0.csv")
    assert read(names) == read(["out"]) == WANTED
    assert "Read 2 files: out/part-0.csv, out/part-1.csv" in read.notes
    assert read(["out"], parts="*1.csv") == WANTED[6:]


@pytest.mark.parametrize(
    ("name", "content"),
    [("part-1.csv", "a,b\nc,d\n"), ("xab", table(SECOND_HALF, header=False))],
)
def test_a_part_with_no_header_is_not_left_out(read, write, name, content):
    write(table(FIRST), "out/part-0.csv")
    write(content, f"out/{name}")
    with pytest.raises(RingwatchError, match=f"out/{name} has no header"):
        read(["out"])


def test_a_named_file_is_never_left_out(read, write):
    with pytest.raises(RingwatchError, match="b has no header"):
        read([write(CSV, "a"), write("x,y\n", "b")])


def test_folders_that_are_named_after_a_column(read, write):
    write(as_parquet(FIRST), "out/market=de/part-0")
    write(lines(SECOND_HALF), "out/market=u%2Fs/part-0")
    assert [review.market for review in read(["out"])] == ["de"] * 6 + ["u/s"] * 6


def test_yelps_archive_gives_its_reviews_and_not_its_tips(read):
    def yelp(row, **more):
        ids = {"user_id": row["user_id"], "business_id": row["product_id"]}
        return ids | {"date": iso_text(row["timestamp"] * SECOND), **more}

    members = {
        "Dataset_User_Agreement.pdf": b"%PDF-1.5",
        "business.json": lines([{"business_id": "p0", "stars": 4, "hours": {"Monday": "9"}}] * 2),
        "tip.json": lines([yelp(it, compliment_count=0) for it in FIRST]),
        "review.json": lines([yelp(it, stars=it["rating"]) for it in ROWS]),
        "user.json": lines([{"user_id": "u0", "name": "U"}]),
    }
    assert read(tar(members, "w:gz"), strict=True) == WANTED
    assert all(f"export/{name}" in read.notes for name in members)
    assert len(read(tar(members), parts="*")) == 18


def test_a_part_that_only_lacks_ratings_is_read(read):
    members = {"a.csv": table(FIRST), "b.csv": table(SECOND_HALF, SWAPPED[:3])}
    assert read(zipped(members)) == WANTED[:6] + [it._replace(rating=None) for it in WANTED[6:]]


def test_an_envelope_names_its_place_and_counts_what_is_broken(read):
    pages = [{"data": [{"id": 1}, *FIRST]}, {"error": "too many"}, {"data": [*SECOND_HALF, 7]}]
    assert read(lines(pages)) == WANTED
    assert "under 'data'" in read.said and "Skipped 3 of 15" in read.notes
    two = json.dumps({"orders": FIRST, "reviews": SECOND_HALF})
    assert read(two, records="reviews") == WANTED[6:] and read(two, records="*") == WANTED
    with pytest.raises(RingwatchError, match=r"nothing at --records 'review'.*'orders', 'reviews'"):
        read(two, records="review")


def test_a_python_literal_is_never_evaluated(read):
    hostile = "{'user_id': open('made', 'w'), 'product_id': 1}\n{'a': " + "-" * 9999 + "1}\n"
    assert read(lines(ROWS, repr) + hostile) == WANTED
    assert "2 not_json" in read.notes and not Path("made").exists()


def with_password(archive):
    at = archive.index(b"PK\1\2") + 8
    return archive[:at] + b"\1" + archive[at + 1 :]


def nested(content, layers):
    return nested(gzip.compress(content), layers - 1) if layers else content


REFUSALS = {
    "zstd": (zstandard.compress(CSV)[:-5], "cut off"),
    "lz4": (lz4.frame.compress(CSV)[:-5], "cut off"),
    "bzip2": (bz2.compress(CSV)[:20] + bytes(99), "damaged"),
    "zip": (zipped(PARTS)[:-30], "cut off"),
    "tar, in a file": (tar(PARTS)[:600], "cut off"),
    "tar, between files": (tar(PARTS)[:1024], "cut off"),
    "tar, in a header": (tar(PARTS)[:1100], "cut off"),
    "tar.gz, in its checksum": (tar(PARTS, "w:gz")[:-4], "cut off"),
    "a long header": (tar({"a": CSV, "b" * 2**21: CSV}), "impossible size"),
    "layers": (nested(CSV, 6), "over 5 layers"),
    "a password": (with_password(zipped(PARTS)), "password"),
    "a workbook": (zipped({"[Content_Types].xml": ""}), "workbook.*save it as CSV"),
    "an empty zip": (zipped({}), "no file to read"),
    "only other files": (zipped({"a.csv": "x,y", "b.txt": "z"}), r"a\.csv has no header"),
    "7-Zip": (b"7z\xbc\xaf\x27\x1c\0\4", "7-Zip"),
    "a web page": ("<!DOCTYPE html><p>Sign in", "web page"),
    "colons": (table(header=False).replace(",", "::"), "begins 'u0', 'p0'.*--columns"),
    "other names": (table() + table(ROWS, SWAPPED).replace("product_id", "sku"), "second header"),
    "a later header with no time": (
        zipped({"a.csv": CSV, "b.csv": table() + table(ROWS, SWAPPED[:2])}),
        "second header on line 14.*no column for timestamp",
    ),
    "Shift JIS": (
        lines([ROWS[0] | {"a": "表示"}], lambda it: json.dumps(it, ensure_ascii=False)).encode(
            "cp932"
        ),
        "--encoding",
    ),
    "two lists": (json.dumps({"orders": ROWS, "reviews": ROWS}), "'orders' and .*--records"),
    "unknown keys": (json.dumps({"data": [{"by": 1, "of": 2}]}), "'data' have 'by'.*--fields"),
    "an envelope, cut": (json.dumps({"data": ROWS})[:-40], "cut off"),
    "a long envelope, cut": (json.dumps({"data": PADDED})[:-1], "cut off"),
    "columns": (json.dumps({key: {"0": ROWS[0][key]} for key in COLUMNS}), "orient='records'"),
    "lists": (json.dumps([list(row.values()) for row in ROWS]), "JSON with no objects"),
    "typed values": (lines([it | {"user_id": {"S": "u"}} for it in ROWS]), "object with 'S'"),
}


@pytest.mark.parametrize("case", REFUSALS)
def test_a_refusal_names_the_true_cause(read, case):
    content, cause = REFUSALS[case]
    with pytest.raises(RingwatchError, match=cause):
        read(content)


def test_what_must_be_spooled_is_bounded(read, monkeypatch):
    monkeypatch.setattr(streams, "MAX_SPOOLED_BYTES", 100)
    assert read(zipped(PARTS)) == WANTED
    with pytest.raises(RingwatchError, match="save it as a file of its own"):
        read(gzip.compress(zipped(PARTS)))


@pytest.mark.parametrize("pack", [zipped, lambda members: zstandard.compress(tar(members))])
def test_an_archive_is_streamed(read, pack):
    archive = pack({"a.csv": CSV + b"x" * 50_000_000})
    tracemalloc.start()
    try:
        assert read(archive) == WANTED and "too_large" in read.notes
        assert tracemalloc.get_traced_memory()[1] < 35_000_000
    finally:
        tracemalloc.stop()


def test_quotes_that_never_close_cost_one_pass(read):
    with pytest.raises(RingwatchError, match="quotation mark is out of place"):
        read(table() + 'a","b\n' * 30_000)


@pytest.mark.parametrize("ending", ["\n", "\r\n", " \t\n"])
@pytest.mark.parametrize(
    ("before", "after", "line"),
    [
        (table(FIRST), table(SECOND_HALF, header=False) + "u,p,5,never", 14),
        (lines(FIRST), lines(SECOND_HALF) + "{}", 13),
        (json.dumps(FIRST)[:-1] + ",", json.dumps([*SECOND_HALF, 7])[1:], 1),
    ],
    ids=["table", "lines", "array"],
)
def test_a_run_of_blank_lines_is_skipped_and_counted(
    read, monkeypatch, before, after, line, ending
):
    monkeypatch.setattr(reader, "BLOCK_CHARACTERS", 40_000)
    monkeypatch.setattr(filler, "MOST_BLANK_LINES", 150_000)
    assert read(ending * 100_000 + before + ending * 300_000 + after) == WANTED
    assert f"at line {400_000 + line}:" in read.notes


@pytest.mark.parametrize(
    "content",
    [
        table() + "\n" * 2_200_000,
        "[" + " " * 2_200_000,
        table() + ",,,\n" * 20_000,
        table() + ("\n" * 5000 + "u,p,5,1717200000\n") * 9,
        lines() + " " * 3_200_000,
    ],
    ids=["lines", "array", "empty cells", "scattered", "one line"],
)
def test_a_file_that_is_nearly_all_filler_is_refused(read, monkeypatch, content):
    monkeypatch.setattr(filler, "MOST_BLANK_LINES", 10_000)
    monkeypatch.setattr(filler, "MOST_FILLER_CHARACTERS", 2_000_000)
    with pytest.raises(RingwatchError, match="blank lines or spaces, and little else"):
        read(content)
