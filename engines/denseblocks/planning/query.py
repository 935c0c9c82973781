"""Validation of a caller's arguments."""

import operator
from dataclasses import dataclass
from typing import SupportsIndex

from denseblocks.kernels.base import goal

METHODS = {
    "auto": goal.AUTO,
    "short_side": goal.SHORT_SIDE,
    "symmetric": goal.SYMMETRIC,
    "pivot": goal.PIVOT,
}

_LARGEST = 2**31 - 1


@dataclass(frozen=True)
class Query:
    """The validated arguments of a search, in terms of the caller's left and right."""

    model: goal.BlockModel
    min_left: int
    min_right: int
    method: int
    best_only: bool = False


def whole_number(name: str, value: SupportsIndex, least: int, most: int = _LARGEST) -> int:
    try:
        number = operator.index(value)
    except TypeError:
        raise TypeError(f"{name} must be a whole number, not {value!r}") from None
    if not least <= number <= most:
        raise ValueError(f"{name} must be from {least} to {most:,}, not {number}")
    return number


def checked_sizes(k: int, min_left: int, min_right: int) -> tuple[int, int, int]:
    return (
        whole_number("k", k, 0, 1000),
        whole_number("min_left", min_left, 1),
        whole_number("min_right", min_right, 1),
    )


def check_method(method: str, *known: str) -> None:
    if method not in known:
        raise ValueError(f"method must be one of {', '.join(known)}, not {method!r}")
