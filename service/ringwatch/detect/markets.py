"""The set of markets in one shard or one scan, and the limits that they share."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from ringwatch.detect.market import Market
from ringwatch.detect.model.parameters import DEFAULTS, Parameters
from ringwatch.events.strings import packed
from ringwatch.settings import Detection


class Allowlist(NamedTuple):
    """The ids of the users and products to leave out of searches."""

    users: Sequence[str] = ()
    products: Sequence[str] = ()


class Markets:
    """Markets by name, with running totals of their size.

    A market reports when its size may have changed, and only then is it measured again. So idle
    markets cost nothing.
    """

    def __init__(
        self, settings: Detection, allowlist: Allowlist, parameters: Parameters = DEFAULTS
    ) -> None:
        self._settings, self._parameters = settings, parameters
        self._allowed = packed(allowlist.users), packed(allowlist.products)
        self.by_name: dict[str, Market] = {}
        self._stale: set[str] = set()
        self._lengths: dict[str, int] = {}
        self._sizes: dict[str, int] = {}
        self._too_long: set[str] = set()
        self._length = self._size = 0

    @property
    def reviews(self) -> int:
        """The number of reviews and deletions in all markets."""
        self._refresh()
        return self._length

    @property
    def nbytes(self) -> int:
        """The bytes that all markets' reviews and ids take."""
        self._refresh()
        return self._size

    def admit(self, name: str, even_if_full: bool = False) -> Market | None:
        """Return the market of this name, creating it if need be.

        None if `max_markets` forbids that.
        """
        if name not in self.by_name:
            if len(self.by_name) >= self._settings.max_markets and not even_if_full:
                return None
            self.by_name[name] = Market(
                name, self._settings, self._allowed, self._stale.add, self._parameters
            )
        return self.by_name[name]

    def release(self, names: Iterable[str]) -> None:
        """Drop these markets, where they exist."""
        for name in names:
            self.by_name.pop(name, None)
            self._stale.add(name)

    def overfull(self) -> Market | None:
        """Return a market that must make room, or None.

        That is one over `max_reviews` or, if all together are over `max_memory`, the largest.
        """
        self._refresh()
        if self._too_long:
            return self.by_name[min(self._too_long)]
        if self._size > self._settings.max_memory * 2**20:
            _, largest = max(zip(self._sizes.values(), self._sizes, strict=True))
            return self.by_name[largest] if self._lengths[largest] else None
        return None

    def _refresh(self) -> None:
        while self._stale:
            name = self._stale.pop()
            self._length -= self._lengths.pop(name, 0)
            self._size -= self._sizes.pop(name, 0)
            self._too_long.discard(name)
            if market := self.by_name.get(name):
                self._lengths[name], self._sizes[name] = len(market.history), market.history.nbytes
                self._length += self._lengths[name]
                self._size += self._sizes[name]
                if self._lengths[name] > self._settings.max_reviews:
                    self._too_long.add(name)
