"""The binary columns of a `reviews` record: raw little-endian arrays, each under a fixed key.

Text takes two columns, its lengths in bytes and its UTF-8. A column in which no review has a value
is left out. The optional columns are those of the table of fields in `ringwatch.events.review`.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ringwatch.events.arrays import (
    NO_TIME,
    TEXT,
    ReviewArrays,
    dtype_of,
    in_stored_order,
    without_empty,
)
from ringwatch.events.strings import StringArray, packed, text_at, with_lengths

_LENGTH = np.dtype("<u2")
_DTYPES: dict[str, np.dtype[Any]] = {
    "times": np.dtype("<i8"),
    "ratings": np.dtype("<f4"),
    "deleted": np.dtype("?"),
    "created": np.dtype("<i8"),
    "partitions": np.dtype("<i4"),
    "offsets": np.dtype("<i8"),
}
_IF_ABSENT = {"created": NO_TIME, "partitions": -1, "offsets": -1}


def encode_columns(
    reviews: ReviewArrays, positions: Mapping[str, NDArray[Any]]
) -> dict[str, bytes]:
    """Return the bytes of each column, in their stored order.

    Args:
        reviews: The reviews of one record.
        positions: Their `partitions` and `offsets` in the input, or nothing for a snapshot.
    """
    parts = _numbers(
        {"times": reviews.times, "ratings": reviews.ratings, "deleted": reviews.deleted}
    )
    parts |= _text(reviews.users, "user_lengths", "users")
    parts |= _text(reviews.products, "product_lengths", "products")
    if (reviews.created != NO_TIME).any():
        parts |= _numbers({"created": reviews.created})
    for key in in_stored_order(optional := without_empty(reviews.optional)):
        if optional[key].dtype == TEXT:
            parts |= _text(packed(optional[key].tolist()), f"{key}_lengths", key)
        else:
            parts[key] = np.asarray(optional[key], dtype_of(key)).tobytes()
    return parts | _numbers(positions)


def _numbers(arrays: Mapping[str, NDArray[Any]]) -> dict[str, bytes]:
    return {key: np.asarray(values, _DTYPES[key]).tobytes() for key, values in arrays.items()}


def _text(strings: StringArray, lengths_key: str, key: str) -> dict[str, bytes]:
    offsets = strings.offsets
    return {
        lengths_key: (offsets[1:] - offsets[:-1]).astype(_LENGTH).tobytes(),
        key: strings.data[offsets[0] : offsets[-1]].tobytes(),
    }


class StoredColumns:
    """Decodes the columns of several records end to end, given each one's count of reviews.

    A damaged record raises KeyError if it lacks a column, and ValueError if one has a wrong size.
    """

    def __init__(self, records: Sequence[Mapping[str, bytes]], counts: Sequence[int]) -> None:
        self._records, self._counts = records, counts

    def reviews(self) -> ReviewArrays:
        """Return the reviews."""
        optional: dict[str, NDArray[Any]] = {}
        for key in dict.fromkeys(key for record in self._records for key in record):
            if (dtype := dtype_of(key)) is TEXT:
                strings = self._strings(f"{key}_lengths", key, absent=0)
                texts = [text_at(strings, index) for index in range(sum(self._counts))]
                optional[key] = np.array(texts, TEXT)
            elif dtype is not None:
                optional[key] = self._numbers(key, dtype, absent=0)
        return ReviewArrays(
            times=self.array("times"),
            users=self._strings("user_lengths", "users"),
            products=self._strings("product_lengths", "products"),
            ratings=self.array("ratings"),
            deleted=self.array("deleted"),
            created=self.array("created"),
            optional=without_empty(optional),
        )

    def array(self, key: str) -> NDArray[Any]:
        """Return one of the columns of numbers that are not optional fields."""
        return self._numbers(key, _DTYPES[key], _IF_ABSENT.get(key))

    def _numbers(self, key: str, dtype: np.dtype[Any], absent: int | None) -> NDArray[Any]:
        """Return a column, with `absent` for the reviews of a record that may leave it out."""
        data, filler = bytearray(), np.array(absent or 0, dtype).tobytes()
        for record, count in zip(self._records, self._counts, strict=True):
            part = record[key] if key in record or absent is None else filler * count
            if len(part) != count * dtype.itemsize:
                raise ValueError(f"a stored record's {key} are not of {count} reviews")
            data += part
        return np.frombuffer(data, dtype)

    def _strings(self, lengths_key: str, key: str, absent: int | None = None) -> StringArray:
        data = bytearray().join([record.get(key, b"") for record in self._records])
        lengths = self._numbers(lengths_key, _LENGTH, absent)
        if lengths.sum() != len(data):  # the kernels check no bounds
            raise ValueError("a stored record's ids do not have the lengths that it gives")
        return with_lengths(np.frombuffer(data, np.uint8), lengths)
