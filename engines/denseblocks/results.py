"""The results of searches, and the error of an enumeration that was stopped."""

from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True, slots=True)
class Block:
    """A subgraph, by the caller's ids. `edges` counts the edges that exist in it."""

    left: tuple[Any, ...]
    right: tuple[Any, ...]
    edges: int


@dataclass(frozen=True, slots=True)
class SearchResult:
    """The result of a top-K search."""

    blocks: tuple[Block, ...]
    """Distinct and maximal, most edges first."""
    complete: bool
    """False if a time limit, a work limit or a cancellation cut the search short."""
    upper_bound: int
    """No block within the model and the minimum sizes has more edges than this."""
    work: int
    """The work done, in the unit of `work_limit`."""


class IncompleteError(RuntimeError):
    """A limit or a cancellation stopped an enumeration before its end."""
