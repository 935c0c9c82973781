"""Messages from Confluent's own serializers."""

import functools
import json
import tempfile
from importlib.resources import files
from pathlib import Path

from confluent_kafka.schema_registry import (
    Schema,
    SchemaReference,
    SchemaRegistryClient,
    header_schema_id_serializer,
    topic_subject_name_strategy,
)
from confluent_kafka.schema_registry.avro import AvroSerializer
from confluent_kafka.schema_registry.confluent import meta_pb2
from confluent_kafka.schema_registry.confluent.type import decimal_pb2
from confluent_kafka.schema_registry.json_schema import JSONSerializer
from confluent_kafka.schema_registry.protobuf import ProtobufSerializer
from confluent_kafka.serialization import MessageField, SerializationContext
from google.protobuf import descriptor_pb2, descriptor_pool, message_factory
from grpc_tools import protoc

from support.packing import Message

_CONFIG = {"subject.name.strategy": topic_subject_name_strategy}
AUTHOR_PROTO = 'syntax = "proto3"; package shop; message Author { int64 id = 1; }'
REVIEW_PROTO = """
syntax = "proto3";
package shop;
import "shop/author.proto";
import "confluent/meta.proto";
import "confluent/type/decimal.proto";
import "google/protobuf/timestamp.proto";
import "google/protobuf/wrappers.proto";

message Change {
  enum Action { ACTION_UNSPECIFIED = 0; ACTION_POST = 1; ACTION_DELETE = 2; ACTION_ERASE = 3; }
  message Row {
    string user_id = 1;
    string product_id = 2 [(confluent.field_meta) = {doc: "The catalogue's number"}];
    confluent.type.Decimal rating = 3;
    google.protobuf.Timestamp timestamp = 4;
    google.protobuf.StringValue market = 5;
    Action action = 6;
    repeated Author authors = 7;
    map<string, bytes> labels = 8;
  }
  Row before = 1;
  Row after = 2;
  string op = 3;
}
message Tree { Tree child = 1; }
message Value { string user_id = 1; string product_id = 2; int32 rating = 3; int64 timestamp = 4; }
"""


def record(name, **fields):
    fields = [{"name": key, "type": kind} for key, kind in fields.items()]
    return {"type": "record", "name": name, "namespace": "shop", "fields": fields}


@functools.cache
def proto_class(name):
    with tempfile.TemporaryDirectory() as folder:
        known = descriptor_pb2.FileDescriptorSet()
        for module in (descriptor_pb2, meta_pb2, decimal_pb2):
            module.DESCRIPTOR.CopyToProto(known.file.add())
        Path(folder, "known").write_bytes(known.SerializeToString())
        Path(folder, "shop").mkdir()
        Path(folder, "shop/author.proto").write_text(AUTHOR_PROTO)
        Path(folder, "review.proto").write_text(REVIEW_PROTO)
        paths = f"-I{folder}", f"-I{files('grpc_tools') / '_proto'}"
        sets = f"--descriptor_set_in={folder}/known", f"--descriptor_set_out={folder}/out"
        assert not protoc.main(["protoc", *paths, *sets, "--include_imports", "review.proto"])
        compiled = descriptor_pb2.FileDescriptorSet.FromString(Path(folder, "out").read_bytes())
    pool = descriptor_pool.DescriptorPool()
    for file in compiled.file:
        pool.Add(file)
    return message_factory.GetMessageClass(pool.FindMessageTypeByName(f"shop.{name}"))


class Serializers:
    """Each method gives a function from a value to its bytes, or `in_headers` to a `Message`."""

    def __init__(self, url, in_headers=False, **config):
        self._in_headers, self._config = in_headers, dict(_CONFIG)
        if in_headers:
            self._config["schema.id.serializer"] = header_schema_id_serializer
        self._client, self._topics = SchemaRegistryClient({"url": url, **config}), 0

    def avro(self, schema, references=None):
        schema = self._schema(schema, "AVRO", references)
        return self._bound(AvroSerializer(self._client, schema, conf=self._config))

    def json(self, schema, references=None):
        schema = self._schema({"title": "Review"} | schema, "JSON", references)
        return self._bound(JSONSerializer(schema, self._client, conf=self._config))

    def protobuf(self, name):
        kind = proto_class(name)
        serialize = self._bound(ProtobufSerializer(kind, self._client, self._config))
        return lambda fields: serialize(kind(**fields))

    def _schema(self, schema, kind, references):
        for name, inner in (references or {}).items():
            self._client.register_schema(name, Schema(json.dumps(inner), kind))
        listed = [SchemaReference(name, name, 1) for name in references or ()]
        return Schema(json.dumps(schema), kind, listed)

    def _bound(self, serializer):
        self._topics += 1
        topic = f"topic-{self._topics}"

        def serialize(value):
            headers = [("trace", b"1")]
            raw = serializer(value, SerializationContext(topic, MessageField.VALUE, headers))
            return Message(raw, headers=headers) if self._in_headers else raw

        return serialize
