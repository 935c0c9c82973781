"""A string array that compiled kernels can read: UTF-8 end to end, with offsets into it."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ringwatch.events.tables import Array, Bools, bytes_of, offsets_of


class StringArray(NamedTuple):
    """String `i` is `data[offsets[i]:offsets[i + 1]]`. Both arrays are writable."""

    data: NDArray[np.uint8]
    offsets: NDArray[np.int64]

    def between(self, first: int, last: int) -> "StringArray":
        """A view of the strings from index `first` up to `last`."""
        return StringArray(self.data, self.offsets[first : last + 1])

    def only(self, kept: Bools) -> "StringArray":
        """A copy of the strings for which `kept` is true."""
        lengths, data = np.diff(self.offsets), self.data[self.offsets[0] : self.offsets[-1]]
        return with_lengths(data[kept.repeat(lengths)], lengths[kept])


def packed(strings: Sequence[str]) -> StringArray:
    """Python strings as a string array."""
    encoded = list(map(str.encode, strings))
    lengths = np.fromiter(map(len, encoded), np.int64, len(encoded))
    return with_lengths(np.frombuffer(bytearray().join(encoded), np.uint8), lengths)


def strings_of(strings: Array) -> StringArray:
    """A copy of an Arrow array of type `string`."""
    return StringArray(bytes_of(strings).copy(), offsets_of(strings))


def with_lengths(data: NDArray[np.uint8], lengths: NDArray[np.integer]) -> StringArray:
    """Cut data into strings of these lengths in bytes, which must add up to its own."""
    offsets = np.zeros(len(lengths) + 1, np.int64)
    np.cumsum(lengths, dtype=np.int64, out=offsets[1:])
    return StringArray(data, offsets)


def text_at(strings: StringArray, index: int) -> str:
    """One string of an array."""
    return strings.data[strings.offsets[index] : strings.offsets[index + 1]].tobytes().decode()
