"""Everything that one shard holds in memory.

`updates` and `snapshots` change it, on the detector thread. The shard's coroutine reads it only
between two of its own jobs on that thread, so it needs no lock.
"""

from dataclasses import dataclass

from ringwatch.detect.market import Evicted, Market
from ringwatch.settings import KINDS, Detection
from ringwatch.stream.connection.topics import Topics
from ringwatch.stream.state.erasures import ErasedUsers
from ringwatch.stream.state.idleness import IdleTracker
from ringwatch.stream.state.input_offsets import InputOffsets
from ringwatch.stream.state.market_registry import MarketRegistry

RECORD_COST = 20
"""Reading one record takes about as long as reading this many of the reviews in it."""
_BARRIERS_PER_WATERMARK = 2  # the first computes a candidate, and the second makes it effective


@dataclass
class TopicContents:
    """What a shard's two internal partitions hold. It decides when the next snapshot is due."""

    restore_cost: int = 0
    """How much a restore would read, in reviews."""
    has_erased_users: bool = False
    has_abandoned_markets: bool = False

    @property
    def has_data_to_purge(self) -> bool:
        """Whether the topics hold something that must be gone within `--compact-every`."""
        return self.has_erased_users or self.has_abandoned_markets


class StateStore:
    """One shard's markets, and the bookkeeping that must be restored with them."""

    def __init__(self, registry: MarketRegistry, detection: Detection, topics: Topics) -> None:
        self.registry, self.markets, self.topics = registry, registry.markets, topics
        self.idleness = IdleTracker(detection.window, detection.history)
        self.erased = ErasedUsers(max(detection.window, detection.history))
        self.input = InputOffsets()
        self.in_topics = TopicContents()
        self.barriers_needed: dict[str, int] = {}
        """By market: how many more barriers it takes for the watermark to cover its reviews."""
        self.evicted_from: set[str] = set()
        """The markets that have evicted reviews since the last snapshot."""

    @property
    def snapshot_cost(self) -> int:
        """How much a restore would read from a snapshot taken now, in reviews."""
        return self.markets.reviews + RECORD_COST * len(self.registry) + len(self.erased)

    def await_barriers(self, name: str) -> None:
        """Note that a market has new reviews, so that the next barriers are applied to it."""
        self.barriers_needed[name] = _BARRIERS_PER_WATERMARK

    def make_room(self, name: str) -> Evicted | None:
        """Call `Market.make_room` on a market that is over a limit. None if it is quarantined."""
        self.evicted_from.add(name)
        return self.registry.attempt(name, Market.make_room)

    def lengths_after_eviction(self) -> dict[str, int]:
        """Return the number of reviews in each market that has evicted some since the snapshot.

        The repartition topic still has the evicted reviews, so a restore needs these numbers to
        evict them again.
        """
        markets = self.markets.by_name
        return {name: len(markets[name].history) for name in self.evicted_from if name in markets}

    def prune(self) -> int:
        """Drop abandoned markets and expired erasures before a snapshot. Count the markets."""
        done = [name for name in self.idleness.abandoned if self.registry.attempt(name, _is_done)]
        self.registry.release(done)
        for name in done:
            self.idleness.forget(name)
            self.barriers_needed.pop(name, None)
        self.erased.expire(self.idleness.now.flowing)
        self.evicted_from.clear()
        self.in_topics.has_erased_users = self.in_topics.has_abandoned_markets = False
        return len(done)

    def release(self) -> None:
        """Drop every market from memory and from the metrics."""
        self.registry.release(list(self.markets.by_name))


def _is_done(market: Market) -> bool:
    """Whether no search is due and subscribers have heard every campaign close."""
    return not market.next_step() and not any(map(market.tracker.count_open, KINDS))
