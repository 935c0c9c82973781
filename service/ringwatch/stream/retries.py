"""Restarts the intake or a shard after a Kafka error."""

import asyncio
import logging
from collections.abc import Awaitable, Callable
from typing import NoReturn

from aiokafka.errors import KafkaError

from ringwatch.stream.connection.rights import explained
from ringwatch.stream.state.changelog import FencedError

_RETRY_SECONDS = 1
_log = logging.getLogger("ringwatch.stream.context")


async def with_retries(part: str, attempt: Callable[[], Awaitable[NoReturn]]) -> NoReturn:
    """Call `attempt` again after each Kafka, network or fencing error, until cancelled.

    Each attempt starts from what Kafka holds. Any other error propagates, and ends the process.
    `part` names the task in the log.
    """
    # Closing a client can fail too, and that error would hide a cancellation.
    while (task := asyncio.current_task()) and not task.cancelling():
        try:
            await attempt()
        except (KafkaError, OSError, FencedError) as error:
            _log.warning("Starting %s again after %s", part, explained(error))
        await asyncio.sleep(_RETRY_SECONDS)
    raise asyncio.CancelledError
