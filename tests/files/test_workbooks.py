"""Excel workbooks: which sheets are read, and what their cells become."""

import gzip
import io
import re
import zipfile
from datetime import date, datetime, timedelta

import pytest
from openpyxl import Workbook
from openpyxl.utils.datetime import CALENDAR_MAC_1904

from ringwatch.errors import RingwatchError
from ringwatch.events.review import Review
from ringwatch.files.edges import read_edges
from ringwatch.files.members import read_allowlist, read_labels
from ringwatch.files.opening import workbooks
from ringwatch.units import iso_time, microseconds_of

HEADER = ["User ID", "Product ID", "Rating", "Timestamp", "Text"]
NOON = datetime.fromisoformat("2024-06-01T12:00:07")
TEXTS = ['a "b",\nc', "C:\\", None, '\\"', "{}"]
ROWS = [
    [7001 + n, f"p{n % 3}", n % 5 + 0.5, NOON + timedelta(hours=n), TEXTS[n % 5]]
    for n in range(120)
]
WANTED = [Review(microseconds_of(t), str(u), p, r, False, "default") for u, p, r, t, _ in ROWS]
SUMMARY = [["Exported", NOON, "by", "me"], ["Reviews", 120]]


def book(edit=lambda _: None, **sheets):
    made = Workbook()
    made.remove(made.active)
    for title, rows in sheets.items():
        sheet = made.create_sheet(title)
        for row in rows:
            sheet.append(row)
    edit(made)
    made.save(file := io.BytesIO())
    return file.getvalue()


def with_xml(content, pattern, replacement):
    with zipfile.ZipFile(io.BytesIO(content)) as old, zipfile.ZipFile(io.BytesIO(), "w") as new:
        for part in old.namelist():
            new.writestr(part, re.sub(pattern, replacement, old.read(part).decode()))
        file = new.fp
    return file.getvalue()


def test_the_sheet_with_reviews_is_found_under_its_title(read):
    rows = [[], ["{June's} reviews"], [], *([None, *row] for row in [HEADER, *ROWS])]
    content = book(Sheet1=SUMMARY, Sheet2=rows, Sheet3=[])
    for packed in (content, gzip.compress(content)):
        assert read(packed, strict=True, delimiter=";", encoding="utf-16") == WANTED
    assert "export/Sheet2: a sheet, from its header on line 4" in read.said
    assert "Left out: export/Sheet1" in read.notes and "Sheet3" not in read.notes


def test_sheets_are_read_together_or_chosen(read, write):
    orders = [["user_id", "product_id", "timestamp", "price"], ["u", "p", NOON, 9]]
    content = book(May=[HEADER, *ROWS[:50]], June=[HEADER, *ROWS[50:]], Orders=orders)
    assert read(content) == WANTED and "Left out: export/Orders" in read.notes
    assert read(content, parts="June") == WANTED[50:]
    write(content, "in/market=de/a.xlsx")
    assert [it.market for it in read(["in"], parts="*.xlsx")] == ["de"] * 121


def test_a_wrong_size_a_far_cell_and_the_1904_calendar_change_nothing(read):
    def edit(made):
        made.epoch = CALENDAR_MAC_1904
        made["A"]["H3"] = made["A"]["XFD110"] = "see me"

    content = with_xml(book(edit, A=[HEADER, *ROWS]), 'dimension ref="[^"]*', 'dimension ref="A1')
    assert read(content, strict=True) == WANTED


def test_what_cells_become(read):
    def edit(made):
        made["A"]["A2"].number_format = "00000"

    day = date(2024, 6, 1)
    rows = [[123, "007", True, day], [901943132206, 1e15, 4, "June 2, 2024"], ["u", "p", 5, "?"]]
    reviews = read(book(edit, A=[HEADER, *rows, [1.2345678901234568e17, "p", 5, day]]))
    assert [it[:3] for it in reviews] == [
        (iso_time("2024-06-01"), "00123", "007"),
        (iso_time("2024-06-02"), "901943132206", "1000000000000000"),
    ]
    assert "bad_timestamp, at line 4" in read.notes and "line 5: a spreadsheet has" in read.notes


def test_labels_allowlists_and_edges(write):
    users = [["user_id", "label"], [7001, True], [7002, 0]]
    assert read_labels(write(book(A=SUMMARY, B=users))) == ({"7001": True, "7002": False}, False)
    assert read_edges(write(book(A=[HEADER, *ROWS]))).right == ["p0", "p1", "p2"]
    with pytest.raises(RingwatchError, match="both export/Allowed and export/Banned"):
        read_allowlist(write(book(Allowed=users, Banned=users)))


@pytest.mark.parametrize(
    ("pattern", "replacement", "cause"),
    [
        ("User ID", "Who", "export/A has no header.*'Who'.*--fields"),
        ("</sheetData>.*", "", "not readable as a workbook"),
        ("<v>7100</v>", "<v>x</v>", "not readable as a workbook"),
        ('<row r="121"', '<row r="999999999999"', "more rows than a sheet can"),
        ("<sheetData>.*</sheetData>", "", "export has no rows"),
    ],
)
def test_a_refusal_names_the_cause(read, monkeypatch, pattern, replacement, cause):
    monkeypatch.setattr(workbooks, "_LAST_ROW", 1000)
    with pytest.raises(RingwatchError, match=cause):
        read(with_xml(book(A=[HEADER, *ROWS]), f"(?s){pattern}", replacement))


def test_a_named_workbook_is_never_left_out(read, write):
    paths = [write(book(A=[HEADER, *ROWS]), "a"), write(book(A=SUMMARY, B=SUMMARY), "b")]
    with pytest.raises(RingwatchError, match="b has no sheet to read\n  b/A has no header"):
        read(paths)


def test_what_is_held_in_memory_is_bounded(read, monkeypatch):
    monkeypatch.setattr(workbooks, "MAX_HELD_BYTES", 100)
    with pytest.raises(RingwatchError, match="held in memory"):
        read(book(A=[HEADER, *ROWS]))
