"""Converts logical types: the times, decimals and UUIDs that a schema packs as numbers or bytes.

A schema becomes one function that converts a decoded value, or None if there is nothing to convert.
A value that does not fit its type stays as it is, so an odd column never costs the review.
"""

import base64
import uuid
from collections.abc import Callable, Iterable, Mapping
from datetime import UTC, datetime, timedelta
from decimal import Decimal
from functools import partial
from typing import Any

Convert = Callable[[Any], Any]

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_LONGEST_DECIMAL = 200
_CONNECT, _DEBEZIUM = "org.apache.kafka.connect.data", "io.debezium"
_TIMES_BY_NANOSECONDS = {
    86_400 * 10**9: ("date", f"{_CONNECT}.Date", f"{_DEBEZIUM}.time.Date"),
    10**6: (
        "timestamp-millis",
        "local-timestamp-millis",
        f"{_CONNECT}.Timestamp",
        f"{_DEBEZIUM}.time.Timestamp",
    ),
    10**3: ("timestamp-micros", "local-timestamp-micros", f"{_DEBEZIUM}.time.MicroTimestamp"),
    1: ("timestamp-nanos", "local-timestamp-nanos", f"{_DEBEZIUM}.time.NanoTimestamp"),
}
_NANOSECONDS = {name: unit for unit, names in _TIMES_BY_NANOSECONDS.items() for name in names}


def logical(name: object, scale: Any = 0) -> Convert | None:
    """The converter for a type of Avro, Kafka Connect or Debezium. `scale` is a decimal's."""
    if type(name) is not str:
        return None
    if name in _NANOSECONDS:
        return partial(moment, unit=_NANOSECONDS[name])
    if name in ("decimal", f"{_CONNECT}.Decimal"):
        return partial(decimal, scale=scale)
    if name == f"{_DEBEZIUM}.data.VariableScaleDecimal":
        return scaled_decimal
    return _uuid if name == "uuid" else None


def moment(count: Any, unit: int) -> Any:
    """The time that is `count` units after 1970, where `unit` is in nanoseconds."""
    try:
        if type(count) is int:
            return _EPOCH + timedelta(microseconds=count * unit // 1000)
    except OverflowError:
        pass
    return count


def decimal(unscaled: Any, scale: Any) -> Any:
    """The decimal with this unscaled value, in two's complement as bytes or Base64."""
    try:
        raw = unscaled if type(unscaled) is bytes else base64.b64decode(unscaled, validate=True)
        if 0 < len(raw) <= _LONGEST_DECIMAL and abs(int(scale)) <= _LONGEST_DECIMAL:
            return Decimal(f"{int.from_bytes(raw, signed=True)}E{-int(scale)}")
    except (ArithmeticError, TypeError, ValueError):
        pass
    return unscaled


def scaled_decimal(value: Any) -> Any:
    """The decimal in Debezium's `VariableScaleDecimal`."""
    if type(value) is not dict or "value" not in value:
        return value
    number = decimal(value["value"], value.get("scale", 0))
    return number if type(number) is Decimal else value


def base64_text(value: Any) -> Any:
    """Bytes as Kafka Connect writes them in JSON, so that an id is the same in every format."""
    return base64.b64encode(value).decode() if type(value) is bytes else value


def _uuid(value: Any) -> Any:
    return str(uuid.UUID(bytes=value)) if type(value) is bytes and len(value) == 16 else value


def of_object(fields: Mapping[str, Convert | None]) -> Convert | None:
    """The converter for an object, given that of each field."""
    converters = [(name, convert) for name, convert in fields.items() if convert]

    def converted(value: Any) -> Any:
        if type(value) is dict:
            for name, convert in converters:
                if (inner := value.get(name)) is not None:
                    value[name] = convert(inner)
        return value

    return converted if converters else None


def of_list(item: Convert | None) -> Convert | None:
    """The converter for a list, given that of its items."""
    return item and (lambda value: list(map(item, value)) if type(value) is list else value)


def of_map(item: Convert | None) -> Convert | None:
    """The converter for a map, given that of its values."""

    def converted(convert: Convert, value: Any) -> Any:
        return {key: convert(it) for key, it in value.items()} if type(value) is dict else value

    return item and partial(converted, item)


def of_union(branches: Iterable[Convert | None]) -> Convert | None:
    """The converter for a union, given that of each branch, which leaves other types alone."""
    converters = list(filter(None, branches))

    def converted(value: Any) -> Any:
        for convert in converters:
            value = convert(value)
        return value

    return converted if len(converters) > 1 else next(iter(converters), None)
