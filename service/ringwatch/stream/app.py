"""The Faust app: its consumer group assigns shards to workers, and its agent feeds them records."""

import asyncio
import logging
import ssl
from collections.abc import Callable, Coroutine
from typing import Any, NoReturn

import faust
from aiokafka.errors import (
    GroupAuthorizationFailedError,
    InconsistentGroupProtocolError,
    InvalidSessionTimeoutError,
)
from faust.app.base import BootStrategy
from faust.types import TP, StreamT

from ringwatch.errors import RingwatchError
from ringwatch.stream.connection.assignor import StickyAssignor
from ringwatch.stream.connection.clients import client_options
from ringwatch.stream.connection.faust_transport import transport_with
from ringwatch.stream.connection.rights import explained
from ringwatch.stream.context import Context
from ringwatch.stream.intake.barriers import BarrierWriter
from ringwatch.stream.intake.membership import Intake
from ringwatch.stream.shards.admission import MemoryAdmission
from ringwatch.stream.shards.shard import Shard
from ringwatch.stream.state.records import FORMAT
from ringwatch.units import SECOND

GROUP = "group"
"""The name under which `Health` tracks this worker's membership of the group."""

_BARRIER_SHARD = 0
_PROTOCOL = f"ringwatch-format-{FORMAT}"
"""The group's protocol name. Kafka keeps workers of another record format out of the group."""
_log = logging.getLogger("ringwatch.stream.app")


class _ConsumerOnly(BootStrategy):
    """Starts Faust without its producer."""

    enable_kafka_producer = False  # ours are idempotent, and tell a record's offset


class _DisklessApp(faust.App):
    """A Faust app that uses our transport and creates no directories."""

    BootStrategy = _ConsumerOnly
    logger = logging.getLogger("faust")
    driver: type[Any]

    def _new_transport(self) -> Any:
        return self.driver(self.conf.broker_consumer, self)

    def _create_directories(self) -> None:
        """Nothing is kept on disk, which may be read-only."""


class Assignment:
    """The tasks that this worker runs for its group.

    These are one for each of its shards, one for its share of the intake and, on the owner of shard
    0, one that writes the barriers.
    """

    def __init__(self, context: Context, on_failure: Callable[[BaseException], None]) -> None:
        self._context, self._on_failure = context, on_failure
        self._admission = MemoryAdmission(context.detection.max_memory)
        self.shards: dict[int, Shard] = {}
        self._tasks: dict[int, list[asyncio.Task[NoReturn]]] = {}
        self._intake: asyncio.Task[NoReturn] | None = None

    async def take(self, partitions: set[int]) -> None:
        """Start and stop tasks so that this worker owns exactly these shards.

        A shard that stays keeps its state. If another worker owned it meanwhile, its next write to
        the changelog is fenced, and it restores.
        """
        given_up = [task for it in self.shards.keys() - partitions for task in self._drop(it)]
        if given_up:
            await asyncio.wait(given_up, timeout=1)
        for partition in partitions - self.shards.keys():
            shard = self.shards[partition] = Shard(self._context, partition, self._admission)
            self._tasks[partition] = [self._start(shard.run())]
            if partition == _BARRIER_SHARD:
                self._tasks[partition].append(self._start(BarrierWriter(self._context).run()))

    def join_intake(self) -> None:
        """Start the intake, unless it is running.

        Call this only after joining the group. That proves that no worker of an earlier release is
        left, which could not read what this intake writes.
        """
        self._intake = self._intake or self._start(Intake(self._context).run())

    async def leave_intake(self) -> None:
        """Stop the intake, and wait until it has left its group."""
        if self._intake and self._intake.cancel():
            await asyncio.wait([self._intake])

    def on_group_error(self, error: Exception) -> None:
        """Log an error from joining the group, or end the worker if a retry cannot help."""
        group = self._context.serving.group
        if isinstance(error, InconsistentGroupProtocolError):
            self._context.health.beat(GROUP)
            _log.warning("Waiting for the workers of another release to leave the group %s", group)
        elif isinstance(error, GroupAuthorizationFailedError):
            self._on_failure(RingwatchError(explained(error)))
        elif isinstance(error, InvalidSessionTimeoutError):
            self._on_failure(RingwatchError("the broker does not allow this --session-timeout"))
        else:
            _log.warning("Joining the group %s again after %r", group, error)

    def _drop(self, partition: int) -> list[asyncio.Task[NoReturn]]:
        del self.shards[partition]
        for task in (tasks := self._tasks.pop(partition)):
            task.cancel()
        return tasks

    def _start(self, work: Coroutine[Any, Any, NoReturn]) -> asyncio.Task[NoReturn]:
        def ended(task: asyncio.Task[NoReturn]) -> None:
            cause = None if task.cancelled() else task.exception()
            if not task.cancelling():
                self._on_failure(cause or RuntimeError("a part of the worker ended unasked"))

        task = asyncio.create_task(work)
        task.add_done_callback(ended)
        return task


def build_app(context: Context, assignment: Assignment) -> faust.App:
    """Return a Faust app, not yet started, that reports rebalances and records to `assignment`."""
    session_seconds = context.serving.session_timeout / SECOND
    app = _DisklessApp(
        context.serving.group,
        broker=[f"kafka://{address}" for address in context.connection.broker],
        broker_client_id="ringwatch",
        broker_credentials=_credentials(client_options(context.connection)),
        broker_session_timeout=session_seconds,
        broker_heartbeat_interval=min(session_seconds / 3, 1),
        broker_request_timeout=max(session_seconds, 90),
        consumer_auto_offset_reset="latest",  # a shard reads what came before by itself
        stream_buffer_maxsize=64,
        stream_recovery_delay=0,
        stream_wait_empty=False,
        table_standby_replicas=0,
        topic_allow_declare=False,
        topic_disable_leader=True,
        web_enabled=False,
    )
    assignor = StickyAssignor(_PROTOCOL, context.topics.log)
    app.driver = transport_with(assignor, assignment.on_group_error)
    # A shard saves its offset in its changelog, so there is nothing for Faust to commit.
    log = app.topic(context.topics.log, key_serializer="raw", value_serializer="raw", acks=False)

    @app.agent(log, name="detector")
    async def detector(batches: StreamT[bytes]) -> None:
        async for event in batches.events():
            message = event.message
            if shard := assignment.shards.get(message.partition):
                shard.offer(message.offset, message.value or b"")

    async def revoked(_: faust.App, partitions: set[TP], **__: Any) -> None:
        context.assigned.clear()
        context.health.beat(GROUP)  # and so it stalls, if no assignment follows

    async def assigned(_: faust.App, partitions: set[TP], **__: Any) -> None:
        await assignment.take({it.partition for it in partitions if it.topic == context.topics.log})
        context.assigned.set()
        context.health.forget(GROUP)
        assignment.join_intake()
        _log.info("This worker owns shards %s", sorted(assignment.shards))

    app.on_partitions_revoked.connect(revoked)  # type: ignore[arg-type]
    app.on_partitions_assigned.connect(assigned)  # type: ignore[arg-type]
    return app


def _credentials(options: dict[str, Any]) -> Any:
    tls: ssl.SSLContext | None = options.get("ssl_context")
    if "sasl_mechanism" not in options:
        return tls and faust.SSLCredentials(tls)
    if provider := options.get("sasl_oauth_token_provider"):
        return faust.OAuthCredentials(oauth_cb=provider, ssl_context=tls)
    return faust.SASLCredentials(
        username=options["sasl_plain_username"],
        password=options["sasl_plain_password"],
        mechanism=options["sasl_mechanism"],
        ssl_context=tls,
    )
