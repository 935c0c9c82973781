"""Arrow arrays of any type, as types whose every value Python can hold and the parser knows.

One odd value must cost no more than its row, and `to_pylist` would raise for the whole array.
"""

import contextlib
import uuid
from collections.abc import Callable, Sequence
from datetime import datetime
from decimal import Decimal
from typing import Any

import numpy as np
import pyarrow as pa
from pyarrow import compute as pc
from pyarrow import types

from ringwatch.events.tables import Array
from ringwatch.units import DAY, microseconds_of

_EARLIEST, _LATEST = map(microseconds_of, (datetime.min, datetime.max))  # noqa: DTZ901
_MICROSECONDS = {"s": 10**6, "ms": 1000, "us": 1}
_UUID_BYTES = 16
_EXACT_BELOW = {pa.float16(): 2**11, pa.float32(): 2**24}
_BYTES = types.is_binary, types.is_large_binary, types.is_binary_view, types.is_fixed_size_binary
_TEXT = types.is_string, types.is_large_string, types.is_string_view
_LISTS = types.is_list, types.is_large_list, types.is_fixed_size_list


def readable(values: Array) -> Array:
    """Bytes, UUIDs and decimals become text, and times become microseconds in UTC, at any depth."""
    kind = values.type
    if isinstance(kind, pa.BaseExtensionType):
        if kind.extension_name == "arrow.uuid":
            return _spelt(values.storage, lambda raw: str(uuid.UUID(bytes=raw)))
        return readable(values.storage)
    if types.is_dictionary(kind):
        return readable(values.dictionary).take(values.indices)
    if types.is_struct(kind) and kind.num_fields:
        fields, names = list(map(readable, values.flatten())), [field.name for field in kind]
        return pa.StructArray.from_arrays(fields, names, mask=values.is_null())
    if types.is_map(kind):
        return readable(values.cast(pa.list_(pa.struct([kind.key_field, kind.item_field]))))
    if any(test(kind) for test in _LISTS):
        offsets = np.append(0, pc.fill_null(pc.list_value_length(values), 0).to_numpy().cumsum())
        items = readable(values.flatten())
        return pa.LargeListArray.from_arrays(offsets, items, mask=values.is_null())
    if types.is_temporal(kind):
        return _times(values)
    if types.is_decimal(kind):
        return _spelt(values, _decimal_text) if kind.scale else values.cast(pa.string())
    if any(test(kind) for test in _TEXT):
        with contextlib.suppress(pa.ArrowInvalid):
            values.validate(full=True)
            return values.cast(pa.string())
    if any(test(kind) for test in (*_BYTES, *_TEXT)):
        return _spelt(values.cast(pa.large_binary()), _bytes_text)
    return values.cast(pa.float32()) if types.is_float16(kind) else values


def rounding_limit(values: Array, keys: Sequence[str]) -> int | None:
    """Where a narrow float begins to skip whole numbers, if a value under `keys` is that large."""
    for key in keys:
        if types.is_struct(values.type) and values.type.get_field_index(key) >= 0:
            values = pc.struct_field(values, [values.type.get_field_index(key)])
        elif key.isdecimal() and any(test(values.type) for test in _LISTS):
            values = values.flatten()
    if limit := _EXACT_BELOW.get(values.type):
        numbers = np.abs(values.to_numpy(zero_copy_only=False))
        return limit if (np.isfinite(numbers) & (numbers >= limit)).any() else None
    return None


def _times(values: Array) -> Array:
    """One beyond the years 1 to 9999 moves to that end, where the parser refuses or ignores it."""
    kind = values.type
    numbers = values.view(pa.int32() if kind.bit_width == 32 else pa.int64()).cast(pa.int64())
    if types.is_date(kind):
        unit = DAY if types.is_date32(kind) else 1000
    elif not types.is_timestamp(kind):  # a duration or a time of day, which is no review's time
        return pc.binary_join_element_wise(numbers.cast(pa.string()), kind.unit, " ")
    elif kind.unit == "ns":
        return pc.divide(numbers, 1000).cast(pa.timestamp("us"))
    else:
        unit = _MICROSECONDS[kind.unit]
    numbers = pc.max_element_wise(numbers, _EARLIEST // unit, skip_nulls=False)
    numbers = pc.min_element_wise(numbers, _LATEST // unit, skip_nulls=False)
    return pc.multiply(numbers, unit).cast(pa.timestamp("us"))


def _spelt(values: Array, spell: Callable[[Any], str]) -> Array:
    coded = values.dictionary_encode()
    return pa.array(map(spell, coded.dictionary.to_pylist()), pa.string()).take(coded.indices)


def _decimal_text(number: Decimal) -> str:
    text = f"{number:f}"
    return text.rstrip("0").rstrip(".") if "." in text else text


def _bytes_text(raw: bytes) -> str:
    """Hive and Impala store text as plain bytes, and databases store UUIDs and hashes so."""
    with contextlib.suppress(UnicodeDecodeError):
        if min(raw, default=ord(" ")) >= ord(" "):
            return raw.decode()
    return str(uuid.UUID(bytes=raw)) if len(raw) == _UUID_BYTES else raw.hex()
