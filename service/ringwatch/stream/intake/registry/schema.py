"""A schema as the registry gives it, and what each kind of schema is made into."""

from collections.abc import Callable
from typing import Any, NamedTuple


class Schema(NamedTuple):
    kind: str
    text: str
    references: dict[str, str]
    """The text of each schema that it refers to, at any depth. Each follows those that it needs."""


Reader = Callable[[bytes, bool], Any]
"""From the bytes after the frame to plain values. With the flag set, it rounds no number."""


class BadSchemaError(Exception):
    """The registry has answered, and asking again would not help."""


class CompilerError(Exception):
    """The Protobuf compiler cannot run on this machine, which is no fault of the schema's."""
