"""A schema as the registry gives it, and what each kind of schema is made into."""

from collections.abc import Callable
from typing import Any, NamedTuple


class Schema(NamedTuple):
    """A schema as the registry gives it. `kind` is AVRO, JSON or PROTOBUF."""

    kind: str
    text: str
    references: dict[str, str]
    """The text of each schema that it refers to, at any depth. Each follows those that it needs."""


Reader = Callable[[bytes, bool], Any]
"""From the bytes after the frame to plain values. With the flag set, it rounds no number."""


class BadSchemaError(Exception):
    """A schema that is missing or cannot be used. Asking again would not help."""


class CompilerError(Exception):
    """The Protobuf compiler cannot run on this machine, which is no fault of the schema's."""
