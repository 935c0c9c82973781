"""Faust's Kafka driver, with an assignor of our choice, and with its group's errors reported.

Faust has a setting for the assignor, but uses it only if there are tables. And it never collects
the errors of its group, so that a refused join would wait for ever.
"""

import asyncio
import logging
from collections.abc import Callable
from typing import Any

from aiokafka.errors import KafkaError
from faust.transport.drivers import aiokafka as driver

_CHECK_SECONDS = 1
_IDLE_WAKE_SECONDS = 10
_log = logging.getLogger("faust")


def transport_with(assignor: Any, on_error: Callable[[Exception], None]) -> type[driver.Transport]:
    """Return a Faust transport class whose consumer uses `assignor`.

    `on_error` is called on the app's loop with each error of the group, which then tries to join
    again.
    """

    class Thread(driver.AIOKafkaConsumerThread):
        """Faust's consumer thread, with our assignor and a task that collects group errors."""

        logger = _log

        def _create_worker_consumer(self, transport: driver.Transport) -> Any:
            consumer = super()._create_worker_consumer(transport)
            consumer._partition_assignment_strategy = [assignor]
            consumer._consumer_timeout = _IDLE_WAKE_SECONDS  # every real event wakes it anyway
            return consumer

        async def on_start(self) -> None:
            await super().on_start()
            self.add_future(self._report_errors())

        async def _report_errors(self) -> None:
            while not self.should_stop:
                await asyncio.sleep(_CHECK_SECONDS)
                try:
                    self._ensure_consumer()._coordinator.check_errors()
                except KafkaError as error:
                    self.parent_loop.call_soon_threadsafe(on_error, error)

    class Consumer(driver.Consumer):
        """Faust's consumer, running on that thread."""

        logger = _log

        def _new_consumer_thread(self) -> Thread:
            return Thread(self, loop=self.loop, beacon=self.beacon)

    return type("Transport", (driver.Transport,), {"Consumer": Consumer})
