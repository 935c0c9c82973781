"""Asks a schema registry for schemas, over its REST interface."""

import base64
import ssl
from typing import Any
from urllib.parse import quote

import aiohttp
import orjson

from ringwatch.errors import RingwatchError
from ringwatch.events.review import quoted
from ringwatch.settings import Serving
from ringwatch.stream.intake.registry.schema import BadSchemaError, Schema

_TIMEOUT = aiohttp.ClientTimeout(sock_connect=5, sock_read=10)
_CONNECTIONS = 8
_MOST_REFERENCES = 500
# Any other 404 is from a wrong address, or from a proxy.
_NO_SUCH_SUBJECT_VERSION_OR_SCHEMA = 40401, 40402, 40403


class RegistryAwayError(Exception):
    """No answer says anything about the schema."""


class UnknownSchemaError(BadSchemaError):
    pass


class RegistryClient:
    def __init__(self, serving: Serving) -> None:
        self._urls, self._tls = list(serving.schema_registry), _tls_context(serving)
        self._headers = {"Accept": "application/vnd.schemaregistry.v1+json, application/json"}
        if serving.registry_username:
            login = f"{serving.registry_username}:{serving.registry_password}".encode()
            self._headers["Authorization"] = f"Basic {base64.b64encode(login).decode()}"
        elif serving.registry_password:
            self._headers["Authorization"] = f"Bearer {serving.registry_password.strip()}"

    def session(self) -> aiohttp.ClientSession:
        connector = aiohttp.TCPConnector(ssl=self._tls, limit=_CONNECTIONS)
        return aiohttp.ClientSession(connector=connector, headers=self._headers, timeout=_TIMEOUT)

    async def schema(self, session: aiohttp.ClientSession, number: int) -> Schema:
        path, references = f"/schemas/ids/{number}", dict[str, str]()
        answer = await self._get(session, path, {})
        kind, query = answer.get("schemaType") or answer.get("type") or "AVRO", {}
        if kind == "PROTOBUF":  # compiled, where the registry can
            answer = await self._get(session, path, query := {"format": "serialized"})
        await self._follow(session, answer, query | {"deleted": "true"}, references, set())
        return Schema(kind, answer["schema"], references)

    async def _follow(
        self,
        session: aiohttp.ClientSession,
        answer: dict[str, Any],
        query: dict[str, str],
        texts: dict[str, str],
        begun: set[str],
    ) -> None:
        try:
            references = [
                (str(it["name"]), quote(it["subject"], safe=""), int(it["version"]))
                for it in answer.get("references") or ()
            ]
        except (KeyError, TypeError, ValueError):
            raise BadSchemaError("its list of references cannot be read") from None
        for name, subject, version in references:
            if name in begun:
                continue
            begun.add(name)
            if len(begun) > _MOST_REFERENCES:
                raise BadSchemaError(f"it refers to over {_MOST_REFERENCES} others")
            try:
                inner = await self._get(session, f"/subjects/{subject}/versions/{version}", query)
            except UnknownSchemaError:
                raise UnknownSchemaError(f"the registry lacks its part {quoted(name)}") from None
            await self._follow(session, inner, query, texts, begun)
            texts[name] = inner["schema"]

    async def _get(
        self, session: aiohttp.ClientSession, path: str, query: dict[str, str]
    ) -> dict[str, Any]:
        troubles = []
        for url in list(self._urls):
            try:
                async with session.get(url + path, params=query) as response:
                    status, answer = response.status, _object_in(await response.read())
            except (aiohttp.ClientError, OSError) as error:
                troubles.append(f"cannot reach {url}: {str(error) or type(error).__name__}")
            else:
                if status == 200 and isinstance(answer.get("schema"), str):
                    return answer
                if status == 404 and answer.get("error_code") in _NO_SUCH_SUBJECT_VERSION_OR_SCHEMA:
                    raise UnknownSchemaError("the registry does not have it")
                troubles.append(f"{url} {_refusal(status)}")
            self._urls.sort(key=url.__eq__)  # to be tried last from now on
        raise RegistryAwayError("; ".join(sorted(troubles)))


def _object_in(body: bytes) -> dict[str, Any]:
    try:
        answer = orjson.loads(body)
    except orjson.JSONDecodeError:
        return {}
    return answer if isinstance(answer, dict) else {}


def _refusal(status: int) -> str:
    if status in (401, 403):
        advice = "check --registry-username and RINGWATCH_REGISTRY_PASSWORD, and their rights"
        return f"refuses with HTTP {status}: {advice}"
    if status in (200, 404):
        return f"answers HTTP {status}, but not as a schema registry does: check --schema-registry"
    return f"answers HTTP {status}"


def _tls_context(serving: Serving) -> ssl.SSLContext:
    try:
        context = ssl.create_default_context(cafile=serving.registry_cafile or None)
        if serving.registry_certfile:
            context.load_cert_chain(serving.registry_certfile, serving.registry_keyfile or None, "")
    except OSError as error:
        raise RingwatchError(
            f"cannot load the registry's TLS files, whose key must have no password: {error}"
        ) from None
    return context
