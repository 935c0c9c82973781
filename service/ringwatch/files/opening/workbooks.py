"""An Excel workbook's sheets, each as CSV, so that all that is done for a table holds for them.

openpyxl streams a sheet. calamine is faster, but allocates the whole rectangle between a sheet's
corners, and aborts the process when one stray cell makes that too large.
"""

import contextlib
import csv
import io
import warnings
import zipfile
from collections.abc import Iterator
from datetime import date
from itertools import chain, islice
from typing import IO, Any

from ringwatch.errors import RingwatchError
from ringwatch.files.opening.source import OtherFileError
from ringwatch.files.opening.streams import file_of
from ringwatch.text import visible

MAX_HELD_BYTES = 2**30
"""Of the parts that are not streamed, of which the shared strings are the largest."""

_OFFICE = {"[Content_Types].xml", "META-INF/manifest.xml"}
_HEAD_ROWS, _ROWS_AT_ONCE = 100, 500
_LAST_ROW = 2**21  # twice Excel's
_EXACT_BELOW = 2**53

# It warns of the styles and extensions that it would lose in saving, and of cells that it reports.
warnings.filterwarnings("ignore", module=r"openpyxl\.")


def is_document(archive: zipfile.ZipFile) -> bool:
    """Whether a zip archive is an office document, such as a workbook."""
    return not _OFFICE.isdisjoint(archive.namelist())


def sheets_of(name: str, archive: zipfile.ZipFile) -> Iterator[tuple[str, IO[bytes]]]:
    """Each title, and its cells in UTF-8 with commas. A line's number is its row's."""
    from openpyxl import load_workbook  # which is slow to import

    parts = {it.filename: it.file_size for it in archive.infolist()}
    if not any(part.startswith("xl/workbook") and part.endswith(".xml") for part in parts):
        raise OtherFileError(
            f"{name} is a document, or another kind of workbook", ": save it as CSV or .xlsx"
        )
    held = (size for part, size in parts.items() if part.endswith(".xml") and "sheets/" not in part)
    if max(held) > MAX_HELD_BYTES:
        raise RingwatchError(f"{name} has more text than can be held in memory: save it as CSV")
    with _explained(name):
        book = load_workbook(archive.fp, read_only=True, data_only=True, keep_links=False)
    with contextlib.closing(book):
        if not book.worksheets:  # as it seems in the Strict variant of the format
            raise OtherFileError(f"{name} has no sheet that can be read", ": save it as CSV")
        for sheet in book.worksheets:
            yield sheet.title, file_of(_csv_of(name, sheet))


def _csv_of(name: str, sheet: Any) -> Iterator[bytes]:
    with _explained(name):
        sheet.reset_dimensions()  # many programs state a wrong size, which would cut the sheet
        rows = map(_texts_of, islice(cells := sheet.iter_rows(), _LAST_ROW))
        blank = 0
        while (first := next(rows, None)) == []:
            blank += 1
        head = [first or [], *islice(rows, _HEAD_ROWS)]
        # The header is among these rows, so no cell further right is in one of its columns.
        width = max(map(len, head))
        fitted = (row and (row + [""] * width)[:width] for row in chain(head, rows))
        yield b"\n" * blank
        while some := list(islice(fitted, _ROWS_AT_ONCE)):
            csv.writer(text := io.StringIO(), lineterminator="\n").writerows(some)
            yield text.getvalue().encode(errors="replace")
        if next(cells, None) is not None:
            raise ValueError("it has more rows than a sheet can")


def _texts_of(cells: tuple[Any, ...]) -> list[str]:
    filled = {cell.column - 1: _text_of(cell) for cell in cells if cell.value is not None}
    return [filled.get(place, "") for place in range(max(filled, default=-1) + 1)]


def _text_of(cell: Any) -> str:
    value = cell.value
    if isinstance(value, str):
        return value.strip().replace("\n", " ").replace("\r", " ")
    if isinstance(value, date):
        return value.isoformat()
    if type(value) is float and value.is_integer():
        if abs(value) >= _EXACT_BELOW:
            return f"{value:.1f}"  # as an id, this is known to be rounded
        value = int(value)
    if type(value) is int and not (shown := cell.number_format).strip("0"):
        return str(value).zfill(len(shown))  # the format 00000 shows 123 as 00123
    return str(value)


@contextlib.contextmanager
def _explained(name: str) -> Iterator[None]:
    try:
        yield
    except Exception as error:  # openpyxl has no error of its own for most damage
        cause = visible(str(error.__cause__ or error))[:200]
        raise RingwatchError(f"{name} is not readable as a workbook: {cause}") from None
