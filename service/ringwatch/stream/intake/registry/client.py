"""Asks a schema registry for schemas, over its REST interface."""

import base64
import ssl
from collections import Counter
from typing import Any, NamedTuple
from urllib.parse import quote

import aiohttp
import orjson

from ringwatch.errors import RingwatchError
from ringwatch.events.review import quoted
from ringwatch.settings import Serving
from ringwatch.stream.intake.registry.frames import SchemaId
from ringwatch.stream.intake.registry.schema import BadSchemaError, Schema

_TIMEOUT = aiohttp.ClientTimeout(sock_connect=5, sock_read=10)
_CONNECTIONS = 8
_MOST_REFERENCES = 500
# Any other 404 is from a wrong address, or from a proxy.
_NO_SUCH_SUBJECT_VERSION_OR_SCHEMA = 40401, 40402, 40403
# Refusals that may be about the thing asked for. Redpanda's ACLs answer 403 for an unknown id.
_REFUSALS = 400, 403, 404, 410, 422
_SERVER_ERROR, _SERVER_ERRORS_BORNE = 500, 60


class RegistryAwayError(Exception):
    """The registry cannot be reached or used, so nothing is known about the schema."""


class UnknownSchemaError(BadSchemaError):
    """A working registry does not have the schema, or will not give it."""


class _Answer(NamedTuple):
    """An HTTP status, and the JSON body if there is one."""

    status: int
    body: Any

    @property
    def has_schema(self) -> bool:
        return self.status == 200 and isinstance(self._field("schema"), str)

    @property
    def is_not_found(self) -> bool:
        return (
            self.status == 404 and self._field("error_code") in _NO_SUCH_SUBJECT_VERSION_OR_SCHEMA
        )

    def _field(self, name: str) -> Any:
        return self.body.get(name) if isinstance(self.body, dict) else None


class RegistryClient:
    """Fetches the schemas of one topic, from the first of the registry's URLs that answers."""

    def __init__(self, serving: Serving, topic: str) -> None:
        self._topic, self._server_errors = topic, Counter[str]()
        self._last_served: tuple[str, dict[str, str]] | None = None
        self._urls, self._tls = list(serving.schema_registry), _tls_context(serving)
        self._headers = {"Accept": "application/vnd.schemaregistry.v1+json, application/json"}
        if serving.registry_username:
            login = f"{serving.registry_username}:{serving.registry_password}".encode()
            self._headers["Authorization"] = f"Basic {base64.b64encode(login).decode()}"
        elif serving.registry_password:
            self._headers["Authorization"] = f"Bearer {serving.registry_password.strip()}"

    def session(self) -> aiohttp.ClientSession:
        """A new HTTP session, with the login and the TLS settings."""
        connector = aiohttp.TCPConnector(ssl=self._tls, limit=_CONNECTIONS)
        return aiohttp.ClientSession(connector=connector, headers=self._headers, timeout=_TIMEOUT)

    async def schema(self, session: aiohttp.ClientSession, id: SchemaId) -> Schema:
        """Fetch a schema, with all that it refers to.

        Raises:
            BadSchemaError: The registry lacks it, or it cannot be used.
            RegistryAwayError: The registry gives no usable answer.
        """
        path, references = f"/schemas/{'guids' if id.is_guid else 'ids'}/{id}", dict[str, str]()
        # Each context has ids of its own, and the registry finds the context by the subject.
        scope = {} if id.is_guid else {"subject": f"{self._topic}-{id.part}"}
        try:
            answer = await self._get(session, path, scope)
        except UnknownSchemaError:
            if not scope:
                raise
            answer = await self._get(session, path, scope := {})  # its subject has another name
        kind, query = answer.get("schemaType") or answer.get("type") or "AVRO", {}
        if kind == "PROTOBUF":  # compiled, where the registry can
            answer = await self._get(session, path, scope | (query := {"format": "serialized"}))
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
        parent = answer.get("subject")
        try:
            references = [
                (str(it["name"]), _in_context_of(parent, it["subject"]), int(it["version"]))
                for it in answer.get("references") or ()
            ]
        except (AttributeError, KeyError, TypeError, ValueError):
            raise BadSchemaError("its list of references cannot be read") from None
        for name, subject, version in references:
            if name in begun:
                continue
            begun.add(name)
            if len(begun) > _MOST_REFERENCES:
                raise BadSchemaError(f"it refers to over {_MOST_REFERENCES} others")
            path = f"/subjects/{quote(subject, safe='')}/versions/{version}"
            try:
                inner = await self._get(session, path, query)
            except UnknownSchemaError as error:
                raise UnknownSchemaError(f"it refers to {quoted(name)}, and {error}") from None
            await self._follow(session, inner, query, texts, begun)
            texts[name] = inner["schema"]

    async def _get(
        self, session: aiohttp.ClientSession, path: str, query: dict[str, str]
    ) -> dict[str, Any]:
        troubles = []
        for url in list(self._urls):
            try:
                answer = await _ask(session, url + path, query)
                if answer.has_schema:
                    self._last_served = path, query
                    self._server_errors.pop(path, None)
                    return dict(answer.body)
                if answer.is_not_found:
                    raise UnknownSchemaError("the registry does not have it")
                if self._is_refusal(path, answer.status) and await self._serves_us(session, url):
                    raise UnknownSchemaError(
                        f"the registry answers HTTP {answer.status} for it alone, so it lacks it, "
                        "cannot give it, or does not let this user read its subject"
                    )
                troubles.append(f"{url} {_refusal(answer.status)}")
            except (aiohttp.ClientError, OSError) as error:
                troubles.append(f"cannot reach {url}: {str(error) or type(error).__name__}")
            self._urls.sort(key=url.__eq__)  # to be tried last from now on
        raise RegistryAwayError("; ".join(sorted(troubles)))

    def _is_refusal(self, path: str, status: int) -> bool:
        """A server's error counts as one once it has lasted, since most pass by themselves."""
        if status == _SERVER_ERROR:
            self._server_errors[path] += 1
            return self._server_errors[path] > _SERVER_ERRORS_BORNE
        return status in _REFUSALS

    async def _serves_us(self, session: aiohttp.ClientSession, url: str) -> bool:
        """Whether the address is a working registry's, and the login can read something there."""
        latest = f"/subjects/{quote(self._topic, safe='')}-value/versions/latest", dict[str, str]()
        for path, query in filter(None, (latest, self._last_served)):
            if (answer := await _ask(session, url + path, query)).has_schema or answer.is_not_found:
                return True
        status, subjects = await _ask(session, f"{url}/subjects", {"limit": "1"})
        if status == 200 and isinstance(subjects, list) and subjects:
            return True
        self._server_errors.clear()  # they were the whole registry's
        return False


async def _ask(session: aiohttp.ClientSession, url: str, query: dict[str, str]) -> _Answer:
    async with session.get(url, params=query) as response:
        try:
            return _Answer(response.status, orjson.loads(await response.read()))
        except orjson.JSONDecodeError:
            return _Answer(response.status, None)


def _in_context_of(parent: object, subject: str) -> str:
    """A reference with no context of its own, as in `:.staging:name`, has its parent's."""
    if isinstance(parent, str) and parent.startswith(":.") and not subject.startswith(":."):
        return f":{parent.split(':')[1]}:{subject}"
    return subject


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
