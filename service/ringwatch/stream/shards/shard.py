"""One partition of the repartition topic, for as long as it is assigned to this worker."""

from dataclasses import replace
from typing import NoReturn

from ringwatch.stream.context import Context
from ringwatch.stream.retries import with_retries
from ringwatch.stream.shards.admission import MemoryAdmission
from ringwatch.stream.shards.epoch import LAG_STAGE, Epoch


class Shard:
    """Runs one `Epoch` after another, and passes it the records from the Faust agent."""

    def __init__(self, context: Context, partition: int, admission: MemoryAdmission) -> None:
        self._partition, self._name = partition, f"shard {partition}"
        self._context, self._admission = replace(context, part=self._name), admission
        self._epoch: Epoch | None = None
        context.health.awaited.add(self._name)
        context.health.beat(self._name)

    def offer(self, offset: int, record: bytes) -> None:
        """Take a record from the agent. One that comes during a restore is read again later."""
        if self._epoch and self._epoch.consumer:
            self._epoch.consumer.offer(offset, record)

    async def run(self) -> NoReturn:
        """Own the partition until cancelled. After a Kafka error, restore it and carry on."""
        metrics = self._context.metrics
        try:
            await with_retries(self._name, self._run_epochs)
        finally:
            self._context.health.forget(self._name)
            metrics.lag.remove(LAG_STAGE, self._partition)
            metrics.quarantined.remove(self._partition)
            metrics.erasure_overdue.remove(self._partition)

    async def _run_epochs(self) -> NoReturn:
        try:
            while True:
                await self._context.assigned.wait()
                self._epoch = Epoch(self._context, self._partition, self._admission)
                await self._epoch.run()
                self._epoch = None
        finally:
            self._context.health.awaited.add(self._name)
            self._epoch = None
