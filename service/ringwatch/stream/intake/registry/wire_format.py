"""Decodes framed messages. It keeps each schema for good, and waits for one that it lacks."""

import asyncio
import importlib.util
import logging
import subprocess
from collections.abc import Callable, Iterable
from typing import Any

from ringwatch.errors import RingwatchError
from ringwatch.events.decoding import FRAME_BYTES, check_length, decode, is_framed, too_deep
from ringwatch.events.review import Reason, RejectedError, quoted
from ringwatch.settings import Serving
from ringwatch.stream.intake.registry.client import (
    RegistryAwayError,
    RegistryClient,
    UnknownSchemaError,
)
from ringwatch.stream.intake.registry.schema import BadSchemaError, Reader, Schema
from ringwatch.text import visible

_RETRY_SECONDS = 1
_MOST_DOUBTED = 10_000
_READERS = {"AVRO": "avro", "JSON": "json_schema", "PROTOBUF": "protobuf"}
_log = logging.getLogger("ringwatch.stream.intake")


class WireFormat:
    def __init__(self, serving: Serving, waiting: Any, on_wait: Callable[[], None]) -> None:
        """`waiting` is a gauge, and `on_wait` is called about once a second while it is 1."""
        if not all(map(importlib.util.find_spec, ("confluent_kafka", "fastavro", "grpc_tools"))):
            raise RingwatchError(
                "--schema-registry needs the registry extra: pip install '.[registry]'"
            )
        self._client, self._waiting, self._on_wait = RegistryClient(serving), waiting, on_wait
        self._readers: dict[int, Reader] = {}
        self._faults: dict[int, str] = {}
        self._unknown: set[int] = set()  # asked for again, since an id may be given out later
        self._trouble = ""

    async def prepare(self, raws: Iterable[bytes | None]) -> None:
        """Returns once `decode` can answer for each of these, however long that takes."""
        frames = {raw[:FRAME_BYTES] for raw in raws if raw}
        wanted = {_id_in(frame) for frame in frames if is_framed(frame)} - self._readers.keys()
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

    def decode(self, raw: bytes | None, exact: bool) -> dict[str, Any]:
        if raw is None or not is_framed(raw):
            return decode(raw, exact)
        check_length(raw)
        if not (read := self._readers.get(number := _id_in(raw))):
            detail = f"schema {number} cannot be used: {self._faults[number]}"
            raise RejectedError(Reason.BAD_SCHEMA, detail)
        try:
            value = read(raw[FRAME_BYTES:], exact)
        except RejectedError:
            raise
        except RecursionError:
            raise too_deep() from None
        except Exception as error:  # the decoders raise whatever bad bytes lead them into
            detail = f"it does not fit schema {number}: {_cause(error)}"
            raise RejectedError(Reason.UNREADABLE, detail) from None
        if type(value) is not dict:
            raise RejectedError(Reason.NOT_AN_OBJECT, f"schema {number} gives no record")
        return value

    async def _fetch_all(self, wanted: set[int]) -> None:
        while True:
            trouble = ""
            async with self._client.session() as session:
                for number in sorted(wanted):
                    try:
                        if await self._fetch(session, number):
                            wanted.remove(number)
                    except RegistryAwayError as error:
                        trouble = str(error)
                        break
            if trouble != self._trouble:
                if trouble:
                    _log.warning("Waiting for the schema registry: %s", visible(trouble))
                else:
                    _log.info("The schema registry answers again")
                self._trouble = trouble
            if not wanted:
                return
            await asyncio.sleep(_RETRY_SECONDS)

    async def _fetch(self, session: Any, number: int) -> bool:
        """Whether the matter is settled."""
        try:
            schema = await self._client.schema(session, number)
            self._unknown.discard(number)
            self._readers[number] = await asyncio.to_thread(_reader_for, schema)
        except BadSchemaError as error:
            self._faults[number] = str(error)
            if isinstance(error, UnknownSchemaError) and number not in self._unknown:
                self._unknown.add(number)
                return False  # one server of several may hear of a new schema a moment late
        return True


def _id_in(raw: bytes) -> int:
    return int.from_bytes(raw[1:FRAME_BYTES], signed=True)


def _reader_for(schema: Schema) -> Reader:
    if schema.kind not in _READERS:
        raise BadSchemaError(f"it is of the unknown type {quoted(schema.kind)}")
    module = importlib.import_module(f"{__package__}.{_READERS[schema.kind]}")
    try:
        reader: Reader = module.reader_for(schema)
    except (OSError, subprocess.TimeoutExpired) as error:  # the machine's fault, so it may pass
        raise RegistryAwayError(f"cannot compile a schema that it gave: {error}") from None
    except BadSchemaError:
        raise
    except Exception as error:
        raise BadSchemaError(_cause(error)) from None
    return reader


def _cause(error: Exception) -> str:
    return visible(str(error)[:100] or type(error).__name__)
