"""Many JSON messages at once, by the column, with no Python for each and without the GIL.

Arrow is given the shape that earlier messages had, and refuses any other. So no message can make it
build a column for each of a million keys, and no key that the parser would use goes unseen. What is
refused is found by halving, and left to the parser.
"""

import contextlib
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Any

import numpy as np
import orjson
import pyarrow as pa
from numpy.typing import NDArray
from pyarrow import compute as pc
from pyarrow import json as arrow_json

from ringwatch.events.column_parser import ColumnParser
from ringwatch.events.decoding import MAX_MESSAGE_BYTES
from ringwatch.events.layouts import Path, find_fields
from ringwatch.events.row_parser import DELETED, OPERATION, RowParser
from ringwatch.events.tables import Array, Indices, Mask, ReviewTable, mask_of, table_of

_SAMPLE = _SHORTEST_RUN = 64
_MOST_REFUSALS = 100
_MOST_KEYS, _DEEPEST = 500, 8
_FETCHES_OF_REST = 10
_TYPES = {
    str: pa.string(), int: pa.int64(), float: pa.float64(), bool: pa.bool_(), None: pa.string(),
}  # fmt: skip

NOTHING = table_of([]), np.zeros(0, np.int64), np.zeros(0, np.int64)

Shape = Any
"""A dict of shapes, a list of one, a scalar's type, or None where only null has been seen."""


