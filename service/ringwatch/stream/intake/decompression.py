"""A limit on what one poll of the input may decompress.

A megabyte of zstd can hold thirty gigabytes, and aiokafka would unpack it all. It has no setting
for this, so its decoders are replaced. They differ only inside `limited_decompression`.
"""

import contextlib
import gzip
import io
from collections.abc import Callable, Iterator
from contextvars import ContextVar
from typing import Any

import lz4.frame
import zstandard
from aiokafka.record import default_records
from aiokafka.record._crecords import default_records as compiled_records

MAX_DECOMPRESSED_BYTES = 256 * 2**20

_room: ContextVar[int | None] = ContextVar("room", default=None)
_PIECE = 2**20
# Snappy is left alone: it cannot pack tighter than about 20 to 1.
_OPENERS: dict[str, Callable[[io.BytesIO], Any]] = {
    "gzip_decode": gzip.open,
    "lz4_decode": lz4.frame.open,
    "zstd_decode": lambda file: zstandard.ZstdDecompressor().stream_reader(
        file, read_across_frames=True
    ),
}


class DecompressionLimitError(Exception):
    """The batches of one poll unpack to more than `MAX_DECOMPRESSED_BYTES`."""


@contextlib.contextmanager
def limited_decompression() -> Iterator[None]:
    """Within this context, aiokafka may decompress `MAX_DECOMPRESSED_BYTES` in all."""
    token = _room.set(MAX_DECOMPRESSED_BYTES)
    try:
        yield
    finally:
        _room.reset(token)


def _limited(name: str) -> Callable[[bytes], bytes]:
    usual: Callable[[bytes], bytes] = getattr(default_records, name)

    def decode(payload: bytes) -> bytes:
        if (room := _room.get()) is None:
            return usual(payload)
        pieces = []
        with _OPENERS[name](io.BytesIO(payload)) as stream:
            while piece := stream.read(_PIECE):
                pieces.append(piece)
                if (room := room - len(piece)) < 0:
                    raise DecompressionLimitError
        _room.set(room)
        return b"".join(pieces)

    return decode


for _name in _OPENERS:
    _decoder = _limited(_name)
    setattr(default_records, _name, _decoder)
    setattr(compiled_records, _name, _decoder)
