"""Streams of bytes: looking ahead in them, unpacking them, and what goes wrong with them."""

import bz2
import contextlib
import gzip
import io
import lzma
import re
import tarfile
import tempfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from typing import IO, Any

import pyarrow as pa
import zstandard

from ringwatch.errors import RingwatchError
from ringwatch.text import visible

MAX_SPOOLED_BYTES = 16 * 2**30

_HEAD, _PIECE = 4096, 2**16
_DAMAGE = (
    EOFError, zlib.error, lzma.LZMAError, OSError, zstandard.ZstdError, tarfile.TarError,
    zipfile.BadZipFile,
)  # fmt: skip


class Stream(io.RawIOBase):
    """A byte stream whose first bytes, `head`, can be looked at without seeking, as in a pipe."""

    def __init__(self, file: IO[bytes], on_disk: bool = False) -> None:
        self._file, self._on_disk = file, on_disk and file.seekable() and file.tell() == 0
        self.head = file.read(_HEAD)
        self._unread = io.BytesIO(self.head)
        self.position = 0

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        piece = self._unread.read(len(buffer)) or self._file.read(len(buffer))
        buffer[: len(piece)] = piece
        self.position += len(piece)
        return len(piece)

    def buffered(self) -> IO[bytes]:
        """The stream as a buffered file."""
        return io.BufferedReader(self, _PIECE)

    @contextlib.contextmanager
    def whole(self, name: str) -> Iterator[IO[bytes]]:
        """The content as a file that can seek, for zip and Parquet, whose index is at the end."""
        if self._on_disk:
            yield self._file
            return
        with tempfile.TemporaryFile() as spool:
            while piece := self.read(_PIECE):
                spool.write(piece)
                if self.position > MAX_SPOOLED_BYTES:
                    limit = f"{MAX_SPOOLED_BYTES / 2**30:g} GiB"
                    raise RingwatchError(f"{name} is over {limit}: save it as a file of its own")
            yield spool


class _Pieces(io.RawIOBase):
    """A raw file that reads from an iterator of bytes."""

    def __init__(self, pieces: Iterator[bytes]) -> None:
        self._pieces, self._piece = filter(None, pieces), io.BytesIO()

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        if not (size := self._piece.readinto(buffer)):
            self._piece = io.BytesIO(next(self._pieces, b""))
        return size or self._piece.readinto(buffer)


def file_of(pieces: Iterator[bytes]) -> IO[bytes]:
    """A file whose content is these pieces, end to end."""
    return io.BufferedReader(_Pieces(pieces))


def _zstd(file: IO[bytes]) -> Iterator[bytes]:
    """This library's reader takes a cut-off frame for the end, and pyarrow's refuses `--long`."""
    decompressor, frame = zstandard.ZstdDecompressor(max_window_size=2**31), None
    packed = b""
    while packed := packed or file.read(256):  # which cannot unpack to over 8 MiB
        frame = frame or decompressor.decompressobj()
        yield frame.decompress(packed)
        packed, frame = (frame.unused_data, None) if frame.eof else (b"", frame)
    if frame:
        raise EOFError("its last Zstandard frame is not whole")


_UNPACKERS: dict[bytes, Callable[[IO[bytes]], Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh[1-9](1AY&SY|\x17rE8P\x90)": bz2.open,
    rb"\xfd7zXZ\0|\x5d\0\0...\xff{7}": lzma.open,
    rb"\x28\xb5\x2f\xfd|[\x50-\x5f]\x2a\x4d\x18": lambda it: file_of(_zstd(it)),
    rb"\x04\x22\x4d\x18": lambda it: pa.CompressedInputStream(it, "lz4"),
}


def unpacked(stream: Stream) -> Stream | None:
    """What a compressed stream holds, or None if it is not compressed."""
    for magic, unpack in _UNPACKERS.items():
        if re.match(magic, stream.head, re.DOTALL):
            return Stream(unpack(stream.buffered()))
    return None


@contextlib.contextmanager
def explained(name: str) -> Iterator[None]:
    """Whatever goes wrong with a file, also while it is read, is a `RingwatchError`."""
    try:
        yield
    except UnicodeError as error:
        raise RingwatchError(f"cannot decode {name}; see --encoding: {error}") from None
    except BrokenPipeError:
        raise
    except _DAMAGE as error:
        if isinstance(error, OSError) and error.errno:  # bzip2 and gzip give none
            raise RingwatchError(f"cannot read {name}: {error.strerror}") from None
        raise RingwatchError(f"{name} is damaged or cut off: {visible(str(error))}") from None
