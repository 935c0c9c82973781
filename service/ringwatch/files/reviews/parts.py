"""Which arrays of a block are a review's fields, and for which rows that is certain."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pyarrow as pa
from pyarrow import compute as pc

from ringwatch.events.layouts import Path, plain
from ringwatch.events.row_parser import DELETED
from ringwatch.events.tables import Array, Mask, mask_of
from ringwatch.files.columnar.blocks import Block
from ringwatch.files.reviews.chunks import Part
from ringwatch.files.reviews.columns import Columns


class Fields(NamedTuple):
    arrays: dict[str, Array]
    sure: Mask


def fields_in(part: Part, columns: Columns) -> Fields | None:
    """None if the rows must be taken one by one."""
    block, rows, _ = part
    if DELETED in block.keys or (block.keys_vary and _are_confusable(block, columns)):
        return None
    span, paths = slice(rows[0], rows[-1] + 1), columns.fields(block.keys)
    arrays, sure = {}, np.ones(len(rows), bool)
    for field, (key, *inner) in paths.items():
        if key not in block.keys:
            values = pa.repeat(columns.partition[key], len(rows))
        elif len(values := block.columns[key][span]) > len(rows):
            values = values.take(rows - rows[0])
        if block.keys_vary and values.null_count and not _is_optional(key, block, paths, columns):
            sure &= mask_of(values.is_valid())
        if (values := _followed(values, inner)) is None:
            return None
        arrays[field] = values
    return Fields(arrays, sure) if arrays else None


def _are_confusable(block: Block, columns: Columns) -> bool:
    """Of two keys with one plain name, a row's first is used, and a block has lost their order."""
    names = list(map(plain, block.keys))
    return any(names.count(plain(path[0])) > 1 for path in columns.fields(block.keys).values())


def _is_optional(key: str, block: Block, paths: Mapping[str, Path], columns: Columns) -> bool:
    """Whether no other key would take its place in a row that lacks it."""
    others = {field: path for field, path in paths.items() if path[0] != key}
    return columns.fields([it for it in block.keys if it != key]) == others


def _followed(values: Array, keys: list[str]) -> Array | None:
    for key in keys:
        if not pa.types.is_struct(values.type) or values.type.get_field_index(key) < 0:
            return None
        values = pc.struct_field(values, [values.type.get_field_index(key)])
    return values
