"""Finds e-mail addresses and UUIDs that differ only in case, and so split one id into several."""

from collections.abc import Callable, Sequence

from pyarrow import compute as pc

from ringwatch.events.tables import Array

_CASELESS = r"^([^@\s]+@[^@\s]+|[[:xdigit:]]{8}(-[[:xdigit:]]{4}){3}-[[:xdigit:]]{12})$"
_MOST_KEPT = 100_000


class Capitalised:
    """The first 100,000 addresses and UUIDs with a capital. In other ids, case may be meant."""

    def __init__(self) -> None:
        self._ids: set[str] = set()

    def add(self, ids: Array, data: bytes) -> None:
        """Look at an Arrow array of ids, whose UTF-8 is `data`."""
        if len(self._ids) < _MOST_KEPT and (b"@" in data or b"-" in data):
            ids = ids.filter(pc.not_equal(ids, pc.ascii_lower(ids)))
            self._ids.update(ids.filter(pc.match_substring_regex(ids, _CASELESS)).to_pylist())

    def twins(self, known_among: Callable[[Sequence[str]], list[str]]) -> list[tuple[str, str]]:
        """Two spellings of each id that has several. `known_among` picks the ids that were read."""
        spellings: dict[str, list[str]] = {}
        for written in sorted(self._ids):
            spellings.setdefault(written.lower(), []).append(written)
        for lower in known_among(list(spellings)):
            spellings[lower].append(lower)
        return [(some[0], some[1]) for some in spellings.values() if len(some) > 1]
