"""What the parts of one worker share."""

import asyncio
import logging
from collections.abc import Awaitable, Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from typing import Any, NoReturn, TypeVar

from aiokafka.errors import KafkaError

from ringwatch.detect.markets import Markets
from ringwatch.settings import Connection, Detection, Parsing, Serving
from ringwatch.stream.connection.topics import Topics
from ringwatch.stream.monitoring.health import Health
from ringwatch.stream.monitoring.metrics import Metrics
from ringwatch.stream.output.publisher import Outgoing

Result = TypeVar("Result")

_RETRY_SECONDS = 1
_log = logging.getLogger("ringwatch.stream.context")


class FencedError(Exception):
    """Another worker has written to this shard's journal."""


@dataclass(frozen=True)
class Context:
    connection: Connection
    serving: Serving
    detection: Detection
    parsing: Parsing
    topics: Topics
    markets: Markets
    metrics: Metrics
    health: Health
    producer: Any
    """For the internal topics."""
    outgoing: Outgoing
    assigned: asyncio.Event = field(default_factory=asyncio.Event)
    """Clear while the group rebalances."""
    detector_thread: ThreadPoolExecutor = field(default_factory=lambda: ThreadPoolExecutor(1))

    def on_detector_thread(self, job: Callable[..., Result], *arguments: Any) -> Awaitable[Result]:
        """Markets change only here, one job at a time. Jobs queue, so that shards take turns."""
        return asyncio.get_running_loop().run_in_executor(self.detector_thread, job, *arguments)


async def persistently(part: str, attempt: Callable[[], Awaitable[NoReturn]]) -> NoReturn:
    """Start again from what Kafka holds after trouble with it. Any other error ends the process."""
    # Closing a client can fail too, and that error would hide a cancellation.
    while (task := asyncio.current_task()) and not task.cancelling():
        try:
            await attempt()
        except (KafkaError, OSError, FencedError) as error:
            _log.warning("Starting %s again after %r", part, error)
        await asyncio.sleep(_RETRY_SECONDS)
    raise asyncio.CancelledError
