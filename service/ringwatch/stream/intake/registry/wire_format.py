"""Decodes framed messages. It keeps each schema for good, and waits for one that it lacks."""

import asyncio
import importlib.util
import logging
from collections.abc import Callable, Iterable
from typing import Any

from ringwatch.errors import RingwatchError
from ringwatch.events.decoding import check_length, decode, too_deep
from ringwatch.events.review import Reason, RejectedError, quoted
from ringwatch.stream.context import Context
from ringwatch.stream.intake.registry.client import (
    RegistryAwayError,
    RegistryClient,
    UnknownSchemaError,
)
from ringwatch.stream.intake.registry.frames import Headed, MessagePart, SchemaId, schema_id
from ringwatch.stream.intake.registry.schema import BadSchemaError, CompilerError, Reader, Schema
from ringwatch.text import visible

_RETRY_SECONDS = 1
_MOST_DOUBTED = 10_000
_COMPILER = "the Protobuf compiler"
_READERS = {"AVRO": "avro", "JSON": "json_schema", "PROTOBUF": "protobuf"}
_log = logging.getLogger("ringwatch.stream.intake")


class WireFormat:
    """Decodes messages in the Confluent wire format. Call `prepare` for them before `decode`."""

    def __init__(self, context: Context, on_wait: Callable[[], None]) -> None:
        """`on_wait` is called about once a second while a schema is awaited."""
        if not all(map(importlib.util.find_spec, ("confluent_kafka", "fastavro", "grpc_tools"))):
            raise RingwatchError(
                "--schema-registry needs the registry extra: pip install '.[registry]'"
            )
        self._client = RegistryClient(context.serving, context.topics.reviews)
        self._waiting, self._on_wait = context.metrics.registry_waiting, on_wait
        self._awaited = context.health.awaited
        self._readers: dict[SchemaId, Reader] = {}
        self._faults: dict[SchemaId, str] = {}
        self._unknown: set[SchemaId] = set()  # asked for again, since an id may be given out later
        self._trouble = ""

    async def prepare(self, parts: Iterable[tuple[bytes | None, MessagePart]]) -> None:
        """Returns once `decode` can answer for each of these, however long that takes."""
        wanted = {id for it in parts if (id := schema_id(*it))} - self._readers.keys()
        if len(self._faults) > _MOST_DOUBTED:
            self._faults.clear()
            self._unknown.clear()
        if wanted := {it for it in wanted if it not in self._faults or it in self._unknown}:
            fetching = asyncio.create_task(self._fetch_all(wanted))
            try:
                while not (await asyncio.wait([fetching], timeout=_RETRY_SECONDS))[0]:
                    self._waiting.set(1)
                    self._on_wait()
                fetching.result()
            finally:
                fetching.cancel()
                self._waiting.set(0)
                self._awaited.discard(_COMPILER)

    def decode(self, raw: bytes | None, exact: bool, part: MessagePart = "value") -> dict[str, Any]:
        """The record in a key or a value, framed or not. With `exact`, no number is rounded."""
        if raw is None or not (id := schema_id(raw, part)):
            return decode(raw, exact)
        check_length(raw)
        if not (read := self._readers.get(id)):
            if type(raw) is Headed and raw.payload.startswith(b"{"):  # JSON can do without
                return decode(raw.payload, exact)
            detail = f"schema {id} cannot be used: {self._faults[id]}"
            raise RejectedError(Reason.BAD_SCHEMA, detail)
        try:
            value = read(raw[len(id.frame) :], exact)
        except RejectedError:
            raise
        except RecursionError:
            raise too_deep() from None
        except Exception as error:  # the decoders raise whatever bad bytes lead them into
            detail = f"it does not fit schema {id}: {_cause(error)}"
            raise RejectedError(Reason.UNREADABLE, detail) from None
        if type(value) is not dict:
            raise RejectedError(Reason.NOT_AN_OBJECT, f"schema {id} gives no record")
        return value

    async def _fetch_all(self, wanted: set[SchemaId]) -> None:
        while True:
            trouble = ""
            async with self._client.session() as session:
                for id in sorted(wanted):
                    try:
                        if await self._fetch(session, id):
                            wanted.remove(id)
                    except RegistryAwayError as error:
                        trouble = f"the schema registry: {error}"
                        break
                    except CompilerError as error:
                        self._awaited.add(_COMPILER)  # this worker's own fault, so it is not ready
                        trouble = f"{_COMPILER}: {error}"
                        break
            if trouble != self._trouble:
                if trouble:
                    _log.warning("Waiting for %s", visible(trouble))
                else:
                    _log.info("The schema registry answers again, and its schemas can be read")
                self._trouble = trouble
            if not wanted:
                return
            await asyncio.sleep(_RETRY_SECONDS)

    async def _fetch(self, session: Any, id: SchemaId) -> bool:
        """Whether the matter is settled."""
        try:
            schema = await self._client.schema(session, id)
            self._unknown.discard(id)
            self._readers[id] = await asyncio.to_thread(_reader_for, schema)
        except BadSchemaError as error:
            self._faults[id] = str(error)
            if isinstance(error, UnknownSchemaError) and id not in self._unknown:
                self._unknown.add(id)
                return False  # one server of several may hear of a new schema a moment late
        return True


def _reader_for(schema: Schema) -> Reader:
    if schema.kind not in _READERS:
        raise BadSchemaError(f"it is of the unknown type {quoted(schema.kind)}")
    module = importlib.import_module(f"{__package__}.{_READERS[schema.kind]}")
    try:
        reader: Reader = module.reader_for(schema)
    except (BadSchemaError, CompilerError):
        raise
    except Exception as error:
        raise BadSchemaError(_cause(error)) from None
    return reader


def _cause(error: Exception) -> str:
    return visible(str(error)[:100] or type(error).__name__)
