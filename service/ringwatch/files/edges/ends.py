"""Which two columns of an edge list are an edge's ends."""

from collections.abc import Sequence
from functools import lru_cache

from ringwatch.events.layouts import plain
from ringwatch.files.formats.subject import Subject, named
from ringwatch.files.opening.source import OtherFileError

EndIndices = tuple[int, int]

_USERS = "user", "reviewer", "customer", "account"
_PRODUCTS = "product", "item", "movie", "business", "parentasin", "asin", "sku"
_PAIRS = (
    (_USERS, _PRODUCTS),
    (("left",), ("right",)),
    (("source", "src"), ("target", "dst", "dest", "destination")),
    (("from", "fromnode"), ("to", "tonode")),
    (("node1",), ("node2",)),
)


class Ends(Subject):
    """Finds the two ends among the columns of the file `name`. `chosen` is `--ends`."""

    advice = names_advice = "Name the two columns with --ends LEFT,RIGHT"

    def __init__(self, name: str, chosen: Sequence[str]) -> None:
        self._name = name
        self._chosen = tuple(chosen)
        self.numbered: EndIndices | None = None
        if chosen and all(map(str.isdecimal, chosen)):
            self._chosen, self.numbered = (), (int(chosen[0]) - 1, int(chosen[1]) - 1)

    @property
    def by_name(self) -> bool:
        """Whether the user has chosen the ends by their names."""
        return bool(self._chosen)

    def named_in(self, names: Sequence[str]) -> EndIndices | None:
        """The indices of the two ends in a header with these names, or None."""
        return _find(tuple(names), self._chosen)

    def is_header(self, names: Sequence[str]) -> bool:
        return self.named_in(names) is not None

    def indices_in(self, columns: Sequence[str]) -> EndIndices | None:
        """The indices of the two ends among these columns, by number or by name, or None."""
        indices = self.numbered or self.named_in(columns)
        return indices if indices and max(indices) < len(columns) else None

    def needed(self, columns: Sequence[str]) -> list[str]:
        if not (indices := self.indices_in(columns)):
            wanted = named(self._chosen) or "an edge's ends"
            raise OtherFileError(
                f"{self._name} has no columns for {wanted} among {named(columns)}",
                f". {self.advice}",
            )
        return [columns[index] for index in indices]


@lru_cache(64)
def _find(columns: tuple[str, ...], chosen: tuple[str, ...]) -> EndIndices | None:
    names = [plain(column[:200]) for column in columns]
    if chosen:
        wanted = list(map(plain, chosen))
        return (names.index(wanted[0]), names.index(wanted[1])) if {*wanted} <= {*names} else None
    found = []
    for pair in _PAIRS:
        # Beside user_id, a column named user is the user's name.
        left, right = (
            [names.index(it) for end in ("id", "") for stem in side if (it := stem + end) in names]
            for side in pair
        )
        if 0 in left and 1 in right:
            return 0, 1
        if left and right:
            found.append((left[0], right[0]))
    return found[0] if found else None
