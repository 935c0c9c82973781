"""Serialises alerts and rejections, truncating them to fit their topics."""

import base64
from typing import Any, NamedTuple

import orjson

from ringwatch.detect.alert import CUT_SHORT, Alert
from ringwatch.events.review import Reason

REJECTION_SCHEMA_VERSION = 1


class Rejection(NamedTuple):
    """An input message that was not accepted: why, where it was in the input, and its bytes."""

    reason: Reason
    detail: str
    partition: int
    offset: int
    original: bytes | None


def rejection_message(rejection: Rejection, topic: str, limit: int) -> bytes:
    """Return a rejection from `topic` as JSON, with the original cut to fit `limit` bytes."""
    original = rejection.original
    fields = {
        "schema_version": REJECTION_SCHEMA_VERSION,
        "reason": rejection.reason,
        "detail": rejection.detail,
        "topic": topic,
        "partition": rejection.partition,
        "offset": rejection.offset,
        "original_size": len(original or b""),
        "original_base64": None,
    }
    if original is not None:
        room = max(limit - len(orjson.dumps(fields)), 0) // 4 * 3
        fields["original_base64"] = base64.b64encode(original[:room]).decode()
    return orjson.dumps(fields)


def alert_message(alert: Alert, limit: int) -> bytes:
    """Return an alert as JSON within `limit` bytes.

    Cut the grid, then the blocks, then the members.
    """
    message, cut = orjson.dumps(alert), dict[str, Any](alert, hints=[*alert["hints"], CUT_SHORT])
    while len(message) > limit and (cut["users"] or cut["products"]):
        if cut["grid"]["users"]:
            cut["grid"] = {name: _most_of(column) for name, column in cut["grid"].items()}
        elif cut["blocks"]:
            cut["blocks"] = []
        else:
            kind = "user" if len(cut["users"]) >= len(cut["products"]) else "product"
            cut |= {name: _most_of(cut[name]) for name in (f"{kind}s", f"{kind}_shares")}
        message = orjson.dumps(cut)
    return message


def _most_of(items: list[Any]) -> list[Any]:
    return items[: len(items) * 3 // 4]
