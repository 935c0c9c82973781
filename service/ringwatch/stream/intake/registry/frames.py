"""Where a message names its schema: in a prefix of its bytes, or in a header."""

import uuid
from collections.abc import Iterable
from typing import Any, Literal, NamedTuple

from ringwatch.events.decoding import FRAME_BYTES, is_framed
from ringwatch.events.review import Reason, RejectedError

MessagePart = Literal["key", "value"]

_HEADERS = {"key": "__key_schema_id", "value": "__value_schema_id"}
_APICURIO_HEADERS = "apicurio.value.globalId", "apicurio.value.contentId"
_GUID_MAGIC, _GUID_FRAME_BYTES = 1, 17
_UNDECODED = (
    Reason.NOT_JSON, Reason.NOT_AN_OBJECT, Reason.UNREADABLE, Reason.BAD_SCHEMA,
    Reason.NEEDS_SCHEMA_REGISTRY,
)  # fmt: skip


class SchemaId(NamedTuple):
    """The id of a schema, and whether it was found on a key or on a value."""

    frame: bytes
    """A magic byte, and then a number or a GUID."""
    part: MessagePart

    @property
    def is_guid(self) -> bool:
        """Whether it is a GUID, and not a number."""
        return self.frame[0] == _GUID_MAGIC

    @property
    def number(self) -> int:
        """The id, if it is a number."""
        return int.from_bytes(self.frame[1:], signed=True)

    def __str__(self) -> str:
        return str(uuid.UUID(bytes=self.frame[1:]) if self.is_guid else self.number)


class Headed(bytes):
    """A key or a value with its schema header put before it, where a prefix would stand."""

    payload: bytes


def framed_part(message: Any, part: MessagePart) -> bytes | None:
    """A message's key or value. If a header names its schema, it is `Headed`."""
    payload: bytes | None = getattr(message, part)
    if payload is None:
        return None
    for name, frame in message.headers:
        if name == _HEADERS[part] and frame and (is_framed(frame) or _is_guid(frame)):
            headed = Headed(frame + payload)
            headed.payload = payload
            return headed
    return payload


def schema_id(raw: bytes | None, part: MessagePart) -> SchemaId | None:
    """The id with which a key or a value opens, or None."""
    if type(raw) is Headed and _is_guid(raw):
        return SchemaId(raw[:_GUID_FRAME_BYTES], part)
    if raw is None or not is_framed(raw):
        return None
    id = SchemaId(raw[:FRAME_BYTES], part)
    # A key that is a small number in eight bytes also opens with zeros.
    return id if part == "value" or id.number > 0 else None


def explained(error: RejectedError, headers: Iterable[Any], has_registry: bool) -> RejectedError:
    """The rejection of bytes that make no sense alone, with the cause that their headers show."""
    if error.reason in _UNDECODED:
        names = {name for name, _ in headers}
        if not names.isdisjoint(_APICURIO_HEADERS):
            detail = (
                "its schema's id is in a header of Apicurio's: have the producer write the "
                "Confluent wire format, with apicurio.registry.headers.enabled=false"
            )
            return RejectedError(Reason.BAD_SCHEMA, detail)
        if _HEADERS["value"] in names and not has_registry:
            detail = "a header names its schema, which needs --schema-registry"
            return RejectedError(Reason.NEEDS_SCHEMA_REGISTRY, detail)
    return error


def _is_guid(frame: bytes) -> bool:
    return len(frame) >= _GUID_FRAME_BYTES and frame[0] == _GUID_MAGIC
