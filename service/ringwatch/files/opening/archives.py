"""The files in a tar or zip archive, one after another. Nothing is extracted."""

import contextlib
import re
import tarfile
import zipfile
from collections.abc import Iterator
from typing import IO, Any, Self

from ringwatch.errors import RingwatchError
from ringwatch.files.opening.streams import Stream

Entries = Iterator[tuple[str, IO[bytes]]]

_LONGEST_HEADER = 2**20
_EXTENDED_HEADERS = b"x", b"g", b"X", b"L", b"K"


def is_zip(stream: Stream) -> bool:
    """Whether the stream opens as a zip archive does."""
    return re.match(rb"PK(\x03\x04|\x05\x06)", stream.head) is not None


def is_tar(stream: Stream) -> bool:
    """Whether the stream opens as a tar archive does."""
    return re.match(rb"ustar(\0|  \0)", stream.head[257:]) is not None


@contextlib.contextmanager
def opened_zip(name: str, stream: Stream) -> Iterator[zipfile.ZipFile]:
    """The zip archive in a stream. `name` is for messages."""
    with stream.whole(name) as file:
        with _explained(name):
            archive = zipfile.ZipFile(file)
        with archive:
            yield archive


def zip_members(name: str, archive: zipfile.ZipFile) -> Entries:
    """The name and the content of each file in a zip archive, in order of name."""
    with _explained(name):
        for member in sorted(archive.infolist(), key=lambda member: member.filename):
            if member.flag_bits & 1:
                raise RingwatchError(f"{name} is a zip archive with a password: unpack it")
            if not member.filename.endswith("/"):
                with archive.open(member) as content:
                    yield member.filename, content


@contextlib.contextmanager
def _explained(name: str) -> Iterator[None]:
    try:
        yield
    except NotImplementedError as error:
        raise RingwatchError(f"{name} is a kind of zip that must be unpacked ({error})") from None
    except (ValueError, OverflowError) as error:
        raise zipfile.BadZipFile(error) from None


class _CheckedHeader(tarfile.TarInfo):
    """A checked tar header. `tarfile` takes a broken one for the end, and reads any length."""

    @classmethod
    def fromtarfile(cls, archive: tarfile.TarFile) -> Self:
        try:
            return super().fromtarfile(archive)
        except (tarfile.HeaderError, ValueError, IndexError, RecursionError) as error:
            if type(error).__name__ == "EOFHeaderError":
                raise
            raise tarfile.ReadError(str(error)) from None

    def _proc_member(self, archive: tarfile.TarFile) -> Any:
        if self.size < 0 or (self.type in _EXTENDED_HEADERS and self.size > _LONGEST_HEADER):
            raise tarfile.ReadError("a header has an impossible size")
        if self.type not in (*tarfile.SUPPORTED_TYPES, *_EXTENDED_HEADERS) or (
            self.type == tarfile.GNUTYPE_SPARSE
        ):
            raise tarfile.ReadError("it holds a sparse file, or one of an unknown type")
        return super()._proc_member(archive)  # type: ignore[misc]


def tar_members(stream: Stream) -> Entries:
    """The name and the content of each file in a tar archive, in its own order."""
    with tarfile.open(fileobj=stream, mode="r|", bufsize=2**16, tarinfo=_CheckedHeader) as archive:
        while member := archive.next():
            archive.members.clear()  # type: ignore[attr-defined]
            if member.isfile() and (content := archive.extractfile(member)):
                yield member.name, content
                # Left to itself, `tarfile` would seek to a false size far past the end for ever.
                _drain(content)
    _drain(stream)  # the checksum of its compression comes last


def _drain(file: IO[bytes] | Stream) -> None:
    while file.read(2**20):
        pass
