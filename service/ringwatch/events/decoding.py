"""Decodes one JSON message, within limits of size and depth."""

import json
from decimal import Decimal
from typing import Any

import orjson

from ringwatch.events.review import Reason, RejectedError

MAX_MESSAGE_BYTES = 2**20
MAX_DEPTH = 100
FRAME_BYTES = 5
"""The Confluent wire format opens with a zero byte and a schema's id."""


def is_framed(raw: bytes | str | None) -> bool:
    """Whether a message opens as the Confluent wire format does."""
    return isinstance(raw, bytes) and len(raw) >= FRAME_BYTES and raw[0] == 0


def decode(raw: bytes | str | None, exact: bool = False) -> dict[str, Any]:
    """The object in a message. With `exact`, numbers are decimals, so that none is rounded.

    Raises:
        RejectedError: It is empty, too large, too deep, or not a JSON object.
    """
    if not raw or raw.isspace():
        raise RejectedError(Reason.EMPTY, "the message is empty")
    check_length(raw)
    try:
        value = _leniently(raw) if exact else orjson.loads(raw)
    except orjson.JSONDecodeError:
        value = _leniently(raw)
    if type(value) is not dict:
        raise RejectedError(Reason.NOT_AN_OBJECT, "it is JSON, but not an object")
    if len(raw) > 2 * MAX_DEPTH and _brackets_in(raw) > MAX_DEPTH:
        _check_depth([value])
    return value


def check_length(raw: bytes | str) -> None:
    """Reject a message that is over `MAX_MESSAGE_BYTES` long."""
    if len(raw) > MAX_MESSAGE_BYTES:
        raise RejectedError(Reason.TOO_LARGE, f"it is over {MAX_MESSAGE_BYTES:,} bytes long")


def _leniently(raw: bytes | str) -> Any:
    """The standard parser also takes NaN, a byte-order mark, and half an emoji in cut-off text."""
    try:
        return json.loads(raw, parse_float=Decimal, strict=False)
    except RecursionError:
        raise too_deep() from None
    except (ValueError, ArithmeticError) as error:
        if is_framed(raw):
            detail = "it looks like the Confluent wire format, which needs --schema-registry"
            raise RejectedError(Reason.NEEDS_SCHEMA_REGISTRY, detail) from None
        raise RejectedError(Reason.NOT_JSON, f"it is not JSON: {str(error)[:100]}") from None


def _brackets_in(raw: bytes | str) -> int:
    if isinstance(raw, str):
        return raw.count("{") + raw.count("[")
    return raw.count(b"{") + raw.count(b"[")


def _check_depth(level: list[Any]) -> None:
    for _ in range(MAX_DEPTH):
        level = [
            inner
            for outer in level
            for inner in (outer.values() if type(outer) is dict else outer)
            if type(inner) in (dict, list)
        ]
        if not level:
            return
    raise too_deep()


def too_deep() -> RejectedError:
    """The rejection of a message that is nested too deep."""
    return RejectedError(Reason.TOO_DEEP, f"it is nested more than {MAX_DEPTH} deep")
