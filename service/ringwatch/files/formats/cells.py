"""A cell of any column as text, which is the same whichever format held it."""

import re
from datetime import date
from decimal import Decimal

import numpy as np
import pyarrow as pa

from ringwatch.events.column_parser import followed
from ringwatch.events.extended_json import unwrapped
from ringwatch.events.layouts import Path, follow
from ringwatch.events.tables import Array, Indices

_WHOLE = re.compile(r"(-?[0-9]+)\.0+")


def cell_text(value: object) -> str:
    """Null is empty, 1.0 is 1, and a list or an object is only known to be one."""
    if isinstance(value, dict):
        value = unwrapped(value)
    if value is None or (isinstance(value, float | Decimal) and value != value):
        return ""
    if isinstance(value, dict | list):
        return "..." * bool(value)
    if isinstance(value, Decimal) and value.as_tuple().exponent != 0:  # as pyarrow parses it
        value = float(value)
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, date):
        return value.isoformat().removesuffix("T00:00:00")
    whole = _WHOLE.fullmatch(text := str(value).strip())
    return whole[1] if whole else text


def cell_texts(values: Array, keys: Path = ()) -> tuple[list[str], Indices]:
    """The texts under `keys`, each distinct one once where it can be, and each row's index."""
    found = followed(values, keys, sure := np.ones(len(values), bool))
    if not sure.all() or pa.types.is_nested(found.type) or pa.types.is_null(found.type):
        return [cell_text(follow(it, keys)) for it in values.to_pylist()], np.arange(len(values))
    coded = found.dictionary_encode(null_encoding="encode")
    return list(map(cell_text, coded.dictionary.to_pylist())), coded.indices.to_numpy()