class JsonColumns:
    def __init__(self, parser: RowParser) -> None:
        self._parser, self._converter = parser, ColumnParser(parser)
        self._shape: dict[str, Shape] = {}
        self._resting = 0

    def read(
        self, values: Sequence[bytes | None], sent: NDArray[np.int64]
    ) -> tuple[ReviewTable, Indices, Indices]:
        """A table, those of its rows that are reviews, and the places of their messages."""
        if self._resting:
            self._resting -= 1
            return NOTHING
        if not self._shape:
            self._learn(values[:: len(values) // _SAMPLE + 1])
        found = self._converted(values, sent) or NOTHING
        if 2 * len(found[1]) < len(values):  # this topic is of another kind, or it has changed
            self._shape, self._resting = {}, _FETCHES_OF_REST
        return found

    def _converted(
        self, values: Sequence[bytes | None], sent: NDArray[np.int64]
    ) -> tuple[ReviewTable, Indices, Indices] | None:
        chosen, keys = self._parser.parsing.fields, list(self._shape)
        paths = find_fields(keys, chosen, mix=False)
        if not {"user_id", "product_id"} <= paths.keys():
            return None
        pieces = list(self._pieces(values))
        if not pieces:
            return None
        places = np.concatenate([np.arange(first, first + len(it)) for first, it in pieces])
        table = pa.concat_tables([it for _, it in pieces])
        fields = {field: _follow(table, path) for field, path in paths.items()}
        if any(column is None for column in fields.values()):
            return None
        reviews, sure = self._converter.convert(fields, sent[places])
        for mark in {DELETED, OPERATION}.intersection(keys):
            sure &= _is_null(table[mark])
        # A message that lacks a key may give that field under another name.
        optional = {path[0] for path in paths.values()}
        optional -= {paths["user_id"][0], paths["product_id"][0]}
        for field, path in find_fields(
            [it for it in keys if it not in optional], chosen, False
        ).items():
            if path != paths[field]:
                sure &= ~_is_null(fields[field])
        rows = np.flatnonzero(sure)
        return reviews, rows, places[rows]

    def _pieces(self, values: Sequence[bytes | None]) -> Iterator[tuple[int, Any]]:
        """Runs of messages that have the known shape: where each begins, and its table."""
        text, starts = _lines(values)
        options = arrow_json.ParseOptions(
            pa.schema(list(_type_of(self._shape))), unexpected_field_behavior="error"
        )
        runs, refusals = [(0, len(values))], 0
        while runs and refusals < _MOST_REFUSALS:
            first, last = runs.pop()
            table = _parsed(text[starts[first] : starts[last]], options)
            if table is not None and len(table) == last - first:
                yield first, table
                continue
            refusals += 1
            if last - first < _SHORTEST_RUN:
                self._learn(values[first:last])
            else:
                runs += reversed(list(pairwise((first, (first + last) // 2, last))))

    def _learn(self, values: Sequence[bytes | None]) -> None:
        for value in values:
            with contextlib.suppress(orjson.JSONDecodeError):
                if value and len(value) <= MAX_MESSAGE_BYTES:
                    wider = _widened(self._shape, orjson.loads(value), _DEEPEST)
                    if wider != self._shape and _size(wider) <= _MOST_KEYS:
                        self._shape = wider


def _lines(values: Sequence[Any]) -> tuple[Any, Indices]:
    """The messages with a line break after each, and where each begins.

    Every line opens and closes with a brace. No JSON value has only space between `}` and `{`, so
    none can span two messages, and as many rows as lines means one row for each.
    """
    with contextlib.suppress(TypeError):  # a tombstone
        text = b"\n".join([*values, b""])
        lengths = np.fromiter(map(len, values), np.int64, len(values))
        starts = np.append(0, np.cumsum(lengths + 1))
        letters = np.frombuffer(text, np.uint8)
        braced = (letters[starts[:-1]] == ord("{")) & (letters[starts[1:] - 2] == ord("}"))
        if braced.all() and lengths.max() <= MAX_MESSAGE_BYTES and b"\0" not in text:
            return pa.py_buffer(text), starts
    return _lines(list(map(_braced, values)))


def _braced(value: bytes | None) -> bytes:
    if not value or len(value) > MAX_MESSAGE_BYTES or 0 in value:  # at a zero, Arrow stops reading
        return b"{}"
    value = value.strip(b" \t\r\n")
    return value if value[:1] == b"{" and value[-1:] == b"}" else b"{}"


def _parsed(text: Any, options: Any) -> Any:
    whole = arrow_json.ReadOptions(use_threads=False, block_size=len(text) + 1)
    try:
        table = arrow_json.read_json(pa.BufferReader(text), whole, options)
        table.validate(full=True)  # Arrow's reader takes bytes that are not UTF-8
    except pa.ArrowInvalid:
        return None
    return table if all(map(_is_finite, table.columns)) else None


def _is_finite(column: Array) -> bool:
    """Arrow has more ways to write infinity than the parser has."""
    if pa.types.is_struct(column.type):
        return all(map(_is_finite, column.flatten()))
    if pa.types.is_list(column.type):
        return _is_finite(pc.list_flatten(column))
    return bool(column.type != pa.float64() or pc.all(pc.is_finite(column), min_count=0).as_py())


def _follow(table: Any, path: Path) -> Array:
    """None for a path through a list."""
    column = table[path[0]]
    for key in path[1:]:
        if pa.types.is_list(column.type):
            return None
        if not pa.types.is_struct(column.type) or (place := column.type.get_field_index(key)) < 0:
            return pa.nulls(len(column))
        column = column.flatten()[place]
    return column


def _is_null(column: Array) -> Mask:
    return mask_of(pa.chunked_array(column).combine_chunks().is_null())


def _widened(shape: Shape, value: Any, depth: int) -> Shape:
    """The shape that also fits this value, as far as one can."""
    kind = type(value)
    if value is None or not depth:
        return shape
    if kind is dict and (shape is None or type(shape) is dict):
        known = shape or {}
        return known | {key: _widened(known.get(key), it, depth - 1) for key, it in value.items()}
    if kind is list and (shape is None or type(shape) is list):
        (item,) = shape or [None]
        for inner in value[:_SAMPLE]:
            item = _widened(item, inner, depth - 1)
        return [item]
    return kind if shape is None or (shape is int and kind is float) else shape


def _size(shape: Shape) -> int:
    if type(shape) is dict:
        return 1 + sum(map(_size, shape.values()))
    return 1 + _size(shape[0]) if type(shape) is list else 1


def _type_of(shape: Shape) -> Any:
    if type(shape) is dict:
        return pa.struct({key: _type_of(inner) for key, inner in shape.items()})
    return pa.list_(_type_of(shape[0])) if type(shape) is list else _TYPES[shape]
