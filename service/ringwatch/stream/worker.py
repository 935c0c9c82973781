"""One process of the service, from its start to its exit."""

import asyncio
import gc
import logging
import os
import signal
import sys
from typing import NoReturn

import faust
from aiokafka.errors import KafkaError

from ringwatch.detect.markets import Allowlist
from ringwatch.detect.warm_up import FIRST_RUN_NOTICE, is_compiled, warm_up
from ringwatch.errors import RingwatchError
from ringwatch.settings import Connection, Detection, Parsing, Serving
from ringwatch.stream.app import GROUP, Assignment, build_app
from ringwatch.stream.connection.offsets import OffsetReader, connected
from ringwatch.stream.connection.producer import Producer
from ringwatch.stream.connection.rights import explained
from ringwatch.stream.connection.topic_watch import TopicWatch
from ringwatch.stream.connection.topics import Topics, prepare_topics
from ringwatch.stream.context import Context
from ringwatch.stream.garbage import collect_garbage
from ringwatch.stream.intake.progress import group_progress
from ringwatch.stream.monitoring.endpoints import serve_endpoints
from ringwatch.stream.monitoring.health import Health
from ringwatch.stream.monitoring.logs import set_up_logging
from ringwatch.stream.monitoring.metrics import Metrics
from ringwatch.stream.output.publisher import Publisher
from ringwatch.units import SECOND

_FAREWELL_SECONDS = 3
_FATAL_SIGNALS = signal.SIGHUP, signal.SIGQUIT, signal.SIGUSR1, signal.SIGUSR2
"""Operators send these to other daemons. By default each ends a process without a word."""
_log = logging.getLogger("ringwatch.stream.worker")


class Worker:
    """The `ringwatch serve` process: prepares the topics, joins the group, handles signals."""

    def __init__(
        self,
        connection: Connection,
        serving: Serving,
        detection: Detection,
        parsing: Parsing,
        allowlist: Allowlist,
    ) -> None:
        self._settings = connection, serving, detection, parsing
        self._allowlist = allowlist
        self._health = Health(serving.stall_timeout / SECOND)
        self._metrics = Metrics(self._health)
        self._running: tuple[faust.App, Assignment] | None = None
        self._failure: BaseException | None = None
        self._ending = asyncio.Event()
        set_up_logging(serving.log_format)

    def run(self) -> NoReturn:
        """Serve until a signal or a fatal error, then exit the process with status 0 or 1."""
        # A search asks for the GIL after every kernel, and each handover idles the intake. It does
        # nearly as well by running while the intake waits for the broker.
        sys.setswitchinterval(0.02)
        asyncio.run(self._live())

    async def _live(self) -> NoReturn:
        # One that is ignored stays so, as SIGHUP is under nohup.
        others = [it for it in _FATAL_SIGNALS if signal.getsignal(it) != signal.SIG_IGN]
        for number in (signal.SIGTERM, signal.SIGINT, *others):
            asyncio.get_running_loop().add_signal_handler(number, self._stop, number)
        serving = asyncio.create_task(self._serve())
        await self._ending.wait()
        serving.cancel()
        if failure := self._failure:
            known = isinstance(failure, RingwatchError)
            _log.critical(
                "%s", failure if known else repr(failure), exc_info=None if known else failure
            )
        if self._running:
            # Kafka holds everything already. Leaving the group only spares the others a wait.
            await asyncio.wait(
                [asyncio.create_task(self._leave(*self._running))], timeout=_FAREWELL_SECONDS
            )
        logging.shutdown()
        os._exit(1 if failure else 0)  # a thread may be inside a kernel, or waiting for a broker

    async def _serve(self) -> None:
        try:
            context = await self._prepare()
            assignment = Assignment(context, self._fail)
            app = build_app(context, assignment)
            self._running = app, assignment
            self._health.beat(GROUP)
            await app.start()
            gc.freeze()
            await asyncio.gather(context.watch.run(), collect_garbage(), _outlive(app))
        except Exception as error:
            self._fail(error)

    async def _prepare(self) -> Context:
        connection, serving, _, _ = self._settings
        self._health.awaited.add(GROUP)
        await serve_endpoints(serving.http, self._metrics, self._health)
        topics = await asyncio.to_thread(prepare_topics, connection, serving)
        await _check_commits(connection, serving, topics)
        if not is_compiled():
            _log.info(FIRST_RUN_NOTICE)
        await asyncio.to_thread(warm_up)
        watch = TopicWatch(connection, serving, topics)
        publisher = Publisher(connection, watch, self._metrics)

        def on_replaced(name: str) -> None:
            self._metrics.replaced_topics.inc()
            if name != topics.reviews:
                publisher.renew()

        watch.on_replaced = on_replaced
        _log.info("Reading %s, with metrics on http://%s:%d/metrics", topics.reviews, *serving.http)
        shared = self._allowlist, self._metrics, self._health
        return Context(
            *self._settings, topics, *shared, watch, Producer(connection, "zstd"), publisher
        )

    def _stop(self, number: signal.Signals) -> None:
        _log.info("Stopping on %s", number.name)
        self._ending.set()

    def _fail(self, error: BaseException) -> None:
        if not self._ending.is_set():
            self._failure = error
            self._ending.set()

    @staticmethod
    async def _leave(app: faust.App, assignment: Assignment) -> None:
        await assignment.take(set())
        await asyncio.gather(assignment.leave_intake(), app.stop(), return_exceptions=True)


async def _check_commits(connection: Connection, serving: Serving, topics: Topics) -> None:
    """Check that the intake's commits belong to this repartition topic, before any restore."""
    try:
        async with connected(connection, topics.reviews) as client:
            await group_progress(OffsetReader(client), serving, topics)
    except KafkaError as error:
        raise RingwatchError(f"cannot read the intake's offsets: {explained(error)}") from None


async def _outlive(app: faust.App) -> NoReturn:
    """Wait for as long as Faust runs, and raise its reason if it stops."""
    while not app.should_stop:
        await asyncio.sleep(2)
    raise app.crash_reason or RuntimeError("Faust stopped unasked")
