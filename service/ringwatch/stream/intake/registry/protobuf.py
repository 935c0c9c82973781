"""Protobuf, read by Google's library with message types made from the schema."""

import re
from collections.abc import Callable
from functools import lru_cache
from typing import Any

from google.protobuf import json_format, message_factory
from google.protobuf.descriptor import FieldDescriptor

from ringwatch.stream.intake.cdc import logical_types
from ringwatch.stream.intake.cdc.flattened import marking_rows
from ringwatch.stream.intake.cdc.logical_types import Convert
from ringwatch.stream.intake.registry.descriptors import file_descriptor
from ringwatch.stream.intake.registry.schema import Reader, Schema

_UNSET = re.compile(r"(^|_)(UNSPECIFIED|UNKNOWN|UNSET)$", re.I)
_BY_NAME: dict[str, Convert] = {
    "google.protobuf.Timestamp": lambda it: logical_types.moment(it.seconds * 10**9 + it.nanos, 1),
    "google.protobuf.Struct": json_format.MessageToDict,
    "google.protobuf.Value": json_format.MessageToDict,
    "google.type.Date": lambda it: f"{it.year:04}-{it.month:02}-{it.day:02}",
    "google.type.Decimal": lambda it: it.value,
    "confluent.type.Decimal": lambda it: logical_types.decimal(it.value or b"\0", it.scale),
}


def reader_for(schema: Schema) -> Reader:
    """The decoder of messages with a Protobuf schema."""
    file = file_descriptor(schema)

    @lru_cache(256)
    def type_at(path: tuple[int, ...]) -> tuple[Any, Any]:
        """A message's class, and its converter."""
        kind = list(file.message_types_by_name.values())[path[0]]
        for index in path[1:]:
            nested = kind.nested_types
            if nested[index].GetOptions().map_entry:  # so this serializer does not count those
                nested = [it for it in nested if not it.GetOptions().map_entry]
            kind = nested[index]
        return message_factory.GetMessageClass(kind), marking_rows(kind.full_name, _converter(kind))

    def read(payload: bytes, _: bool) -> Any:
        path, start = _message_path(payload)
        message_class, convert = type_at(path)
        return convert(message_class.FromString(payload[start:]))

    return read


def _message_path(payload: bytes) -> tuple[tuple[int, ...], int]:
    """Which of the schema's types this is, and where it starts: a count, and so many indexes."""
    numbers, number, shift = list[int](), 0, 0
    for place, byte in enumerate(payload[:100]):
        number, shift = number | (byte & 127) << shift, shift + 7
        if byte < 128:
            if number % 2:  # negative, in zigzag
                break
            numbers.append(number // 2)
            if len(numbers) > numbers[0]:
                return tuple(numbers[1:]) or (0,), place + 1
            number = shift = 0
    raise ValueError("it names no message type")


@lru_cache(1024)
def _converter(kind: Any) -> Convert:
    if kind.full_name in _BY_NAME:
        return _BY_NAME[kind.full_name]
    if kind.file.name == "google/protobuf/wrappers.proto":
        return lambda it: logical_types.base64_text(it.value)
    # A field at its default is not sent. That means none, but for an enum's first name.
    defaults = {
        field.name: _name_of(field.enum_type, 0)
        for field in kind.fields
        if field.enum_type and not field.has_presence and not field.is_repeated
    }

    def plain(message: Any) -> Any:
        fields = message.ListFields()
        return defaults | {field.name: _field_converter(field)(it) for field, it in fields}

    if kind.name == "VariableScaleDecimal":
        return lambda it: logical_types.scaled_decimal(plain(it))
    return plain


@lru_cache(4096)
def _field_converter(field: Any) -> Callable[[Any], Any]:
    kind, one = field.message_type, logical_types.base64_text
    if kind and kind.GetOptions().map_entry:
        entry = _field_converter(kind.fields_by_name["value"])
        return lambda entries: {str(key): entry(it) for key, it in entries.items()}
    if field.type == FieldDescriptor.TYPE_ENUM:
        one = lambda value: _name_of(field.enum_type, value)  # noqa: E731
    elif kind:
        one = lambda value: _converter(kind)(value)  # noqa: E731
    return (lambda items: list(map(one, items))) if field.is_repeated else one


@lru_cache(4096)
def _name_of(enum: Any, number: int) -> str | int | None:
    """ACTION_DELETE of the enum Action is DELETE."""
    if not (value := enum.values_by_number.get(number)):
        return number
    prefix = re.sub(r"(?<=[a-z0-9])(?=[A-Z])", "_", enum.name).upper() + "_"
    return None if _UNSET.search(value.name) else str(value.name).removeprefix(prefix)
