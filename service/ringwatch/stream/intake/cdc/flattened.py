"""Tells a table's row that Debezium has flattened from a plain review.

By default, flattening leaves only the row's columns. What still shows its origin is the name of its
schema or, where it has none, the message's key.
"""

from collections.abc import Mapping
from functools import lru_cache
from typing import Any

import orjson

from ringwatch.events.layouts import find_fields
from ringwatch.events.row_parser import DELETED
from ringwatch.stream.intake.cdc.logical_types import Convert

_KEY_STARTS = b"{", b"Struct{"
"""How a key of Kafka Connect's begins, from its JSON converter and from its string converter."""

_LONGEST_KEY = 10_000
_PAIR = {"user_id", "product_id"}


def marking_rows(schema_name: object, convert: Convert | None) -> Convert | None:
    """Extend a converter so that it marks a table's row with `__deleted`, if the schema is a row's.

    Debezium names a row's schema `PREFIX.TABLE.Value`.
    """
    if type(schema_name) is not str or not schema_name.endswith(".Value"):
        return convert

    def marked(value: Any) -> Any:
        value = convert(value) if convert else value
        if type(value) is dict and value.get(DELETED) is None:
            value[DELETED] = False
        return value

    return marked


class RowKeys:
    """The set of message keys that show a table's row, which are records of its primary key.

    A key of just the user, the product or the market is not one, since it only chooses a partition.
    """

    def __init__(self, fields: Mapping[str, str]) -> None:
        self._fields = fields
        self._name_a_row = lru_cache(256)(self._are_primary_key)

    def __contains__(self, key: bytes | None) -> bool:
        if not key or not key.startswith(_KEY_STARTS) or len(key) > _LONGEST_KEY:
            return False
        return self._name_a_row(_columns_in(key))

    def _are_primary_key(self, columns: tuple[str, ...]) -> bool:
        found = find_fields(columns, self._fields, mix=True)
        return found.keys() >= _PAIR or bool(set(columns) - {path[0] for path in found.values()})


def _columns_in(key: bytes) -> tuple[str, ...]:
    if key.startswith(b"Struct{"):
        entries = key.removeprefix(b"Struct{").decode(errors="replace").split(",")
        return tuple(it.partition("=")[0] for it in entries if "=" in it)
    try:
        record = orjson.loads(key)
    except orjson.JSONDecodeError:
        return ()
    if record.keys() == {"schema", "payload"}:
        record = record["payload"]
    return tuple(record) if type(record) is dict else ()
