import asyncio
import json
import random
import sys
import tempfile
import uuid
from datetime import UTC, datetime
from decimal import Decimal

import pytest

from ringwatch.events.review import Erasure, Review
from ringwatch.stream.intake.registry import client, descriptors, wire_format
from ringwatch.units import DAY, microseconds_of
from support.packing import NOW, Intake, Message, events_in, numbered, ratings_after
from support.serializers import AUTHOR_PROTO, REVIEW_PROTO, Serializers, record
from support.servers import FORBIDDEN, Registry, basic, certificate_in
from support.tools import free_port

MOMENT = datetime(2024, 6, 1, tzinfo=UTC)
TIME, ID = microseconds_of(MOMENT), uuid.UUID(int=2**100)
REVIEW = Review(TIME, str(ID), "42", 4.5, False, "default")
PAIR = record("Pair", user_id="string", product_id="long")
IDS = {"user_id": str(ID), "product_id": 42}
PROTO_ROW = IDS | {
    "product_id": "42",
    "rating": {"value": b"\x2d", "scale": 1},
    "timestamp": MOMENT,
}


@pytest.fixture(autouse=True)
def quick_retries(monkeypatch):
    monkeypatch.setattr(wire_format, "_RETRY_SECONDS", 0.02)


@pytest.fixture
def registry():
    with Registry() as registry:
        yield registry


@pytest.fixture
def write(registry):
    return Serializers(registry.url)


@pytest.fixture
def intake(registry):
    return Intake(schema_registry=(registry.url,))


def framed(registry, schema, payload=b"", **more):
    text = schema if isinstance(schema, str) else json.dumps(schema)
    return b"\0" + registry.add("raw", {"schema": text, **more})["id"].to_bytes(4) + payload


def logical(kind, name, /, **more):
    return {"type": kind, "logicalType": name, **more}


