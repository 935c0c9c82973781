"""Bearer tokens for the brokers: from an OAuth server, or signed with AWS credentials."""

import asyncio
import base64
import functools
import http.client
import logging
import math
import re
import ssl
import threading
import time
import urllib.error
import urllib.request
from collections.abc import Callable
from typing import NamedTuple
from urllib.parse import quote_plus, urlencode

import aiokafka.abc
import kafka.net.sasl.oauth
import orjson

from ringwatch.errors import RingwatchError
from ringwatch.events.review import quoted
from ringwatch.settings import AWS_MSK_IAM, Connection

_TIMEOUT_SECONDS, _RETRY_SECONDS = 10, 1
_UNKNOWN_LIFE_SECONDS = 60
_LONGEST_ANSWER = 2**20
_BEARER_TOKEN = re.compile(r"[\w.~+/-]+=*", re.ASCII)
_log = logging.getLogger("ringwatch.stream.tokens")


class NoTokenError(ConnectionError):
    """No valid token is available. As a `ConnectionError`, it makes the Kafka clients retry."""


class _Token(NamedTuple):
    """A bearer token and its lifetime."""

    text: str
    seconds: float


class Tokens:
    """A thread-safe cache of one token, which is renewed when half its lifetime is over."""

    def __init__(self, fetch: Callable[[], _Token], extensions: dict[str, str]) -> None:
        self._fetch, self.extensions = fetch, extensions
        self._lock = threading.Lock()
        self._text = self._trouble = ""
        self._renew_at = self._expires_at = -math.inf

    def current(self) -> str:
        """Return a valid token, fetching one if due. Raises `NoTokenError` if there is none."""
        with self._lock:
            if (now := time.monotonic()) >= self._renew_at:
                self._renew(now)
            if time.monotonic() >= self._expires_at:
                raise NoTokenError(self._trouble or "the token expired before it arrived")
            return self._text

    def _renew(self, now: float) -> None:
        try:
            self._text, seconds = self._fetch()
        except NoTokenError as error:
            if self._text and str(error) != self._trouble:  # at the start, the caller reports it
                _log.warning("Cannot renew the token for Kafka: %s", error)
            self._trouble, self._renew_at = str(error), time.monotonic() + _RETRY_SECONDS
        else:
            self._trouble, self._renew_at, self._expires_at = "", now + seconds / 2, now + seconds


class AsyncProvider(aiokafka.abc.AbstractTokenProvider):  # type: ignore[misc]
    """Supplies tokens to aiokafka."""

    def __init__(self, tokens: Tokens) -> None:
        self._tokens = tokens

    async def token(self) -> str:
        return await asyncio.to_thread(self._tokens.current)

    def extensions(self) -> dict[str, str]:
        return self._tokens.extensions


class BlockingProvider(kafka.net.sasl.oauth.AbstractTokenProvider):  # type: ignore[misc]
    """Supplies tokens to kafka-python."""

    def __init__(self, tokens: Tokens) -> None:
        self._tokens = tokens

    def token(self) -> str:
        return self._tokens.current()

    def extensions(self) -> dict[str, str]:
        return self._tokens.extensions


@functools.cache
def tokens_for(connection: Connection) -> Tokens:
    """Return the token cache that every client of this process shares."""
    fetch = _signed_for_msk if connection.sasl_mechanism == AWS_MSK_IAM else _granted
    return Tokens(functools.partial(fetch, connection), dict(connection.oauth_extensions))


def _granted(connection: Connection) -> _Token:
    """Fetch a token by the client credentials grant of RFC 6749, section 4.4."""
    url, form = connection.oauth_token_url, {"grant_type": "client_credentials"}
    if connection.oauth_scope:
        form["scope"] = connection.oauth_scope
    request = urllib.request.Request(url, urlencode(form).encode(), {"Accept": "application/json"})
    login = f"{quote_plus(connection.sasl_username)}:{quote_plus(connection.sasl_password)}"
    basic = base64.b64encode(login.encode()).decode()
    request.add_unredirected_header("Authorization", f"Basic {basic}")
    try:
        tls = ssl.create_default_context()  # a public provider often serves a private cluster
        if connection.ssl_cafile:
            tls.load_verify_locations(connection.ssl_cafile)
        with urllib.request.urlopen(request, timeout=_TIMEOUT_SECONDS, context=tls) as response:
            answer = orjson.loads(response.read(_LONGEST_ANSWER))
        text, seconds = answer["access_token"], answer.get("expires_in") or _UNKNOWN_LIFE_SECONDS
        if not _BEARER_TOKEN.fullmatch(text):
            raise ValueError
        return _Token(text, float(seconds))
    except urllib.error.HTTPError as error:
        raise NoTokenError(
            f"{url} refused a token with HTTP {error.code}{_cause_in(error)}: check "
            "--sasl-username, RINGWATCH_SASL_PASSWORD and --oauth-scope"
        ) from None
    except (OSError, http.client.HTTPException) as error:
        cause = getattr(error, "reason", error)
        raise NoTokenError(f"cannot reach --oauth-token-url {url}: {cause}") from None
    except (ValueError, KeyError, TypeError):
        raise NoTokenError(f"--oauth-token-url {url} answered with no access token") from None


def _cause_in(refusal: urllib.error.HTTPError) -> str:
    """Return a refusal's error code. Its description is left out, since it may echo the secret."""
    try:
        with refusal:
            return f", {quoted(orjson.loads(refusal.read(_LONGEST_ANSWER))['error'])}"
    except (OSError, http.client.HTTPException, ValueError, KeyError, TypeError):
        return ""


def _signed_for_msk(connection: Connection) -> _Token:
    try:
        from aws_msk_iam_sasl_signer.MSKAuthTokenProvider import generate_auth_token
        from botocore.exceptions import BotoCoreError, ClientError
    except ImportError:
        raise RingwatchError(
            f"--sasl-mechanism {AWS_MSK_IAM} needs the msk extra: pip install '.[msk]'"
        ) from None
    try:
        text, _ = generate_auth_token(connection.msk_region)
    except AttributeError:  # the signer does not check that it found credentials
        raise NoTokenError(
            "found no AWS credentials in the environment, in ~/.aws or from a role"
        ) from None
    except (BotoCoreError, ClientError, ValueError) as error:
        raise NoTokenError(f"cannot use the AWS credentials: {error}") from None
    # A signature is good for 15 minutes, but a role's credentials may end sooner.
    return _Token(text, _UNKNOWN_LIFE_SECONDS)
