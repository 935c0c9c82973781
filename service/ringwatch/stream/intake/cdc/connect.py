"""The envelope of Kafka Connect's JSON converter: a `schema` beside each `payload`."""

import contextlib
from collections.abc import Callable
from typing import Any

import orjson

from ringwatch.events.decoding import check_length, decode
from ringwatch.events.review import Reason, RejectedError, quoted
from ringwatch.stream.intake.cdc import logical_types
from ringwatch.stream.intake.cdc.flattened import marking_rows
from ringwatch.stream.intake.cdc.logical_types import Convert

Payload = dict[str, Any]
Decode = Callable[[bytes | None, bool], Payload]
"""Like `decoding.decode`."""

_SCHEMA, _PAYLOAD = b'{"schema":', b',"payload":'


class ConnectEnvelopes:
    """Opens envelopes. It caches the last schema, which is most of a message and seldom changes."""

    def __init__(self, decode: Decode, is_row: Callable[[Payload], bool]) -> None:
        self._decode, self._is_row = decode, is_row
        self._head = b""
        self._convert: Convert | None = None

    def opened(self, raw: bytes | None, exact: bool) -> Payload | None:
        """The payload, which may be null, or the whole message if it is no envelope."""
        if raw and self._head and raw.startswith(self._head):
            check_length(raw)
            record = decode(_SCHEMA + b"null" + _PAYLOAD + raw[len(self._head) :], exact)
            return record if self._is_row(record) else _payload(record, self._convert)
        record = self._decode(raw, exact)
        # It stays shut if --fields reaches into it, as in user_id=payload.author.
        if "payload" not in record or "schema" not in record or self._is_row(record):
            return record
        schema = record["schema"]
        convert = marking_rows(type(schema) is dict and schema.get("name"), _converter_for(schema))
        if raw and (head := _head_of(raw)):
            self._head, self._convert = head, convert
        return _payload(record, convert)


def _head_of(raw: bytes) -> bytes | None:
    """All that stands before the payload, if that is the schema alone."""
    before, found, _ = raw.partition(_PAYLOAD)
    if found and before.startswith(_SCHEMA):
        with contextlib.suppress(orjson.JSONDecodeError):
            orjson.loads(before.removeprefix(_SCHEMA))
            return before + found
    return None


def row_in(value: Any, name: str) -> Payload:
    """The row that an envelope holds under `name`. MongoDB's come as JSON in a string."""
    if type(value) is dict:
        return value
    if type(value) is str and value.lstrip().startswith("{"):
        return decode(value, exact=True)
    raise RejectedError(Reason.NOT_AN_OBJECT, f"its {name} is {quoted(value)}, and not an object")


def _payload(envelope: Payload, convert: Convert | None) -> Payload | None:
    payload = convert(envelope["payload"]) if convert else envelope["payload"]
    return None if payload is None else row_in(payload, "payload")


def _converter_for(schema: Any) -> Convert | None:
    try:
        scale = schema.get("parameters", {}).get("scale", 0)
        if convert := logical_types.logical(schema.get("name"), scale):
            return convert
        if "items" in schema:
            return logical_types.of_list(_converter_for(schema["items"]))
        fields = {it["field"]: _converter_for(it) for it in schema.get("fields", ())}
        return logical_types.of_object(fields)
    except (AttributeError, KeyError, TypeError):
        return None
