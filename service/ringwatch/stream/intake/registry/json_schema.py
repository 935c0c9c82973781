"""JSON Schema. The message is JSON, so the schema matters only for Kafka Connect's types."""

from typing import Any

import orjson

from ringwatch.events.decoding import decode
from ringwatch.stream.intake.cdc import logical_types
from ringwatch.stream.intake.cdc.flattened import marking_rows
from ringwatch.stream.intake.cdc.logical_types import Convert
from ringwatch.stream.intake.registry.schema import Reader, Schema


def reader_for(schema: Schema) -> Reader:
    """The decoder of messages with a JSON schema."""
    texts = schema.references | {"": schema.text}
    documents = {name: orjson.loads(text) for name, text in texts.items()}
    targets: dict[tuple[str, str], Convert | None] = {}

    def converter_at(document: str, pointer: str) -> Convert | None:
        if (document, pointer) not in targets:
            targets[document, pointer] = None  # where a schema holds itself
            node = documents.get(document)
            for key in pointer.split("/")[1:]:
                node = node.get(key) if isinstance(node, dict) else None
            targets[document, pointer] = converter_for(node, document)
        return targets[document, pointer]

    def converter_for(node: Any, document: str) -> Convert | None:
        if not isinstance(node, dict):
            return None
        if "$ref" in node:
            other, _, pointer = node["$ref"].partition("#")
            return converter_at(other or document, pointer)
        scale = node.get("connect.parameters", {}).get("scale", 0)
        title = str(node.get("title"))
        if "." in title and (convert := logical_types.logical(title, scale)):
            return convert
        fields = {
            name: converter_for(it, document) for name, it in node.get("properties", {}).items()
        }
        branches = [it for key in ("oneOf", "anyOf", "allOf") for it in node.get(key, ())]
        return logical_types.of_union(
            [
                logical_types.of_object(fields),
                logical_types.of_list(converter_for(node.get("items"), document)),
                *(converter_for(it, document) for it in branches),
            ]
        )

    root = documents[""]
    convert = marking_rows(type(root) is dict and root.get("title"), converter_at("", ""))
    return (lambda payload, exact: convert(decode(payload, exact))) if convert else decode
