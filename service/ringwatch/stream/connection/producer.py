"""An idempotent producer that keeps working after a failed write.

aiokafka's does not: a batch that fails has used up its sequence numbers, and the broker refuses
every later one. So after any failure the client is replaced.
"""

import asyncio
import contextlib
from functools import partial
from typing import Any

from aiokafka import AIOKafkaProducer
from aiokafka.errors import KafkaError

from ringwatch.settings import Connection
from ringwatch.stream.connection.clients import client_options
from ringwatch.stream.connection.topics import LARGEST_MESSAGE


class AbandonedWriteError(KafkaError):  # type: ignore[misc]
    """The write was under way when its client was replaced. It may have landed or not."""


class Producer:
    """Wraps an `AIOKafkaProducer`, which it starts on first use and replaces after any error."""

    def __init__(self, connection: Connection, codec: str | None = None) -> None:
        self._connection, self._codec = connection, codec
        self._client: Any = None
        self._starting = asyncio.Lock()
        self._closing: set[asyncio.Task[None]] = set()

    async def send(
        self, topic: str, value: bytes, key: bytes | None = None, partition: int | None = None
    ) -> asyncio.Future[Any]:
        """Queue a record, and return a future of the broker's acknowledgement.

        Raises:
            AbandonedWriteError: The client was replaced meanwhile. Carrying on with the new one
                could reorder a run of records.
        """
        client = self._client or await self._start()
        try:
            receipt: asyncio.Future[Any] = await client.send(topic, value, key, partition)
        except KafkaError:
            self._abandon(client)
            raise
        receipt.add_done_callback(partial(self._settled, client))
        if client is not self._client:
            raise AbandonedWriteError(topic)
        return receipt

    def renew(self) -> None:
        """Replace the client, and fail the writes that it has under way."""
        self._abandon(self._client)

    async def _start(self) -> Any:
        async with self._starting:
            if not self._client:
                client = AIOKafkaProducer(
                    **client_options(self._connection),
                    enable_idempotence=True,
                    compression_type=self._codec,
                    max_request_size=LARGEST_MESSAGE,
                )
                try:
                    await client.start()
                except BaseException:
                    self._close_later(client)
                    raise
                self._client = client
            return self._client

    def _settled(self, client: Any, receipt: asyncio.Future[Any]) -> None:
        if not receipt.cancelled() and receipt.exception():
            self._abandon(client)

    def _abandon(self, client: Any) -> None:
        if client and client is self._client:
            self._client = None
            client._message_accumulator.fail_all(AbandonedWriteError())
            self._close_later(client)

    def _close_later(self, client: Any) -> None:
        async def close() -> None:
            client._closed = True  # `stop` would first wait for the batches that failed
            with contextlib.suppress(Exception):
                await client._sender.close()
            await client.client.close()

        self._closing.add(task := asyncio.create_task(close()))
        task.add_done_callback(self._closing.discard)
