"""Rows that pyarrow has parsed together, and the lines that it is given."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
from pyarrow import compute as pc

from ringwatch.events.decoding import MAX_MESSAGE_BYTES
from ringwatch.events.tables import Array, Indices, Mask, mask_of, texts_of
from ringwatch.files.formats.subject import Record
from ringwatch.files.opening.lines import NOISE_STARTS

_IS_NOISE = np.isin(np.arange(256), [start.encode()[0] for start in NOISE_STARTS])


@dataclass(eq=False)
class Block:
    keys: tuple[str, ...]
    columns: dict[str, Array]
    """At least those that the subject needs."""
    numbers: Indices
    """The line of each row."""
    records: Callable[[Indices], list[Record]]
    """Some rows, as the row reader would have given them."""
    keys_vary: bool = False
    """Whether a null may mean that a row lacks the key."""


class Run(NamedTuple):
    """Rows of a block with no other record between them."""

    block: Block
    start: int
    stop: int


class LineArray:
    """The whole lines of some UTF-8 in which each ends with a newline."""

    def __init__(self, data: bytes, first_number: int) -> None:
        self.data, self.first_number = data, first_number
        letters = np.frombuffer(data, np.uint8)
        ends = np.flatnonzero(letters == ord("\n"))
        self._starts = starts = np.append(0, ends + 1).astype(np.int32)
        self.texts = pa.StringArray.from_buffers(len(ends), *map(pa.py_buffer, (starts, data)))
        self.first_bytes = letters[starts[:-1]]
        self.last_bytes = letters[ends - 1 - (letters[ends - 1] == ord("\r"))]
        """Before the line's ending."""
        self.usual: Mask = ~_IS_NOISE[self.first_bytes] & (np.diff(starts) < MAX_MESSAGE_BYTES)

    def __len__(self) -> int:
        return len(self.texts)

    def matching(self, pattern: str) -> Mask:
        return mask_of(pc.match_substring_regex(self.texts, pattern))

    def at(self, places: Indices) -> list[str]:
        texts: list[str] = self.texts.take(places).to_pylist()
        return texts

    def file_of(self, places: Indices) -> Any:
        if len(places) == len(self):
            return pa.BufferReader(pa.py_buffer(self.data)[: self._starts[-1]])
        return pa.BufferReader(pa.py_buffer(texts_of(self.texts.take(places)).letters))
