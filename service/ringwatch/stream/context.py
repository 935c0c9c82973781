"""The settings, clients and monitors that the tasks of one worker share."""

import asyncio
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from typing import Any, TypeVar

from ringwatch.detect.markets import Allowlist
from ringwatch.settings import Connection, Detection, Parsing, Serving
from ringwatch.stream.connection.producer import Producer
from ringwatch.stream.connection.topic_watch import TopicWatch
from ringwatch.stream.connection.topics import Topics
from ringwatch.stream.monitoring.health import Health
from ringwatch.stream.monitoring.metrics import Metrics
from ringwatch.stream.output.publisher import Publisher

Result = TypeVar("Result")


@dataclass(frozen=True)
class Context:
    """One worker's shared objects, passed to each of its tasks."""

    connection: Connection
    serving: Serving
    detection: Detection
    parsing: Parsing
    topics: Topics
    """As they were at the start. The input and the output may be replaced: see `watch`."""
    allowlist: Allowlist
    metrics: Metrics
    health: Health
    watch: TopicWatch
    producer: Producer
    """For the internal topics."""
    publisher: Publisher
    assigned: asyncio.Event = field(default_factory=asyncio.Event)
    """Set while this worker has its assignment, and clear while the group rebalances."""
    detector_thread: ThreadPoolExecutor = field(default_factory=lambda: ThreadPoolExecutor(1))
    part: str = ""
    """The name in `health` of the task that uses this copy of the context, such as "shard 3"."""

    async def on_detector_thread(self, job: Callable[..., Result], *arguments: Any) -> Result:
        """Run `job(*arguments)` on the detector thread, and return its result.

        Markets change only on that thread. Its jobs run one at a time, in order of arrival, so the
        shards share it fairly.
        """
        with self.health.waiting_for_detector(self.part):
            loop = asyncio.get_running_loop()
            result = await loop.run_in_executor(self.detector_thread, job, *arguments)
            self.health.beat_detector()
            return result
