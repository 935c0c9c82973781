"""The lines that are one object each, in strict JSON, and whose values agree in type.

pyarrow is always given a schema. Left to infer one, it would take text for times, and make a column
of every key that a nested object has.
"""

import contextlib
from typing import Any

import numpy as np
import pyarrow as pa
from pyarrow import json

from ringwatch.events.decoding import decode_all
from ringwatch.events.tables import Indices
from ringwatch.files.columnar.blocks import Block, LineArray
from ringwatch.files.formats.subject import Record

_MOST_COLUMNS = 300


class JsonBlocks:
    is_outdated = False

    def __init__(self) -> None:
        self._schema = pa.schema([])

    def parse(self, lines: LineArray) -> Block | None:
        # No value can run from one such line to the next, so each holds at least one object.
        whole = lines.usual & (lines.first_bytes == ord("{")) & (lines.last_bytes == ord("}"))
        if "double" in str(pa.struct(self._schema)) and (
            b"Inf" in lines.data or b"-NaN" in lines.data
        ):
            whole &= ~lines.matching(r"[:,\[]\s*(-?Inf|-NaN)")  # which only pyarrow would take
        places = np.flatnonzero(whole)
        if (table := self._parsed(lines, places)) is None:
            places = self._learn(lines, places)
            if (table := self._parsed(lines, places)) is None:
                return None

        def records(rows: Indices) -> list[Record]:
            return list(map(str.strip, lines.at(places[rows])))

        keys = tuple(table.column_names)
        columns = dict(zip(keys, (it.combine_chunks() for it in table.columns), strict=True))
        return Block(keys, columns, lines.first_number + places, records, keys_vary=True)

    def _parsed(self, lines: LineArray, places: Indices) -> Any:
        if not len(places) or not len(self._schema):
            return None
        try:
            table = json.read_json(
                lines.file_of(places),
                json.ReadOptions(use_threads=False, block_size=len(lines.data) + 1),
                json.ParseOptions(self._schema, unexpected_field_behavior="error"),
            )
            if b"\\" in lines.data:  # an escape may stand for half a character
                table.validate(full=True)
        except (pa.ArrowException, UnicodeError):
            return None
        return table if len(table) == len(places) else None

    def _learn(self, lines: LineArray, places: Indices) -> Indices:
        """Widens the schema to fit these lines. Returns those that are JSON."""
        texts = lines.at(places)
        if (objects := decode_all(texts) if texts else []) is None:
            each = [decode_all([text]) for text in texts]
            places, objects = places[list(map(bool, each))], [it[0] for it in each if it]
        with contextlib.suppress(pa.ArrowException, OverflowError):
            if objects and _size(kind := pa.infer_type(objects)) <= _MOST_COLUMNS:
                before, self._schema = self._schema, pa.schema(kind)
                both = pa.unify_schemas([before, self._schema], promote_options="permissive")
                if _size(pa.struct(both)) <= _MOST_COLUMNS:
                    self._schema = both
        return places


def _size(kind: Any) -> int:
    return 1 + sum(_size(kind.field(place).type) for place in range(kind.num_fields))