@pytest.mark.parametrize(
    ("kind", "value"),
    [
        (logical("long", "timestamp-millis"), MOMENT),
        (["null", logical("long", "timestamp-micros")], MOMENT),
        (logical("long", "local-timestamp-millis"), TIME // 1000),
        (logical("int", "date"), MOMENT.date()),
        ({"type": "int", "connect.name": "io.debezium.time.Date"}, TIME // DAY),
    ],
)
def test_avro_with_logical_types(write, intake, kind, value):
    schema = record(
        "Review",
        user_id=logical("string", "uuid"),
        product_id=logical("fixed", "decimal", name="Number", size=9, precision=20),
        rating=["null", logical("bytes", "decimal", precision=2, scale=1)],
        timestamp=kind,
        expires=logical("long", "timestamp-micros"),
    )
    row = {"user_id": ID, "product_id": Decimal(42), "rating": Decimal("4.5"), "timestamp": value}
    assert intake.read(write.avro(schema)(row | {"expires": 2**63 - 1})) == ([REVIEW], [])


def test_avro_changes_with_references_and_a_framed_key(registry, write, intake):
    row = record(
        "Row",
        user_id=logical("fixed", "uuid", name="Id", size=16),
        product_id="long",
        rating="float",
        timestamp=logical("long", "timestamp-millis"),
    )
    maybe = ["null", "shop.Row"]
    change = write.avro(record("Change", before=maybe, after=maybe, op="string"), {"shop.Row": row})
    values = {"user_id": ID.bytes, "product_id": 42, "rating": 4.5, "timestamp": MOMENT}
    key = write.avro(PAIR)
    (posted, deleted, other), rejections = intake.read(
        change({"before": None, "after": values, "op": "r"}),
        Message(change({"before": values, "after": None, "op": "d"}), key(IDS)),
        Message(None, key(IDS)),
        Message(None, key(IDS | {"product_id": 43})),
    )
    assert posted == REVIEW and deleted == REVIEW._replace(deleted=True)
    assert (other.product, other.deleted, rejections) == ("43", True, [])
    assert intake.metric("ignored_messages_total", kind="tombstone") == 1
    reference = {"name": "shop.Pair", "subject": "topic-2-value", "version": 1}
    union = framed(registry, ["null", "shop.Pair"], b"\2\2u\2", references=[reference])
    assert intake.read(union)[0] == [Review(NOW, "u", "1", None, False, "default")]


def test_json_schema_with_connects_types_behind_a_reference(write, intake):
    day = {"type": "integer", "title": "org.apache.kafka.connect.data.Date"}
    number = {
        "title": "org.apache.kafka.connect.data.Decimal",
        "connect.parameters": {"scale": "1"},
    }
    properties = {"timestamp": {"$ref": "day.json"}, "rating": {"oneOf": [{"$ref": "#/$defs/n"}]}}
    serialize = write.json({"properties": properties, "$defs": {"n": number}}, {"day.json": day})
    row = IDS | {"rating": "LQ==", "timestamp": TIME // DAY}
    plain = REVIEW.message()
    messages = serialize(row), write.json({"type": "object"})(plain), plain
    assert intake.read(*messages) == ([REVIEW] * 3, [])


@pytest.mark.parametrize("as_text", [False, True])
def test_protobuf(registry, write, as_text):
    row, change = write.protobuf("Change.Row"), write.protobuf("Change")
    messages = (
        row(PROTO_ROW | {"labels": {"a": b"\xff"}}),
        change({"op": "r", "after": PROTO_ROW}),
        row(PROTO_ROW | {"action": "ACTION_DELETE", "market": {"value": "default"}}),
        row({"user_id": "u", "action": "ACTION_ERASE"}),
        row(PROTO_ROW | {"authors": [{"id": 2**60}]}),
    )
    if as_text:  # as from a registry that cannot give a schema compiled
        for schema in registry.schemas:
            names = [it["name"] for it in schema.get("references") or ()]
            schema["schema"] = REVIEW_PROTO if "shop/author.proto" in names else AUTHOR_PROTO
            schema["references"] = [
                it for it in schema.get("references") or () if it["name"].startswith("shop")
            ]
    events = [REVIEW, REVIEW, REVIEW._replace(deleted=True), Erasure(NOW, "u", None), REVIEW]
    assert Intake(schema_registry=(registry.url,)).read(*messages) == (events, [])
    nested = Intake({"user_id": "authors.0.id"}, schema_registry=(registry.url,))
    assert nested.read(messages[-1])[0] == [REVIEW._replace(user=str(2**60))]


def test_what_is_wrong_with_a_message_or_its_schema_costs_only_that_message(
    registry, write, intake
):
    good, tree = write.avro(PAIR)(IDS), write.protobuf("Tree")({})
    absent = [{"name": "shop.Gone", "subject": "gone", "version": 1}]
    chain = record("Chain", next=["null", "Chain"], user_id="int", product_id="int")
    endless = record("Endless", items={"type": "array", "items": record("Nothing", a="null")})
    cases = {
        good[:-1]: "unreadable",
        good + b"\0": "unreadable",
        good + bytes(2**20): "too_large",
        tree[:5] + b"\2\x7e": "unreadable",
        tree[:5]: "unreadable",
        framed(registry, '"string"', b"\2a"): "not_an_object",
        framed(registry, chain, b"\2" * 500_000): "too_deep",
        framed(registry, endless, b"\xfe" * 8 + b"\1"): "bad_schema",
        framed(registry, "{"): "bad_schema",
        framed(registry, "message {", schemaType="PROTOBUF"): "bad_schema",
        framed(registry, "x", schemaType="XML"): "bad_schema",
        framed(registry, '"shop.Gone"', references=absent): "bad_schema",
        framed(registry, {}, b"{", schemaType="JSON"): "not_json",
        b"\0\xff\xff\xff\xff": "bad_schema",
    }
    reviews, rejections = intake.read(*cases, good, framed(registry, chain, b"\0\2\2"))
    assert [it.user for it in reviews] == [str(ID), "1"]
    assert [it.reason for it in rejections] == list(cases.values())
    assert all(it.detail.isprintable() for it in rejections)


def test_no_bytes_raise(write, intake):
    rng, spoiled = random.Random(1), []
    schema = record("Any", **IDS | {"user_id": "string", "product_id": ["bytes", "long"]})
    for message in (write.avro(schema)(IDS), write.protobuf("Change.Row")(PROTO_ROW)) * 1500:
        at = rng.randrange(5, len(message))
        spoiled.append(message[:at] + rng.randbytes(rng.randrange(9)) + message[at + 1 :])
    reviews, rejections = intake.read(*spoiled)
    assert reviews and rejections and len(reviews) + len(rejections) == len(spoiled)


def test_a_schema_is_fetched_once_and_an_unknown_one_again(registry, intake):
    message = b"\0\0\0\0\1\2u\2"
    assert "does not have it" in intake.read(message)[1][0].detail
    assert framed(registry, PAIR, b"\2u\2") == message
    assert len(intake.read(message)[0]) == 1
    registry.fault = "hang up"
    assert len(intake.read(message)[0]) == 1


@pytest.mark.parametrize("answer", [FORBIDDEN, (404, {}), (422, {}), (500, {})])
def test_a_refusal_of_one_id_costs_only_its_message(registry, intake, monkeypatch, answer):
    monkeypatch.setattr(client, "_SERVER_ERRORS_BORNE", 3)
    registry.unknown_id = answer
    tombstones = [Message(None, number.to_bytes(8)) for number in (7, 2**40)]
    reviews, rejections = intake.read(b"\0\0\0\1\0junk", *tombstones, REVIEW.message())
    assert reviews == [REVIEW]
    assert [it.reason for it in rejections] == ["bad_schema", "empty", "empty"]
    assert f"HTTP {answer[0]} for it alone" in rejections[0].detail
    assert not any("/ids/0" in it for it in registry.requests)


def test_a_login_that_may_read_nothing_waits_and_one_that_may_read_something_rejects(registry):
    registry.unknown_id, registry.readable = FORBIDDEN, "nothing"
    message, intake = framed(registry, PAIR, b"\2u\2"), Intake(schema_registry=(registry.url,))
    waits_until(intake, message, lambda: setattr(registry, "readable", "raw"))
    for reader in (intake, Intake(schema_registry=(registry.url,))):
        assert reader.read(b"\0\0\0\1\0junk")[1][0].reason == "bad_schema"


class RegistryWithContexts(Registry):
    """Id 1 is one schema under the topic's subject, in a context, and another with no subject."""

    def answer(self, parts, query, body, login):
        if parts == ["schemas", "ids", "1"] and "subject=reviews-value" in query:
            reference = {"name": "shop.Pair", "subject": "pair", "version": 1}
            about = {"subject": ":.eu:reviews-value", "references": [reference]}
            return 200, {"schema": '"shop.Pair"', **about}
        if parts[0] == "schemas" and "subject=" in query:
            return self.unknown_id
        return super().answer(parts, query, body, login)


def test_a_schema_is_sought_by_the_topics_subject_and_then_without():
    with RegistryWithContexts() as registry:
        key = framed(registry, record("Key", product_id="string", user_id="string"), b"\2p\2v")
        registry.add(":.eu:pair", {"schema": json.dumps(PAIR)})
        reviews, _ = Intake(schema_registry=(registry.url,)).read(
            key[:5] + b"\2u\2", Message(None, key)
        )
    assert [(it.user, it.product) for it in reviews] == [("u", "1"), ("v", "p")]
    assert "/schemas/ids/1?subject=reviews-key" in registry.requests


def test_a_schemas_id_in_a_header(registry, intake):
    write = Serializers(registry.url, in_headers=True)
    day = {"type": "integer", "title": "org.apache.kafka.connect.data.Date"}
    pair, protobuf = write.avro(PAIR)(IDS), write.protobuf("Change.Row")(PROTO_ROW)
    dated = write.json({"properties": {"timestamp": day}})(
        REVIEW.message() | {"timestamp": TIME // DAY}
    )
    tombstone = Message(None, pair.value, headers=[("__key_schema_id", pair.headers[-1][1])])
    (first, *others, deletion), rejections = intake.read(pair, protobuf, *[dated] * 600, tombstone)
    assert (first.user, others, rejections) == (str(ID), [REVIEW] * 601, [])
    assert (deletion.product, deletion.deleted) == ("42", True)

    unknown = [("__value_schema_id", b"\1" + bytes(16))]
    plain = Message(REVIEW.message(), headers=unknown)
    reviews, (rejection,) = intake.read(plain, pair._replace(headers=unknown))
    assert (reviews, rejection.reason, rejection[-1]) == ([REVIEW], "bad_schema", pair.value)
    apicurios = pair._replace(headers=[("apicurio.value.globalId", bytes(8))])
    assert "headers.enabled" in intake.read(apicurios)[1][0].detail
    assert [it.reason for it in Intake().read(pair, protobuf)[1]] == ["needs_schema_registry"] * 2


def test_a_flattened_row_is_known_by_its_schemas_name(write, intake):
    columns = {"user_id": "string", "product_id": "string", "rating": "int", "timestamp": "long"}
    row = {"user_id": "u", "product_id": "p", "timestamp": TIME}
    for serialize, rating in (
        (write.avro(record("Value", **columns)), 1),
        (write.json({"title": "shop.public.reviews.Value"}), 1),
        (write.protobuf("Value"), 1),
        (write.avro(record("Review", **columns)), 5),
    ):
        packed = intake.pack(*(serialize(row | {"rating": it}) for it in (5, 1)))
        assert ratings_after(packed) == {("u", "p"): rating}


def test_a_map_as_confluents_java_client_spells_it(registry):
    text = """syntax = "proto3";
    message Review {
      repeated .Review.IdsEntry ids = 1;
      string product_id = 2;
      message IdsEntry {
        option map_entry = true;

        string key = 1;
        string value = 2;
      }
      message Inner { option map_entry=false; string product_id = 2; map<string, string> ids = 1; }
    }"""
    fields = b"\n\7\n\2by\x12\1u" + b"\x12\1p"
    outer, inner = (
        framed(registry, text, path + fields, schemaType="PROTOBUF") for path in (b"\0", b"\4\0\2")
    )
    intake = Intake({"user_id": "ids.by"}, schema_registry=(registry.url,))
    assert intake.read(outer, inner) == ([Review(NOW, "u", "p", None, False, "default")] * 2, [])


PAIR_PROTO = 'syntax = "proto3"; message Pair { string user_id = 1; string product_id = 2; }'


def test_with_no_temporary_folder_a_worker_is_not_ready_and_says_why(
    registry, intake, monkeypatch, tmp_path, caplog
):
    def has_said_why():
        return intake.health.awaited == {"the Protobuf compiler"} and "TMPDIR" in caplog.text

    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "absent"))
    message = framed(registry, PAIR_PROTO, b"\0\n\1u\x12\1p", schemaType="PROTOBUF")
    waits_until(intake, message, (tmp_path / "absent").mkdir, has_said_why)
    assert not intake.health.awaited


def test_a_schema_that_crashes_the_compiler_costs_only_its_messages(
    registry, intake, monkeypatch, tmp_path
):
    python = tmp_path / "python"
    python.write_text(f'#!/bin/sh\ngrep -q Pair *.proto && exit 134\nexec {sys.executable} "$@"\n')
    python.chmod(0o755)
    monkeypatch.setattr(descriptors.sys, "executable", str(python))
    (rejection,) = intake.read(framed(registry, PAIR_PROTO, b"\0", schemaType="PROTOBUF"))[1]
    assert rejection.reason == "bad_schema" and "the compiler failed" in rejection.detail


def waits_until(intake, message, cure, has_said_why=lambda: True):
    """Packs the message, which must wait until the cure, also after being cancelled once."""

    async def stuck():
        packing = asyncio.create_task(intake.packer.pack({0: numbered([message])}))
        intake.waits.clear()
        while len(intake.waits) < 5 or not has_said_why():
            assert not packing.done() and len(intake.waits) < 3000
            await asyncio.sleep(0.01)
        assert intake.metric("schema_registry_waiting") == 1
        return packing

    async def run():
        (await stuck()).cancel()
        packing = await stuck()
        cure()
        return await asyncio.wait_for(packing, 30)

    packed = asyncio.run(run())
    assert len(events_in(packed)) == 1 and not packed.rejections
    assert intake.metric("schema_registry_waiting") == 0


@pytest.mark.parametrize(
    "fault",
    ["hang up", (500, {}), (429, {}), (403, {}), (404, {"error_code": 404}), (200, "a login page")],
)
def test_it_waits_for_a_registry_that_is_away(registry, intake, fault):
    message, registry.fault = framed(registry, PAIR, b"\2u\2"), fault
    waits_until(intake, message, lambda: setattr(registry, "fault", None))


def test_tls_a_client_certificate_a_password_a_token_and_a_second_address(tmp_path, caplog):
    certificate, key = map(str, certificate_in(tmp_path))
    with Registry("another", tls=(certificate, key), client_certificates=True) as registry:
        message = framed(registry, PAIR, b"\2u\2")
        settings = {
            "schema_registry": (f"https://127.0.0.1:{free_port()}", registry.url),
            "registry_cafile": certificate,
            "registry_certfile": certificate,
            "registry_keyfile": key,
            "registry_password": "horse",
        }
        intake = Intake(**settings, registry_username="me")
        waits_until(intake, message, lambda: setattr(registry, "login", basic("me", "horse")))
        assert "--registry-username" in caplog.text and "horse" not in caplog.text
        registry.login = "Bearer horse"
        assert len(Intake(**settings).read(message)[0]) == 1
        distrustful = Intake(**settings | {"registry_cafile": ""}).packer.pack(
            {0: [Message(message)]}
        )

        async def until_logged():
            packing = asyncio.create_task(distrustful)
            while "CERTIFICATE_VERIFY_FAILED" not in caplog.text:
                assert not packing.done()
                await asyncio.sleep(0.01)

        asyncio.run(asyncio.wait_for(until_logged(), 30))
