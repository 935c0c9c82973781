"""The markets of one process, and the limits that they share."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from ringwatch.detect.market import Market
from ringwatch.events.columns import packed
from ringwatch.settings import Detection


class Allowlist(NamedTuple):
    users: Sequence[str] = ()
    products: Sequence[str] = ()


class Markets:
    def __init__(self, settings: Detection, allowlist: Allowlist) -> None:
        self._settings = settings
        self._allowed = packed(allowlist.users), packed(allowlist.products)
        self.by_name: dict[str, Market] = {}

    def admit(self, name: str, even_if_full: bool = False) -> Market | None:
        if name not in self.by_name:
            if len(self.by_name) >= self._settings.max_markets and not even_if_full:
                return None
            self.by_name[name] = Market(name, self._settings, self._allowed)
        return self.by_name[name]

    def release(self, names: Iterable[str]) -> None:
        for name in names:
            self.by_name.pop(name, None)

    def overfull(self) -> Market | None:
        """The market that must make room, if one must."""
        markets = list(self.by_name.values())
        for market in markets:
            if len(market.history) > self._settings.max_reviews:
                return market
        if sum(market.history.nbytes for market in markets) > self._settings.max_memory * 2**20:
            largest = max(markets, key=lambda market: market.history.nbytes)
            return largest if len(largest.history) else None
        return None
