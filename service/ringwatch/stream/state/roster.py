"""Which markets a shard has, and the wall between them: one that fails is set aside, alone."""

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


class Roster:
    def __init__(self, markets: Markets, gauges: MarketGauges) -> None:
        self.markets, self._gauges = markets, gauges
        self.aside: set[str] = set()
        """Markets that failed. Kafka has their records, and the next restore tries them again."""
        self.limit: float = math.inf

    def __len__(self) -> int:
        return len(self.markets.by_name) + len(self.aside)

    def admit(self, name: str, even_if_full: bool = False) -> bool:
        """Returns whether the shard has this market now."""
        if name in self.markets.by_name or name in self.aside:
            return True
        if len(self) >= self.limit and not even_if_full:
            return False
        market = self.markets.admit(name, even_if_full=True)
        assert market
        # An id is in the journal before anyone sees it, so it need not be found again. And no other
        # group, nor this one after it has lost or forgotten its state, can come upon the same.
        market.tracker.salt = secrets.token_hex()
        return True

    def attempt(
        self, name: str, job: Callable[[Market], Result], changes: bool = True
    ) -> Result | None:
        """All work on a market goes through here. Returns None if it is, or gets, set aside."""
        if not (market := self.markets.by_name.get(name)):
            return None
        try:
            result = job(market)
            if changes:
                self._gauges.note(market)
        except SearchCancelledError:
            raise
        except Exception:
            self.set_aside(name)
            return None
        return result

    def set_aside(self, name: str) -> None:
        """Call while handling the exception."""
        text = "Market %r failed. It is set aside, and its reviews are kept"
        _log.exception(text, name, extra={"always": True})
        self.release([name])
        self.aside.add(name)

    def release(self, names: list[str]) -> None:
        for name in names:
            if market := self.markets.by_name.get(name):
                self._gauges.drop(market)
        self.markets.release(names)
