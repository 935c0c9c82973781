"""Reads many JSON objects into Arrow columns, for files and for Kafka alike.

pyarrow is given the schema of earlier objects, and refuses any other. Left to infer one, it would
take text for times, and one object could make it build a million columns. The objects that it
refuses are found by bisection, widen the schema for the next batch, and are left to the caller.
"""

import contextlib
import math
from typing import Any

import numpy as np
import orjson
import pyarrow as pa
from pyarrow import compute as pc
from pyarrow import json as arrow_json

from ringwatch.events.backoff import Backoff
from ringwatch.events.decoding import MAX_MESSAGE_BYTES
from ringwatch.events.tables import Array, Indices, Mask, bytes_of, offsets_of

_SAMPLE = _SHORTEST_RUN = 64
_MOST_REFUSALS = 100
_MOST_KEYS, _DEEPEST = 500, 16
_ONLY_IN_ARROW = r"[:,\[]\s*(-?Inf|-NaN)"  # spellings that the row parser does not take


class JsonColumns:
    """A JSON reader for one file or topic, whose schema it learns as it goes."""

    def __init__(self) -> None:
        self._schema, self._backoff = pa.schema([]), Backoff()

    def read(self, texts: Array) -> tuple[dict[str, Array], Indices]:
        """Parse those texts that are one object each, of the known schema.

        Args:
            texts: An Arrow string array. Each text ends in a newline, and may be invalid UTF-8.

        Returns:
            A column for each key, with null where an object lacks it, and the index in `texts` of
            each of their rows.
        """
        tables, read = [], np.zeros(len(texts), bool)
        if self._backoff.is_due():
            lines, indices = _braced_lines(texts)
            if not self._schema:
                self._learn(lines[:: len(lines) // _SAMPLE + 1])
            options = arrow_json.ParseOptions(self._schema, unexpected_field_behavior="error")
            runs, refusals = [(0, len(lines))] * bool(self._schema), 0
            while runs and refusals < _MOST_REFUSALS:
                first, last = runs.pop()
                if table := _parsed(lines[first:last], options):
                    tables.append(table)
                    read[indices[first:last]] = True
                elif last - first < _SHORTEST_RUN:
                    self._learn(lines[first:last])
                else:
                    runs += (middle := (first + last) // 2, last), (first, middle)
                refusals += not table
            self._backoff.record(suits := 2 * int(read.sum()) >= len(texts))
            if not suits and self._schema == options.explicit_schema:  # a key has changed its type
                self._schema = pa.schema([])
        whole = pa.concat_tables(tables) if tables else pa.table({})
        columns = {key: whole[key].combine_chunks() for key in whole.column_names}
        return columns, np.flatnonzero(read)

    def _learn(self, lines: Array) -> None:
        """Widen the schema to fit these objects, if it can within its limits."""
        objects = []
        for line in lines.view(pa.binary()).to_pylist():
            with contextlib.suppress(orjson.JSONDecodeError):
                objects.append(orjson.loads(line))
        with contextlib.suppress(pa.ArrowException, OverflowError):
            if objects and _size(kind := pa.infer_type(objects)) <= _MOST_KEYS:
                schemas = [self._schema, pa.schema(kind)]
                wider = pa.unify_schemas(schemas, promote_options="permissive")
                if _size(pa.struct(wider)) <= _MOST_KEYS:
                    self._schema = wider


def _braced_lines(texts: Array) -> tuple[Array, Indices]:
    """The texts that open and close with a brace, but for white space, and their indices.

    No JSON value has only space between `}` and `{`, so none can span two of these lines. As many
    rows as lines then means one row for each.
    """
    usable: Mask = pc.binary_length(texts).to_numpy() <= MAX_MESSAGE_BYTES
    if not (braced := _are_braced(texts)).all():
        texts = pc.binary_join_element_wise(pc.ascii_trim(texts, " \t\r\n"), "", "\n")
        braced = _are_braced(texts)
    usable &= braced
    return texts if usable.all() else texts.filter(usable), np.flatnonzero(usable)


def _are_braced(lines: Array) -> Mask:
    data, offsets = bytes_of(lines), offsets_of(lines)
    braced: Mask = (data[offsets[:-1]] == ord("{")) & (
        data.take(offsets[1:] - 2, mode="clip") == ord("}")
    )
    return braced


def _parsed(lines: Array, options: Any) -> Any:
    """A table with a row for each line, or None."""
    data = bytes_of(lines)
    one_block = arrow_json.ReadOptions(use_threads=False, block_size=len(data) + 1)
    try:
        table = arrow_json.read_json(pa.BufferReader(pa.py_buffer(data)), one_block, options)
        table.validate(full=True)  # the reader takes bytes that are not UTF-8
    except (pa.ArrowException, UnicodeError):
        return None
    if len(table) != len(lines) or data.min() == 0:  # at a zero byte, it stops reading
        return None
    if all(map(_is_finite, table.columns)):
        return table
    return None if pc.match_substring_regex(lines, _ONLY_IN_ARROW).true_count else table


def _is_finite(column: Array) -> bool:
    if pa.types.is_struct(column.type):
        return all(map(_is_finite, column.flatten()))
    if pa.types.is_list(column.type):
        return _is_finite(pc.list_flatten(column))
    return not pa.types.is_float64(column.type) or pc.all(pc.is_finite(column)).as_py() is not False


def _size(kind: Any, depth: int = _DEEPEST) -> float:
    """The number of nodes in an Arrow type, or infinity if it is nested too deep."""
    inner = (kind.field(index).type for index in range(kind.num_fields))
    return 1 + sum(_size(it, depth - 1) for it in inner) if depth else math.inf
