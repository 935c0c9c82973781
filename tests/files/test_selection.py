"""`--where`, and the notes that point to it."""

import io
import json
import shlex

import pyarrow as pa
import pytest
from pyarrow import csv, parquet

from ringwatch.errors import RingwatchError
from ringwatch.files.columnar import reader
from ringwatch.settings import Reading
from support.tools import ringwatch

parse = Reading.__dataclass_fields__["where"].metadata["parse"]


@pytest.fixture(autouse=True)
def both_readers(monkeypatch):
    monkeypatch.setattr(reader, "SAMPLE_RECORDS", 7)


def rows(**columns):
    """30 rows, by the users 0 to 29. Each column's values repeat in turn."""
    return [
        {"user_id": f"u{n}", "product_id": "p", "timestamp": 1717200000 + n}
        | {name: values[n % len(values)] for name, values in columns.items()}
        for n in range(30)
    ]


def lines(rows):
    return "".join(json.dumps(row) + "\n" for row in rows)


def written(write_table):
    def form(rows):
        write_table(pa.Table.from_pylist(rows), file := io.BytesIO())
        return file.getvalue()

    return form


table = written(csv.write_csv)
every_form = pytest.mark.parametrize(
    "form", [table, lines, json.dumps, written(parquet.write_table)]
)


def users(reviews):
    return [int(review.user[1:]) for review in reviews]


@every_form
@pytest.mark.parametrize(
    ("where", "kept"),
    [
        ("Status=approved", [0]),
        ("status=approved,status=on hold, or so", [0, 1]),
        ("status!=approved", [1, 2]),
        ("status=", [2]),
        ("status!=,verified=FALSE", [1]),
        ("shop=2", [1, 2]),
    ],
)
def test_rows_are_chosen(read, form, where, kept):
    statuses = ["Approved", "On hold, or so", None]
    content = form(rows(status=statuses, verified=[True, False, False], shop=[1.5, 2.0, 2.0]))
    assert users(read(content, where=parse(where))) == [n for n in range(30) if n % 3 in kept]
    assert f"left out {30 - 10 * len(kept)} of 30 rows" in read.notes


@every_form
def test_other_events_are_not_broken_rows(read, form):
    events = rows(action=["rate", "view", "view"], product_id=["p", None, None])
    assert len(read(form(events), where=parse("action=rate"), strict=True)) == 10


@every_form
def test_a_request_to_erase_is_always_read(read, form):
    events = rows(status=["ok"], action=["post"])
    events.append(events[-1] | {"user_id": "u0", "status": None, "action": "erase"})
    assert users(read(form(events), where=parse("status=ok"))) == [*range(1, 30)]


@every_form
def test_a_slip_is_named(read, form):
    content = form(rows(status=["ok", "spam"]))
    with pytest.raises(RingwatchError, match=r"'staus', which --where names.*you mean status"):
        read(content, where=parse("staus!=spam"))
    with pytest.raises(RingwatchError, match=r"No row's 'status' is 'okay'.*'ok', 'spam'"):
        read(content, where=parse("status=okay"))
    assert len(read(content, where=parse("status!=spma"))) == 30 and "is 'spma'" in read.notes


def test_nested_keys_and_folders(read, write):
    assert len(read(lines(rows(meta=[{"live": 1}, {}])), where=parse("meta.live=1"))) == 15
    for year in (2023, 2024):
        write(table(rows()), f"in/year={year}/part-0.csv")
    assert len(read(["in"], where=parse("year=2024"))) == 30


@every_form
@pytest.mark.parametrize(
    "column",
    [
        {"is_deleted": [False, None, True]},
        {"deletedAt": [it for day in range(10, 20) for it in (None, None, f"2024-07-{day}")]},
        {"Review Status": ["Published", "Pending", "Rejected by staff"]},
        {"published": [1, 1, 0]},
        {"event_type": ["ReviewCreated", "ReviewEdited", "ReviewDeleted"]},
    ],
)
def test_reviews_that_were_taken_down_are_read_and_the_note_leaves_them_out(read, form, column):
    assert len(read(form(rows(**column)))) == 30 and "marks 10 rows as deleted" in read.notes
    (where,) = shlex.split(read.notes.partition("--where")[2])
    assert users(read(["export"], where=parse(where))) == [n for n in range(30) if n % 3 < 2]
    assert "marks" not in read.notes


def test_the_flag_the_variable_and_the_file(write):
    def said(*flags, **options):
        return ringwatch(
            "scan", write(lines(rows(a=[1, 2, 3], b=[True, False]))), *flags, **options
        ).stderr

    assert "Reviews: 5." in said("--where", "a=1", "--where", "b=true")
    assert "Reviews: 20." in said(env={"RINGWATCH_WHERE": "a=1,a=2"})
    config = "--config", write("[where]\na = [1, 2]\nb = false", "r.toml")
    assert "Reviews: 10." in said(*config) and "which named b" in said(*config, "--where=a=3")
    assert all("COLUMN=VALUE" in said("--where", it) for it in ("a", "a>=2", "=1"))
