"""Reads a shard's records into its markets, and keeps the markets within their limits."""

import logging

from ringwatch.stream.context import Context
from ringwatch.stream.shards.committer import Committer
from ringwatch.stream.shards.repartition_consumer import RepartitionConsumer
from ringwatch.stream.shards.searcher import Searcher
from ringwatch.stream.state.store import StateStore
from ringwatch.stream.state.updates import apply_records

_log = logging.getLogger("ringwatch.stream.shard")


class Ingester:
    """Changes what the markets hold, and tells the searcher and the committer of each change."""

    def __init__(
        self, context: Context, store: StateStore, searcher: Searcher, committer: Committer
    ) -> None:
        self._context, self._store = context, store
        self._searcher, self._committer = searcher, committer

    async def read(self, consumer: RepartitionConsumer) -> bool:
        """Apply the records that are available now. Return whether there were any."""
        if not (records := await consumer.take()):
            return False
        applied = await self._context.on_detector_thread(apply_records, self._store, records)
        await self._committer.reject(applied.rejections, consumer.offset - len(records))
        self._context.metrics.reviews.labels("accepted").inc(applied.accepted)
        self._context.metrics.reviews.labels("erased").inc(applied.erased)
        self._searcher.schedule.add(applied.dirty)
        self._committer.note_change()
        return True

    async def make_room(self) -> bool:
        """Take one step to shrink a market that is over a limit. Return whether one was.

        The caller reads no more records until this returns False.
        """
        if not (market := self._store.markets.overfull()):
            return False
        name = market.name
        self._searcher.schedule.expedite(name)
        if self._searcher.is_due(name):
            return True  # search first, so that no review is evicted unseen
        if evicted := await self._context.on_detector_thread(self._store.make_room, name):
            self._context.metrics.history_evicted.inc(evicted.history)
            self._context.metrics.reviews.labels("shed").inc(evicted.window)
            if count := evicted.history + evicted.window:
                _log.warning("Market %r is over a limit, and shed its %d oldest", name, count)
        self._committer.note_change()
        return True
