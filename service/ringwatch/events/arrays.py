"""Reviews of one market as NumPy arrays: their shape inside the detector and in stored records.

The fields that every market has are attributes. The optional ones are a dictionary of arrays by
stored key, which everything that takes, joins, holds or stores reviews treats alike. In such an
array, zero or empty text means that a review has no value, and an array with no value is left out.
"""

import zlib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray
from pyarrow import compute as pc

from ringwatch.events.review import OPTIONAL, Field, Kind, Review
from ringwatch.events.strings import StringArray, strings_of, text_at
from ringwatch.events.tables import Array, Bools, ReviewTable, mask_of, table_of

NO_TIME = 2**62
TEXT = np.dtypes.StringDType()

OptionalArrays = Mapping[str, NDArray[Any]]

_DTYPES: dict[Kind, np.dtype[Any]] = {
    Kind.ID: TEXT,
    Kind.DIGEST: np.dtype("<u4"),
    Kind.TIME: np.dtype("<i8"),
    Kind.HASHES: np.dtype("<u8"),
}
_NO_TIME = pa.scalar(NO_TIME, pa.int64())


@dataclass(frozen=True)
class ReviewArrays:
    """Reviews of one market, with an entry in each array for each review."""

    times: NDArray[np.int64]
    users: StringArray
    products: StringArray
    ratings: NDArray[np.float32]
    """NaN where there is none."""
    deleted: Bools
    created: NDArray[np.int64]
    """`NO_TIME` where there is none."""
    optional: OptionalArrays

    @classmethod
    def of(cls, reviews: Sequence[Review]) -> "ReviewArrays":
        """The arrays of these reviews, whose markets are ignored."""
        return cls.of_table(table_of(reviews))

    @classmethod
    def of_table(cls, table: ReviewTable) -> "ReviewArrays":
        """A copy of a table's reviews, whose markets are ignored."""
        optional: dict[str, NDArray[Any]] = {}
        for name, field in OPTIONAL.items():
            if table[name].null_count < len(table):
                optional.update(_arrays_of(field, table[name]))
        return cls(
            times=np.array(table["time"].to_numpy()),
            users=strings_of(table["user"]),
            products=strings_of(table["product"]),
            ratings=table["rating"].to_numpy(zero_copy_only=False).astype(np.float32),
            deleted=mask_of(table["deleted"]),
            created=np.array(pc.fill_null(table["created"], _NO_TIME).to_numpy()),
            optional=without_empty(optional),
        )

    def between(self, first: int, last: int) -> "ReviewArrays":
        """A view of the reviews from index `first` up to `last`."""
        users, products = self.users.between(first, last), self.products.between(first, last)
        return self._at(slice(first, last), users, products)

    def only(self, kept: Bools) -> "ReviewArrays":
        """A copy of the reviews for which `kept` is true."""
        return self._at(kept, self.users.only(kept), self.products.only(kept))

    def review(self, index: int, market: str) -> Review:
        """One review, without the fields of which only digests or hashes are kept."""
        whole: dict[str, Any] = {
            name: self.optional[field.key].item(index) or None
            for name, field in OPTIONAL.items()
            if field.key in self.optional and field.kind in (Kind.ID, Kind.TIME)
        }
        return Review(
            time=int(self.times[index]),
            user=text_at(self.users, index),
            product=text_at(self.products, index),
            rating=None if np.isnan(self.ratings[index]) else float(str(self.ratings[index])),
            deleted=bool(self.deleted[index]),
            market=market,
            created=None if self.created[index] == NO_TIME else int(self.created[index]),
            **whole,
        )

    def _at(
        self, index: slice | Bools, users: StringArray, products: StringArray
    ) -> "ReviewArrays":
        return ReviewArrays(
            times=self.times[index],
            users=users,
            products=products,
            ratings=self.ratings[index],
            deleted=self.deleted[index],
            created=self.created[index],
            optional=optional_at(self.optional, index),
        )


def dtype_of(key: str) -> np.dtype[Any] | None:
    """The type of the optional array with this key, or None if no field has such an array."""
    for field in OPTIONAL.values():
        if field.key == (key.partition(".")[0] if field.kind is Kind.HASHES else key):
            return _DTYPES[field.kind]
    return None


def in_stored_order(optional: OptionalArrays) -> list[str]:
    """The keys of optional arrays, in the order of their fields and then by name."""
    keys = [field.key for field in OPTIONAL.values()]
    return sorted(optional, key=lambda key: (keys.index(key.partition(".")[0]), key))


def optional_at(optional: OptionalArrays, index: Any) -> OptionalArrays:
    """Index each array in the same way."""
    return {key: values[index] for key, values in optional.items()}


def optional_joined(parts: Sequence[OptionalArrays], lengths: Sequence[int]) -> OptionalArrays:
    """Concatenate the optional arrays of batches of these lengths, which may have other keys."""
    dtypes = {key: values.dtype for part in parts for key, values in part.items()}

    def joined(key: str) -> NDArray[Any]:
        sized = zip(parts, lengths, strict=True)
        return np.concatenate(
            [it[key] if key in it else np.zeros(n, dtypes[key]) for it, n in sized]
        )

    return without_empty({key: joined(key) for key in dtypes})


def without_empty(optional: OptionalArrays) -> dict[str, NDArray[Any]]:
    """Only the arrays that hold some value."""
    return {key: values for key, values in optional.items() if np.count_nonzero(values)}


def _arrays_of(field: Field, column: Array) -> Iterator[tuple[str, NDArray[Any]]]:
    """The array of an optional field's column, or one for each name if it holds hashes."""
    dtype = _DTYPES[field.kind]
    if field.kind is Kind.HASHES:
        column = column.cast(pa.list_(pa.struct([column.type.key_field, column.type.item_field])))
        names, hashes = column.flatten().flatten()
        rows = pc.list_parent_indices(column).to_numpy()
        for name in names.unique().to_pylist():
            values, named = np.zeros(len(column), dtype), mask_of(pc.equal(names, name))
            values[rows[named]] = hashes.to_numpy()[named]
            yield f"{field.key}.{name}", values
    elif field.kind is Kind.DIGEST:
        coded = column.dictionary_encode(null_encoding="encode")
        # Never 0 for a value. It need only tell apart the few variants of one product.
        texts = coded.dictionary.to_pylist()
        digests = (0 if text is None else zlib.crc32(text.encode()) or 1 for text in texts)
        yield field.key, np.fromiter(digests, dtype, len(texts))[coded.indices.to_numpy()]
    else:
        filled = pc.fill_null(column, "" if field.kind is Kind.ID else 0)
        yield field.key, filled.to_numpy(zero_copy_only=False).astype(dtype)
