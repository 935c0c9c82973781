"""`parse_time` for an Arrow array, in the forms that most times have."""

import re

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray
from pyarrow import compute as pc

from ringwatch.events.tables import Array, Bools, bytes_of, mask_of, offsets_of
from ringwatch.events.times import UNITS, epoch_unit

Micros = NDArray[np.int64]
"""Times in microseconds since 1970."""

UNREAD = -1

_DAY = "[0-9]{4}-[0-9]{2}-[0-9]{2}"
_CLOCK = r"[T ][0-9]{2}:[0-9]{2}(:[0-9]{2}(\.[0-9]{1,9})?)?"
_DIGITS, _WHOLE = "[0-9]{1,19}", r"[0-9]{1,18}\.0"
_LOCAL, _ZONED = f"{_DAY}({_CLOCK})?", f"{_DAY}{_CLOCK}(Z|[+-][0-9]{{2}}(:?[0-9]{{2}})?)"


def times_of(values: Array, time_format: str) -> Micros:
    """Microseconds since 1970, or UNREAD for a null, any other form, and a time before then."""
    kind = values.type
    if pa.types.is_string(kind) and "%" not in time_format:
        times = _from_texts(pc.fill_null(values, "") if values.null_count else values, time_format)
    elif pa.types.is_integer(kind):
        times = _from_numbers(_integers(values), time_format)
    elif pa.types.is_float64(kind):
        numbers = values.to_numpy(zero_copy_only=False)
        whole = (np.abs(numbers) < 2**53) & (np.floor(numbers) == numbers)
        times = _from_numbers(np.where(whole, numbers, UNREAD).astype(np.int64), time_format)
    elif pa.types.is_timestamp(kind) and kind.unit == "us":  # as `readable` makes every time
        times = _integers(values)
    else:
        times = np.full(len(values), UNREAD)
    return np.maximum(times, UNREAD)


def _integers(values: Array) -> Micros:
    """One that is too large turns negative."""
    values = values if values.type == pa.int64() else values.cast(pa.int64(), safe=False)
    integers: Micros = (pc.fill_null(values, UNREAD) if values.null_count else values).to_numpy()
    return integers


def _from_numbers(numbers: Micros, time_format: str) -> Micros:
    if time_format == "auto":
        units = epoch_unit(numbers)
        times = np.where(units > 1, numbers * (units // 1000), numbers // 1000)
    elif unit := UNITS.get(time_format):
        times = np.where(numbers < 2**62 // unit, numbers * unit, UNREAD)
    else:
        return np.full(len(numbers), UNREAD)
    return np.where(numbers < 0, UNREAD, times)


def _from_texts(texts: Array, time_format: str) -> Micros:
    times, unread, shape = np.full(len(texts), UNREAD), len(texts), _common_shape(texts)
    for form in (_DIGITS, _ZONED, _LOCAL, _WHOLE):
        if shape is None:
            fitting: Bools = mask_of(pc.match_substring_regex(texts, f"^{form}$"))
        else:
            fitting = np.full(len(texts), re.fullmatch(form.encode(), shape) is not None)
        if count := np.count_nonzero(fitting):
            some = texts if count == len(texts) else texts.filter(fitting)
            times[fitting] = _in_form(some, form, time_format)
            if not (unread := unread - int(count)):
                break
    return times


def _common_shape(texts: Array) -> bytes | None:
    """The text with 0 for each digit, if that is the same for all. It saves matching each."""
    data, offsets = bytes_of(texts), offsets_of(texts)
    if not len(data) or (np.diff(offsets) != offsets[1]).any():
        return None
    digits = data - np.uint8(ord("0"))
    shapes = (data - digits * (digits < 10)).tobytes()
    return shapes[: offsets[1]] if shapes == shapes[: offsets[1]] * len(texts) else None


def _in_form(texts: Array, form: str, time_format: str) -> Micros:
    if form in (_DIGITS, _WHOLE):
        digits = texts if form == _DIGITS else pc.utf8_slice_codeunits(texts, 0, -2)
        return _from_numbers(_integers(digits.cast(pa.uint64())), time_format)
    for unit, divisor in (("us", 1), ("ns", 1000)):
        try:
            moments = texts.cast(pa.timestamp(unit, "UTC" if form == _ZONED else None))
        except pa.ArrowInvalid:  # one has over six decimals, or is 30 February
            continue
        return _integers(moments) // divisor
    return np.full(len(texts), UNREAD)
