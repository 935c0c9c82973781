"""The markets of a shard, isolated from each other: one that raises is quarantined, alone."""

import logging
import math
import secrets
from collections.abc import Callable
from typing import TypeVar

from ringwatch.detect.budget import SearchCancelledError
from ringwatch.detect.market import Market
from ringwatch.detect.markets import Markets
from ringwatch.stream.monitoring.market_gauges import MarketGauges

Result = TypeVar("Result")

_log = logging.getLogger("ringwatch.stream.store")


class MarketRegistry:
    """Admits markets up to a limit, and runs all work on them."""

    def __init__(self, markets: Markets, gauges: MarketGauges) -> None:
        self.markets, self._gauges = markets, gauges
        self.quarantined: set[str] = set()
        """Markets that failed. Kafka has their records, and the next restore tries them again."""
        self.limit: float = math.inf
        """The most markets that `admit` allows, quarantined ones included."""

    def __len__(self) -> int:
        return len(self.markets.by_name) + len(self.quarantined)

    def admit(self, name: str, even_if_full: bool = False) -> bool:
        """Create a market if it is new and there is room. Return whether the shard now has it."""
        if name in self.markets.by_name or name in self.quarantined:
            return True
        if len(self) >= self.limit and not even_if_full:
            return False
        market = self.markets.admit(name, even_if_full=True)
        assert market
        # Ring ids need not be reproducible, since each is in the changelog before it is published.
        # A random salt keeps another group, or this one after losing its state, from reusing one.
        market.tracker.salt = secrets.token_hex()
        return True

    def attempt(
        self, name: str, job: Callable[[Market], Result], changes: bool = True
    ) -> Result | None:
        """Run `job(market)`, and quarantine the market if that raises.

        Args:
            name: The market.
            job: The work. A cancelled search is not a failure, and its error propagates.
            changes: Whether the job can change the market's gauges.

        Returns:
            The job's result, or None if the market is unknown or is now quarantined.
        """
        if not (market := self.markets.by_name.get(name)):
            return None
        try:
            result = job(market)
            if changes:
                self._gauges.update(market)
        except SearchCancelledError:
            raise
        except Exception:
            self.quarantine(name)
            return None
        return result

    def quarantine(self, name: str) -> None:
        """Take a market out of service and log why. Call this while handling the exception."""
        text = "Market %r failed. It is set aside, and its reviews are kept"
        _log.exception(text, name, extra={"always": True})
        self.release([name])
        self.quarantined.add(name)

    def release(self, names: list[str]) -> None:
        """Drop these markets from memory and from the gauges."""
        for name in names:
            if market := self.markets.by_name.get(name):
                self._gauges.drop(market)
        self.markets.release(names)
