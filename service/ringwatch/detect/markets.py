"""The markets of one shard or one scan, and the limits that they share."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from ringwatch.detect.market import Market
from ringwatch.detect.model.parameters import DEFAULTS, Parameters
from ringwatch.events.strings import packed
from ringwatch.settings import Detection


class Allowlist(NamedTuple):
    users: Sequence[str] = ()
    products: Sequence[str] = ()


class Markets:
    """Only a market that has changed is weighed again, so the others cost nothing."""

    def __init__(
        self, settings: Detection, allowlist: Allowlist, parameters: Parameters = DEFAULTS
    ) -> None:
        self._settings, self._parameters = settings, parameters
        self._allowed = packed(allowlist.users), packed(allowlist.products)
        self.by_name: dict[str, Market] = {}
        self._unweighed: set[str] = set()
        self._lengths: dict[str, int] = {}
        self._sizes: dict[str, int] = {}
        self._too_long: set[str] = set()
        self._length = self._size = 0

    @property
    def reviews(self) -> int:
        self._weigh()
        return self._length

    @property
    def nbytes(self) -> int:
        self._weigh()
        return self._size

    def admit(self, name: str, even_if_full: bool = False) -> Market | None:
        if name not in self.by_name:
            if len(self.by_name) >= self._settings.max_markets and not even_if_full:
                return None
            self.by_name[name] = Market(
                name, self._settings, self._allowed, self._unweighed.add, self._parameters
            )
        return self.by_name[name]

    def release(self, names: Iterable[str]) -> None:
        for name in names:
            self.by_name.pop(name, None)
            self._unweighed.add(name)

    def overfull(self) -> Market | None:
        """The market that must make room, if one must."""
        self._weigh()
        if self._too_long:
            return self.by_name[min(self._too_long)]
        if self._size > self._settings.max_memory * 2**20:
            _, largest = max(zip(self._sizes.values(), self._sizes, strict=True))
            return self.by_name[largest] if self._lengths[largest] else None
        return None

    def _weigh(self) -> None:
        while self._unweighed:
            name = self._unweighed.pop()
            self._length -= self._lengths.pop(name, 0)
            self._size -= self._sizes.pop(name, 0)
            self._too_long.discard(name)
            if market := self.by_name.get(name):
                self._lengths[name], self._sizes[name] = len(market.history), market.history.nbytes
                self._length += self._lengths[name]
                self._size += self._sizes[name]
                if self._lengths[name] > self._settings.max_reviews:
                    self._too_long.add(name)
