"""Any bytes give a result or a clear error, never a traceback or a hang."""

import bz2
import csv
import gzip
import io
import json
import lzma
import os
import tarfile
import zipfile

import lz4.frame
import pyarrow
import pytest
import zstandard
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from pyarrow import parquet

from ringwatch.errors import RingwatchError
from ringwatch.files.edges import read_edges
from ringwatch.files.members import read_allowlist, read_labels

seeded = settings(
    max_examples=int(os.environ.get("RINGWATCH_TEST_EXAMPLES", "150")),
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)

HEADER = "user_id,product_id,rating,timestamp"
ROWS = [
    {"user_id": f"u{n}", "product_id": n, "rating": 4.5, "timestamp": 1717200000} for n in range(4)
]
CSV = HEADER + "".join("\n" + ",".join(map(str, row.values())) for row in ROWS)
TOKENS = [
    *"\n\n\r,,;\t \"'\\{}[]:#%\0\ufeff\x1b-.0é", "::", "\r\n", "user_id", "product_id", "timestamp",
    "label", "parent_id", "market", "left", "right", "1717200000", "20240606.0", "1e+999", "1.0",
    "NULL", "9" * 5000, "²", "٣", '{"$date":', '{"$oid":', "NaN", HEADER,
    "%%MatrixMarket coordinate",
]  # fmt: skip
TEXTS = [
    "",
    CSV,
    "1 2 {}\n3 4 {'a': 1}\n",
    "user_id,label\na,1\n",
    json.dumps(ROWS),
    json.dumps({"data": {"items": ROWS}}, indent=1),
    *("\n".join(map(dump, ROWS)) for dump in (json.dumps, repr)),
]


def as_tar(content):
    with tarfile.open(fileobj=(file := io.BytesIO()), mode="w") as archive:
        header = tarfile.TarInfo("é.csv")
        header.size = len(content)
        archive.addfile(header, io.BytesIO(content))
    return file.getvalue()[:3072]


def as_zip(content):
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        archive.writestr(zipfile.ZipInfo("a.csv"), content, zipfile.ZIP_DEFLATED)
    return file.getvalue()


def as_parquet(_):
    parquet.write_table(pyarrow.Table.from_pylist(ROWS), file := io.BytesIO())
    return file.getvalue()


PACKERS = [
    lambda content: gzip.compress(content, mtime=0), bz2.compress, lzma.compress,
    zstandard.compress, lz4.frame.compress, as_tar, as_zip, as_parquet,
]  # fmt: skip


@st.composite
def damaged(draw, whole, pieces):
    content = draw(whole)
    for _ in range(draw(st.integers(0, 6))):
        at, piece = draw(st.integers(0, len(content))), draw(pieces)
        content = (
            content[:at] + piece + content[at + draw(st.sampled_from([0, 1, len(piece), 30])) :]
        )
    return content


texts = damaged(st.sampled_from(TEXTS), st.lists(st.sampled_from(TOKENS), max_size=5).map("".join))
encoded = st.builds(str.encode, texts, st.sampled_from(["utf-8", "utf-8", "utf-8-sig", "utf-16"]))
packed = st.builds(lambda pack, content: pack(content), st.sampled_from(PACKERS), encoded)
keys = st.sampled_from([*ROWS[0], "parent_id", "market", "action", "data", "$date", "$numberLong"])
values = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.sampled_from(TOKENS),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(keys, inner, max_size=3),
    max_leaves=5,
)
objects = st.lists(st.dictionaries(keys, values, max_size=2).map(ROWS[0].__or__), max_size=4)
CONTENTS = {
    "text": encoded,
    "bytes": st.binary() | damaged(encoded, st.binary(max_size=4)),
    "archives": damaged(packed, st.binary(max_size=4)),
    "values": objects.map(lambda rows: "\n".join(map(json.dumps, rows)).encode()),
}


@pytest.mark.parametrize("kind", CONTENTS)
@seeded
@given(data=st.data())
def test_every_reader_gives_a_result_or_a_clear_error(read, write, kind, data):
    path = write(data.draw(CONTENTS[kind]))
    for reader in (lambda path: read([path]), read_edges, read_allowlist, read_labels):
        try:
            result = reader(path)
        except RingwatchError as error:
            assert path in str(error) and str(error).replace("\n", "").isprintable()
        else:
            assert len(result) > 0


ids = st.text("ab,;\t \"'\\\n\r|é", min_size=1, max_size=6).map("x{}x".format)


@seeded
@given(
    rows=st.lists(st.tuples(ids, ids, st.text('ab ,;"\\\n\r')), min_size=1, max_size=6),
    order=st.permutations(range(4)),
    delimiter=st.sampled_from(",;\t|"),
    quoting=st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
)
def test_any_valid_csv_is_read_as_it_was_written(read, rows, order, delimiter, quoting):
    table = [("user_id", "product_id", "text", "timestamp")]
    table += [(*row, 1717200000 + n) for n, row in enumerate(rows)]
    writer = csv.writer(text := io.StringIO(), delimiter=delimiter, quoting=quoting)
    writer.writerows([row[place] for place in order] for row in table)
    reviews = read(text.getvalue(), strict=True)
    assert [(it.user, it.product) for it in reviews] == [row[:2] for row in rows]
