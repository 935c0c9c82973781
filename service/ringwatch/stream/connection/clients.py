"""The connection settings, in the form that each Kafka library takes."""

import asyncio
import contextlib
import logging
import socket
import ssl
import time
from collections.abc import Callable, Iterator
from typing import Any, TypeVar

from kafka import KafkaAdminClient
from kafka.errors import KafkaError

from ringwatch.errors import RingwatchError
from ringwatch.settings import OAUTHBEARER, Connection
from ringwatch.stream.connection.tokens import (
    AsyncProvider,
    BlockingProvider,
    NoTokenError,
    tokens_for,
)
from ringwatch.units import SECOND

Result = TypeVar("Result")

RETRY_SECONDS = 0.25

# Its errors reach us as exceptions too, and would otherwise be printed as well.
logging.getLogger("kafka").addHandler(logging.NullHandler())


def client_options(connection: Connection) -> dict[str, Any]:
    """Return the keyword arguments for an aiokafka client."""
    options: dict[str, Any] = {
        "bootstrap_servers": list(connection.broker),
        "client_id": "ringwatch",
        "security_protocol": connection.security_protocol,
    }
    if "SSL" in connection.security_protocol:
        options["ssl_context"] = _tls_context(connection)
    if connection.uses_tokens:
        options["sasl_mechanism"] = OAUTHBEARER
        options["sasl_oauth_token_provider"] = AsyncProvider(tokens_for(connection))
    elif "SASL" in connection.security_protocol:
        options["sasl_mechanism"] = connection.sasl_mechanism
        options["sasl_plain_username"] = connection.sasl_username
        options["sasl_plain_password"] = connection.sasl_password
    return options


def blocking_client_options(connection: Connection) -> dict[str, Any]:
    """Return the keyword arguments for a kafka-python client. Only the token provider differs."""
    options = client_options(connection)
    if connection.uses_tokens:
        options["sasl_oauth_token_provider"] = BlockingProvider(tokens_for(connection))
    return options


@contextlib.contextmanager
def admin_client(connection: Connection) -> Iterator[Any]:
    """Open an admin client. Failures become a `RingwatchError` that names the likely cause."""
    timeout = connection.connect_timeout // 1000
    options = blocking_client_options(connection)
    try:
        if connection.uses_tokens:
            tokens_for(connection).current()  # the client would hide why there is none
        admin = KafkaAdminClient(**options, bootstrap_timeout_ms=timeout)
    except NoTokenError as error:
        raise RingwatchError(str(error)) from None
    except (KafkaError, OSError) as error:
        raise RingwatchError(_why_not(connection, error)) from None
    with contextlib.closing(admin), kafka_errors():
        yield admin


def with_admin(connection: Connection, job: Callable[[Any], Result]) -> Result:
    """Return `job(admin)`, retrying retriable errors until `--connect-timeout`.

    A cluster goes on naming a dead broker for a while, so the first try can fail on a healthy
    cluster.
    """
    deadline = time.monotonic() + connection.connect_timeout / SECOND
    while True:
        with admin_client(connection) as admin:
            try:
                return job(admin)
            except KafkaError as error:
                if not error.retriable or time.monotonic() > deadline:
                    raise
        time.sleep(RETRY_SECONDS)


@contextlib.contextmanager
def kafka_errors() -> Iterator[None]:
    """Turn kafka-python's errors into `RingwatchError`."""
    try:
        yield
    except KafkaError as error:
        raise RingwatchError(f"Kafka reports: {error}") from None


def _tls_context(connection: Connection) -> ssl.SSLContext:
    try:
        context = ssl.create_default_context(cafile=connection.ssl_cafile or None)
        if connection.ssl_certfile:
            key = connection.ssl_keyfile or None
            context.load_cert_chain(connection.ssl_certfile, key, lambda: connection.ssl_password)
    except OSError as error:
        raise RingwatchError(f"cannot load the TLS files; see --ssl-password: {error}") from None
    return context


def _why_not(connection: Connection, error: Exception) -> str:
    """Explain a failed connection. The client reports only a timeout, so try TCP and then TLS."""
    brokers, protocol = ", ".join(connection.broker), connection.security_protocol
    host, _, port = connection.broker[0].rpartition(":")
    host, timeout = host.strip("[]"), min(connection.connect_timeout / SECOND, 2)
    try:
        with socket.create_connection((host, int(port)), timeout) as plain:
            if "SSL" in protocol:
                _tls_context(connection).wrap_socket(plain, server_hostname=host).close()
    except ssl.SSLError as cause:
        return f"TLS to the Kafka broker at {brokers} failed; see --ssl-cafile: {cause}"
    except OSError as cause:
        return f"cannot reach a Kafka broker at {brokers}: {cause.strerror or cause}"
    login = ", the SASL mechanism, the user and the password" if "SASL" in protocol else ""
    if connection.uses_tokens:
        login = ", the SASL mechanism, and that the brokers accept this token"
    return (
        f"{brokers} did not let Ringwatch in as a Kafka client ({type(error).__name__}): "
        f"check --security-protocol, now {protocol}{login}"
    )


async def stop_consumer(consumer: Any) -> None:
    """Stop an aiokafka consumer, even while the broker is down.

    aiokafka then cancels its own fetch and lets the `CancelledError` escape, as if our task had
    been cancelled.
    """
    try:
        await consumer.stop()
    except asyncio.CancelledError:
        await consumer._client.close()  # the step that `stop` did not reach
        if (task := asyncio.current_task()) and task.cancelling():
            raise
