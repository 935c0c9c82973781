"""MongoDB's extended JSON, which wraps an id, a number or a date in an object."""

import base64
import uuid
from datetime import UTC, datetime, timedelta
from typing import Any

_AS_WRITTEN = {"$oid", "$uuid", "$numberInt", "$numberLong", "$numberDouble", "$numberDecimal"}
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


def unwrapped(value: dict[str, Any]) -> Any:
    """The plain value in such an object. Any other object comes back as it is."""
    try:
        match value:
            case {"$date": {"$numberLong": str(milliseconds)} | int(milliseconds)}:
                return _EPOCH + timedelta(milliseconds=int(milliseconds))
            case {"$date": str(text)}:
                return datetime.fromisoformat(text)
            case {"$timestamp": {"t": int(seconds)}}:
                return _EPOCH + timedelta(seconds=seconds)
            case {"$binary": {"base64": str(packed), "subType": "04" | "4"}}:
                return str(uuid.UUID(bytes=base64.b64decode(packed)))
            case {"$ref": _, "$id": target}:
                return unwrapped(target) if type(target) is dict else target
    except (ValueError, OverflowError):
        return value
    if len(value) == 1 and value.keys() <= _AS_WRITTEN:
        (inner,) = value.values()
        return inner
    return value
