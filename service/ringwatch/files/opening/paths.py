"""From paths to the files that they stand for, through folders, archives and compression."""

import contextlib
import re
import sys
from collections.abc import Callable, Iterator, Sequence
from fnmatch import fnmatchcase
from pathlib import Path

from ringwatch.errors import RingwatchError
from ringwatch.files.opening.archives import (
    Entries,
    is_tar,
    is_zip,
    opened_zip,
    tar_members,
    zip_members,
)
from ringwatch.files.opening.folders import files_in, is_data, is_hidden
from ringwatch.files.opening.source import EmptyFileError, OtherFileError, OtherSheetError, Source
from ringwatch.files.opening.streams import Stream, explained, unpacked
from ringwatch.files.opening.workbooks import is_document, sheets_of
from ringwatch.settings import Reading
from ringwatch.text import listed, visible

STANDARD_INPUT = "-"
MAX_LAYERS = 5

_CAUSES_SHOWN = 8


class Files:
    """Calls `read` for each file under some paths. It leaves out the parts that are of another
    kind.
    """

    def __init__(self, reading: Reading, read: Callable[[Source], None]) -> None:
        self._reading, self._read = reading, read
        self._kinds_read: set[str] = set()
        self._others: list[tuple[str, OtherFileError]] = []
        self._unwanted: list[str] = []

    def read(self, paths: Sequence[str]) -> list[str]:
        """Read all the files, and return notes on those that were left out."""
        for path in paths:
            known = len(self._others)
            self._path(path)
            others = self._others[known:]
            if len(paths) > 1 and others and others[0][0] == _name_of(path) and others[0][1].fatal:
                raise others[0][1]
        for name, error in self._others:
            if error.is_data or (error.fatal and kind_of(name) in self._kinds_read):
                raise error
        if not self._kinds_read:
            raise self._nothing_in(paths)
        return self._left_out()

    def _path(self, path: str) -> None:
        with explained(_name_of(path)):
            if path not in (STANDARD_INPUT, "") and Path(path).is_dir():
                for part in files_in(Path(path)):
                    inside = part.relative_to(path).as_posix()
                    self._file(f"{path.rstrip('/')}/{inside}", inside)
            else:
                self._file(path, "")

    def _file(self, path: str, inside: str) -> None:
        with _bytes_of(path) as stream:
            self._stream(_name_of(path), inside, stream, 0)

    def _stream(self, name: str, inside: str, stream: Stream, layers: int) -> None:
        """`inside` is its place in a folder or an archive. A file that the user named has none."""
        if layers > MAX_LAYERS:
            raise RingwatchError(f"{name} is packed over {MAX_LAYERS} layers deep: unpack it")
        try:
            if inside and not self._reading.parts and not is_data(inside):
                self._unwanted += [name] * bool(stream.head)
            elif content := unpacked(stream):
                self._stream(name, inside, content, layers + 1)
            elif is_zip(stream):
                with opened_zip(name, stream) as archive:
                    if not is_document(archive):
                        self._members(name, zip_members(name, archive), layers)
                    else:
                        self._sheets(name, inside, sheets_of(name, archive))
            elif is_tar(stream):
                self._members(name, tar_members(stream), layers)
            elif inside and not self._is_chosen(inside):
                self._unwanted.append(name)
            else:
                self._read(Source(name, stream, self._reading.encoding, inside))
                self._kinds_read.add(kind_of(name))
        except OtherFileError as error:
            self._others.append((name, error.with_traceback(None)))

    def _members(self, name: str, members: Entries, layers: int) -> None:
        for member, file in members:
            if not is_hidden(member):
                with explained(inner := f"{name}/{visible(member)}"):
                    self._stream(inner, member or "?", Stream(file), layers + 1)

    def _sheets(self, name: str, inside: str, sheets: Entries) -> None:
        """Unlike numbered files, Sheet1 and Sheet2 need not be parts of one export."""
        others: list[tuple[str, OtherFileError]] = []
        is_read = False
        for title, file in sheets:
            sheet, place = f"{name}/{visible(title)}", f"{inside}/{title}".lstrip("/") or "?"
            if not self._is_chosen(place) and not (inside and self._is_chosen(inside)):
                self._unwanted.append(sheet)
                continue
            try:
                self._read(Source(sheet, Stream(file), "utf-8", place, is_sheet=True))
                is_read = True
            except OtherFileError as error:
                others += [(sheet, error.with_traceback(None))] * error.fatal
        if is_read:
            self._kinds_read.add(kind_of(name))
            self._others += [(sheet, OtherSheetError(error.cause)) for sheet, error in others]
        elif len(others) == 1:
            raise others[0][1]
        elif others:
            causes = "".join(f"\n  {error}" for _, error in others[:_CAUSES_SHOWN])
            raise OtherFileError(f"{name} has no sheet to read", causes)
        elif not self._reading.parts:
            raise EmptyFileError(f"{name} has no rows to read")

    def _is_chosen(self, inside: str) -> bool:
        pattern = self._reading.parts or "*"
        return fnmatchcase(inside, pattern) or fnmatchcase(inside, f"*/{pattern}")

    def _nothing_in(self, paths: Sequence[str]) -> RingwatchError:
        if len(self._others) == 1:
            return self._others[0][1]
        causes = "".join(f"\n  {error}" for _, error in self._others[:_CAUSES_SHOWN])
        if not causes and self._unwanted:
            causes = f", only {listed(self._unwanted, _CAUSES_SHOWN)}; see --parts"
        where = listed(list(map(_name_of, paths)), 3)
        return RingwatchError(f"there is no file to read in {where}{causes}")

    def _left_out(self) -> list[str]:
        notes = [f"Left out: {error.cause}" for _, error in self._others[:_CAUSES_SHOWN]]
        if rest := self._unwanted + [name for name, _ in self._others[_CAUSES_SHOWN:]]:
            notes.append(f"Left out: {listed(rest, _CAUSES_SHOWN)}")
        return notes


@contextlib.contextmanager
def opened(path: str, encoding: str = "") -> Iterator[Source]:
    """A single file, which may be compressed."""
    with _bytes_of(path) as stream:
        yield Source(_name_of(path), unpacked(stream) or stream, encoding, "")


@contextlib.contextmanager
def _bytes_of(path: str) -> Iterator[Stream]:
    with explained(_name_of(path)), contextlib.ExitStack() as cleanup:
        is_piped = path == STANDARD_INPUT
        file = sys.stdin.buffer if is_piped else cleanup.enter_context(Path(path).open("rb"))
        yield Stream(file, on_disk=True)


def _name_of(path: str) -> str:
    return "standard input" if path == STANDARD_INPUT else visible(path)


def kind_of(name: str) -> str:
    """A file's name without its digits, which is the same for all the parts of one export."""
    return re.sub(r"\d+", "", name)
