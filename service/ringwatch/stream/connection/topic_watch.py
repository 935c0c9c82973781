"""Detects a topic that is deleted, recreated, or closed by an ACL while the service runs.

Clients address a topic by name, and would carry on in the new one from their offset in the old.
"""

import asyncio
import contextlib
import logging
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any, NoReturn

from kafka.errors import KafkaError, UnknownTopicOrPartitionError

from ringwatch.errors import RingwatchError
from ringwatch.settings import Connection, Serving
from ringwatch.stream.connection import rights
from ringwatch.stream.connection.clients import admin_client
from ringwatch.stream.connection.topics import (
    Described,
    Topics,
    describe,
    ensure_topics,
    id_of,
    rights_by_topic,
)

_CHECK_SECONDS = 3
_REREAD_SECONDS = 60
_ABSENCE_SECONDS = 10
"""Whoever deleted a topic has this long to make it again in their own way."""
_log = logging.getLogger("ringwatch.stream.worker")


class TopicWatch:
    """Polls the five topics' ids and ACLs.

    `current` is their latest description, and `on_replaced` is called with the name of each topic
    that has a new id. Losing an internal topic is fatal.
    """

    def __init__(self, connection: Connection, serving: Serving, topics: Topics) -> None:
        self._connection, self._serving = connection, serving
        self._rights = rights_by_topic(connection, serving)
        self.current = topics
        self.input_partitions = 0
        self.on_replaced: Callable[[str], None] = lambda name: None
        self._ids = {
            topics.reviews: topics.reviews_id,
            topics.log: topics.log_id,
            topics.state: topics.state_id,
        }
        self._missing_since: dict[str, float] = {}
        self._read_at = time.monotonic()
        self._admin: Any = None
        self._open, self._looking = contextlib.ExitStack(), asyncio.Lock()
        self._thread = ThreadPoolExecutor(1)  # a cancelled question may still be using the client

    async def run(self) -> NoReturn:
        while True:
            await self.check()
            await asyncio.sleep(_CHECK_SECONDS)

    async def check(self) -> bool:
        """Poll now. Return whether the input and internal topics are still those of `current`."""
        async with self._looking:
            if not (found := await self._ask(describe, self._rights)):
                return False
            replaced = [name for name, topic in found.items() if self._is_replaced(name, topic)]
            overdue = [name for name, topic in found.items() if self._is_overdue(name, topic)]
            topics = self.current
            if lost := {topics.log, topics.state} & {*replaced, *overdue}:
                raise RingwatchError(
                    f"{min(lost)} was deleted while this worker ran: start it again, and it will "
                    "rebuild its windows or say why it cannot"
                )
            self._warn_of_rights(found)
            due = not self._missing_since and time.monotonic() > self._read_at + _REREAD_SECONDS
            if replaced or overdue or due:
                await self._reread(found, replaced)
            self.input_partitions = len(found[topics.reviews]["partitions"])
            needed = topics.reviews, topics.log, topics.state
            return all(found[name]["partitions"] and name not in replaced for name in needed)

    async def _reread(self, found: dict[str, Described], replaced: list[str]) -> None:
        self._read_at = time.monotonic()
        if topics := await self._ask(ensure_topics, self._connection, self._serving):
            self.current = topics
            for name in replaced:
                self._ids[name] = id_of(found[name])
                _log.error("%s was deleted and made again", name, extra={"always": True})
                self.on_replaced(name)

    def _is_replaced(self, name: str, topic: Described) -> bool:
        if not (now := id_of(topic)):
            return False
        self._ids[name] = self._ids.get(name) or now
        return self._ids[name] != now

    def _is_overdue(self, name: str, topic: Described) -> bool:
        if topic["error_code"] != UnknownTopicOrPartitionError.errno:
            self._missing_since.pop(name, None)
            return False
        _log.warning("%s has been deleted", name)
        now = time.monotonic()
        return now > self._missing_since.setdefault(name, now) + _ABSENCE_SECONDS

    def _warn_of_rights(self, found: dict[str, Described]) -> None:
        lacking = {name: rights.lacking(found[name], it) for name, it in self._rights.items()}
        if needs := [rights.needs(it, "topic", name) for name, it in lacking.items() if it]:
            _log.warning("%s", "; ".join(needs))

    async def _ask(self, question: Callable[..., Any], *arguments: Any) -> Any:
        """Return `question(admin, *arguments)`, or None if the brokers do not answer."""

        def ask() -> Any:
            try:
                self._admin = self._admin or self._open.enter_context(
                    admin_client(self._connection)
                )
                return question(self._admin, *arguments)
            except (KafkaError, OSError, RingwatchError) as error:
                _log.warning("The topics could not be checked: %s", error)
                self._admin = None
                self._open.close()
                return None

        return await asyncio.get_running_loop().run_in_executor(self._thread, ask)
