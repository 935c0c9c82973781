"""One file, once it is unpacked: its text, and what the user should know about it."""

import codecs
import io
import re

from ringwatch.errors import RingwatchError
from ringwatch.files.opening.streams import Stream

_UNREADABLE = {
    rb"\xd0\xcf\x11\xe0": "an .xls workbook, or one with a password: save it as CSV or .xlsx",
    rb"7z\xbc\xaf\x27\x1c": "a 7-Zip archive: unpack it",
    rb"Rar!\x1a\x07": "a RAR archive: unpack it",
    rb"\x1f\x9d": "packed with compress: unpack it",
    rb"\xff\x06\0\0sNaPpY|\x82SNAPPY\0": "packed with Snappy: unpack it",
    rb"%PDF-": "a PDF document",
    rb"SQLite format 3\0": "an SQLite database: export the table as CSV",
    rb"Obj\x01": "Avro: export it as CSV, JSON or Parquet",
    rb"ORC[\0-\x1f]": "ORC: export it as CSV, JSON or Parquet",
    rb"ARROW1\0": "Arrow or Feather: export it as CSV, JSON or Parquet",
    rb"\x80[\x02-\x05]": "a Python pickle, which is never loaded: export it as CSV",
    rb"version https://git-lfs": "a Git LFS pointer, not the file itself: run git lfs pull",
    rb"(?i)(\xef\xbb\xbf)?\s*<(!doctype html|html)": "a web page, perhaps of a failed download",
    rb"(\xef\xbb\xbf)?\s*<\?xml": "XML: export it as CSV or JSON",
}
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_FALLBACK = "ringwatch-windows-1252"
_MOST_NOTES = 10


class OtherFileError(RingwatchError):
    """A file that is not of the kind sought. In a folder or an archive, it can be left out."""

    fatal = True
    """Whether it stops the run if the user named it, or a part like it was read."""

    def __init__(self, cause: str, advice: str = "", is_data: bool = False) -> None:
        super().__init__(f"{cause}{advice}")
        self.cause, self.is_data = cause, is_data


class EmptyFileError(OtherFileError):
    """A file with no rows to read."""

    fatal = False


class OtherSheetError(OtherFileError):
    """A sheet that is left out of a workbook in which another was read."""

    fatal = False


class Source:
    """One unpacked file, with its name for messages and the notes that reading it gives rise to."""

    def __init__(
        self, name: str, stream: Stream, encoding: str, inside: str, is_sheet: bool = False
    ) -> None:
        self.name, self.stream, self._encoding = name, stream, encoding
        self.inside = inside
        """Its place in a folder or an archive, if it was found in one."""
        self.is_sheet = is_sheet
        """Whether it is a workbook's sheet, whose cells come as CSV."""
        self.form = ""
        """How it was taken, in a few words."""
        self.guessed_encoding = False
        self.notes: list[str] = []

    @property
    def is_parquet(self) -> bool:
        """Whether it opens as a Parquet file does."""
        return self.stream.head.startswith(b"PAR1")

    def note(self, line: int, text: str) -> None:
        """Keep a note about a line, unless there are ten already."""
        if len(self.notes) < _MOST_NOTES:
            self.notes.append(f"{self.name}, line {line}: {text}")

    def text(self) -> io.TextIOWrapper:
        """Its text, with line endings as they are. It raises for a known format that cannot be
        read.
        """
        head, content = self.stream.head, self.stream.buffered()
        for magic, what in _UNREADABLE.items():
            if re.match(magic, head):
                raise OtherFileError(f"{self.name} is {what}")
        marked = next((name for mark, name in _MARKS.items() if head.startswith(mark)), None)
        if encoding := marked or self._encoding or self._wide_encoding():
            # A stray byte in a review's text must not cost the file. In an id, it costs the row.
            errors = "surrogateescape" if encoding == "utf-8-sig" else "strict"
            return io.TextIOWrapper(content, encoding, errors, newline="")
        codecs.register_error(_FALLBACK, self._as_windows)
        return io.TextIOWrapper(content, "utf-8", _FALLBACK, newline="")

    def _wide_encoding(self) -> str | None:
        head = self.stream.head
        even, odd = head[::2].count(0), head[1::2].count(0)
        if 10 * (even + odd) <= len(head):
            return None
        if 5 * min(even, odd) > max(even, odd):
            raise OtherFileError(
                f"{self.name} does not look like text", "; if it is, pass --encoding"
            )
        return "utf-16-be" if even > odd else "utf-16-le"

    def _as_windows(self, error: UnicodeError) -> tuple[str, int]:
        assert isinstance(error, UnicodeDecodeError)
        self.guessed_encoding = True
        byte = bytes(error.object[error.start : error.start + 1])
        return byte.decode("cp1252", "ignore") or byte.decode("latin-1"), error.start + 1
