"""From a path or standard input to text: compression and encodings."""

import bz2
import codecs
import contextlib
import gzip
import io
import lzma
import sys
import zlib
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, BinaryIO, cast

from ringwatch.errors import RingwatchError

STANDARD_INPUT = "-"

_HEAD = 4096
_UNPACKERS: dict[bytes, Callable[[BinaryIO], Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh91AY": bz2.open,
    b"\xfd7zXZ\0": lzma.open,
}
_UNREADABLE = {
    b"PK\x03\x04": "a zip archive or a workbook: unpack it, or save it as CSV",
    b"\xd0\xcf\x11\xe0": "an Excel workbook: save it as CSV",
    b"\x28\xb5\x2f\xfd": "packed with Zstandard: pipe it through zstdcat, and give - as the file",
}
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_FALLBACK = "ringwatch-windows-1252"


class _Rewound(io.RawIOBase):
    """A stream with its first bytes put back. A pipe cannot seek."""

    def __init__(self, head: bytes, rest: BinaryIO) -> None:
        self._head, self._rest = io.BytesIO(head), rest

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        return self._head.readinto(buffer) or cast(int, cast(Any, self._rest).readinto(buffer))


class Source:
    def __init__(self, name: str, file: BinaryIO, encoding: str) -> None:
        self.name, self.file, self._encoding = name, file, encoding
        self.guessed_encoding = False
        self._head, self.content = _peek(file)
        for magic, unpack in _UNPACKERS.items():
            if self._head.startswith(magic):
                self._head, self.content = _peek(unpack(self.content))
        for magic, what in _UNREADABLE.items():
            if self._head.startswith(magic):
                raise RingwatchError(f"{name} is {what}")

    @property
    def is_parquet(self) -> bool:
        return self._head.startswith(b"PAR1")

    def text(self) -> io.TextIOWrapper:
        """Lines keep their endings, whichever those are."""
        marked = next((name for mark, name in _MARKS.items() if self._head.startswith(mark)), None)
        if encoding := marked or self._encoding or self._wide_encoding():
            # A stray byte in a review's text must not cost the file. In an id, it costs the row.
            errors = "surrogateescape" if encoding == "utf-8-sig" else "strict"
            return io.TextIOWrapper(self.content, encoding, errors, newline="")
        codecs.register_error(_FALLBACK, self._as_windows)
        return io.TextIOWrapper(self.content, "utf-8", _FALLBACK, newline="")

    def _wide_encoding(self) -> str | None:
        even, odd = self._head[::2].count(0), self._head[1::2].count(0)
        if 10 * (even + odd) <= len(self._head):
            return None
        if 5 * min(even, odd) > max(even, odd):
            raise RingwatchError(f"{self.name} does not look like text; if it is, pass --encoding")
        return "utf-16-be" if even > odd else "utf-16-le"

    def _as_windows(self, error: UnicodeError) -> tuple[str, int]:
        assert isinstance(error, UnicodeDecodeError)
        self.guessed_encoding = True
        byte = bytes(error.object[error.start : error.start + 1])
        return byte.decode("cp1252", "ignore") or byte.decode("latin-1"), error.start + 1


@contextlib.contextmanager
def opened(path: str, encoding: str = "") -> Iterator[Source]:
    """Whatever goes wrong with the file, also while it is read, is a `RingwatchError`."""
    name = "standard input" if path == STANDARD_INPUT else path
    try:
        if path == STANDARD_INPUT:
            yield Source(name, sys.stdin.buffer, encoding)
        else:
            with Path(path).open("rb") as file:
                yield Source(name, file, encoding)
    except (EOFError, zlib.error, lzma.LZMAError, gzip.BadGzipFile) as error:
        raise RingwatchError(f"{name} is damaged or cut off: {error}") from None
    except UnicodeError as error:
        raise RingwatchError(f"cannot decode {name}; see --encoding: {error}") from None
    except OSError as error:
        raise RingwatchError(f"cannot read {name}: {error.strerror or error}") from None


def _peek(stream: BinaryIO) -> tuple[bytes, BinaryIO]:
    head = stream.read(_HEAD)
    return head, cast(BinaryIO, io.BufferedReader(_Rewound(head, stream), 2**16))
