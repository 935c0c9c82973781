"""Avro, read by fastavro."""

import io
from typing import Any

import fastavro
import orjson
from fastavro import _read_py

from ringwatch.stream.intake.cdc import logical_types
from ringwatch.stream.intake.cdc.flattened import marking_rows
from ringwatch.stream.intake.cdc.logical_types import Convert
from ringwatch.stream.intake.registry.schema import BadSchemaError, Reader, Schema


def reader_for(schema: Schema) -> Reader:
    """The decoder of messages with an Avro schema."""
    named: dict[str, Any] = {}
    for text in schema.references.values():
        fastavro.parse_schema(orjson.loads(text), named, _ignore_default_error=True)
    # Only a record carries the named types with it, and a topic of many types has a union.
    fields = [{"name": "value", "type": orjson.loads(schema.text)}]
    wrapper = {"type": "record", "name": "_RingwatchMessage", "fields": fields}
    parsed = fastavro.parse_schema(wrapper, named, _ignore_default_error=True)
    walk = _Walk(named)
    kind = parsed["fields"][0]["type"]
    convert = marking_rows(
        kind.get("name") if type(kind) is dict else kind, walk.converter_for(kind)
    )
    # The compiled reader has no limit on depth, and would overflow the stack.
    decode = _read_py.schemaless_reader if walk.is_recursive else fastavro.schemaless_reader

    def read(payload: bytes, _: bool) -> Any:
        file = io.BytesIO(payload)
        value = decode(file, parsed, None, handle_unicode_errors="surrogateescape")["value"]
        if file.tell() < len(payload):
            raise ValueError("bytes are left over")
        return convert(value) if convert else value

    return read


class _Walk:
    """Takes the logical types out of a schema, since fastavro fails on a date such as infinity."""

    def __init__(self, named: dict[str, Any]) -> None:
        self._named, self.is_recursive = named, False
        self._converters: dict[str, Convert | None] = {}
        self._open: set[str] = set()
        self._empty = {"null"}

    def converter_for(self, schema: Any) -> Convert | None:
        if isinstance(schema, list):
            return logical_types.of_union([self.converter_for(branch) for branch in schema])
        name = schema if isinstance(schema, str) else schema.get("name")
        if name not in self._named:
            return self._converter_for_type({"type": schema} if isinstance(schema, str) else schema)
        if name in self._open:
            self.is_recursive = True
        elif name not in self._converters:
            self._open.add(name)
            self._converters[name] = self._converter_for_type(self._named[name])
            self._open.remove(name)
        if isinstance(schema, dict):
            schema.pop("logicalType", None)
        return self._converters.get(name)

    def _converter_for_type(self, schema: dict[str, Any]) -> Convert | None:
        kind, inner = schema["type"], None
        if kind in ("record", "error"):
            fields = {it["name"]: self.converter_for(it["type"]) for it in schema["fields"]}
            if all(self._takes_no_bytes(it["type"]) for it in schema["fields"]):
                self._empty.add(schema["name"])
            inner = logical_types.of_object(fields)
        elif kind == "array":
            inner = logical_types.of_list(self.converter_for(schema["items"]))
            if self._takes_no_bytes(schema["items"]):
                raise BadSchemaError("it has a list of empty items, which could be endless")
        elif kind == "map":
            inner = logical_types.of_map(self.converter_for(schema["values"]))
        elif kind in ("bytes", "fixed"):
            if schema.get("size") == 0:
                self._empty.add(schema["name"])
            inner = logical_types.base64_text
        name = schema.pop("logicalType", None) or schema.get("connect.name")
        return logical_types.logical(name, schema.get("scale", 0)) or inner

    def _takes_no_bytes(self, schema: Any) -> bool:
        name = schema.get("name", schema["type"]) if isinstance(schema, dict) else schema
        return isinstance(name, str) and name in self._empty
