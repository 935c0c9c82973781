"""The envelope of Kafka Connect's JSON converter: a `schema` beside each `payload`."""

import contextlib
from collections.abc import Callable
from typing import Any

import orjson

from ringwatch.events.decoding import check_length, decode
from ringwatch.events.review import Reason, RejectedError, quoted
from ringwatch.stream.intake.cdc import logical_types
from ringwatch.stream.intake.cdc.flattened import marking_rows
from ringwatch.stream.intake.cdc.logical_types import Mend

Record = dict[str, Any]
Decode = Callable[[bytes | None, bool], Record]
"""Like `decoding.decode`."""

_SCHEMA, _PAYLOAD = b'{"schema":', b',"payload":'


class Envelopes:
    """The schema is most of a message and seldom changes, so the last one is known by its bytes."""

    def __init__(self, decode: Decode, is_row: Callable[[Record], bool]) -> None:
        self._decode, self._is_row = decode, is_row
        self._head = b""
        self._mend: Mend | None = None

    def opened(self, raw: bytes | None, exact: bool) -> Record | None:
        """The payload, which may be null, or the whole message if it is no envelope."""
        if raw and self._head and raw.startswith(self._head):
            check_length(raw)
            record = decode(_SCHEMA + b"null" + _PAYLOAD + raw[len(self._head) :], exact)
            return record if self._is_row(record) else _payload(record, self._mend)
        record = self._decode(raw, exact)
        # It stays shut if --fields reaches into it, as in user_id=payload.author.
        if "payload" not in record or "schema" not in record or self._is_row(record):
            return record
        schema = record["schema"]
        mend = marking_rows(type(schema) is dict and schema.get("name"), _mend_for(schema))
        if raw and (head := _head_of(raw)):
            self._head, self._mend = head, mend
        return _payload(record, mend)


def _head_of(raw: bytes) -> bytes | None:
    """All that stands before the payload, if that is the schema alone."""
    before, found, _ = raw.partition(_PAYLOAD)
    if found and before.startswith(_SCHEMA):
        with contextlib.suppress(orjson.JSONDecodeError):
            orjson.loads(before.removeprefix(_SCHEMA))
            return before + found
    return None


def row_in(value: Any, name: str) -> Record:
    """MongoDB's documents come as JSON in a string."""
    if type(value) is dict:
        return value
    if type(value) is str and value.lstrip().startswith("{"):
        return decode(value, exact=True)
    raise RejectedError(Reason.NOT_AN_OBJECT, f"its {name} is {quoted(value)}, and not an object")


def _payload(envelope: Record, mend: Mend | None) -> Record | None:
    payload = mend(envelope["payload"]) if mend else envelope["payload"]
    return None if payload is None else row_in(payload, "payload")


def _mend_for(schema: Any) -> Mend | None:
    try:
        scale = schema.get("parameters", {}).get("scale", 0)
        if mend := logical_types.logical(schema.get("name"), scale):
            return mend
        if "items" in schema:
            return logical_types.of_list(_mend_for(schema["items"]))
        fields = {it["field"]: _mend_for(it) for it in schema.get("fields", ())}
        return logical_types.of_object(fields)
    except (AttributeError, KeyError, TypeError):
        return None
