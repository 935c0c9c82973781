"""Finds a record's layout: which of its keys holds which field of a review."""

import re
from collections.abc import Callable, Mapping, Sequence
from functools import lru_cache
from typing import Any

from ringwatch.events.review import INPUT_NAMES

Path = tuple[str, ...]
"""A key, and the keys within it."""

_LONGEST_KEY = 200
_MOST_LAYOUTS, _LONGEST_LAYOUT = 256, 10_000
_OURS = {name: name for name in INPUT_NAMES}
_WELL_KNOWN = (
    # Amazon 2014 and 2018
    _OURS
    | {"user_id": "reviewerID", "product_id": "asin"}
    | {"rating": "overall", "timestamp": "unixReviewTime"},
    # Amazon 2023, and its files of ratings alone
    _OURS | {"product_id": "asin", "parent_id": "parent_asin"},
    _OURS | {"product_id": "parent_asin"},
    # Yelp
    _OURS | {"product_id": "business_id", "rating": "stars", "timestamp": "date"},
    # MovieLens
    _OURS | {"product_id": "movieId"},
)


@lru_cache(256)
def plain(name: str) -> str:
    """A name without case, spaces, `_` or `-`, so that `User ID` and `user_id` are equal."""
    return re.sub(r"[\s_\-\ufeff]", "", name).lower()


def names_of(field: str, chosen: Mapping[str, str]) -> set[str]:
    """The plain names of the keys that could supply a field."""
    if name := chosen.get(field):
        return {plain(name), plain(name.split(".")[0])}
    return {plain(layout[field]) for layout in (_OURS, *_WELL_KNOWN)}


def path_finder(keys: Sequence[str]) -> Callable[[str], Path | None]:
    """Finds a name among these keys: whole, or else as a key and the keys within it."""
    by_plain = {plain(key): key for key in reversed(keys) if len(key) <= _LONGEST_KEY}

    def path_to(name: str) -> Path | None:
        for first, *rest in ([name], name.split(".")):
            key = first if first in keys else by_plain.get(plain(first))
            if key is not None:
                return (key, *rest)
        return None

    return path_to


def find_fields(keys: Sequence[str], chosen: Mapping[str, str], mix: bool) -> dict[str, Path]:
    """The path to each field that a record with these keys has.

    The first well-known layout that supplies both ids decides the other fields, so that an
    unrelated `date` in a message is ignored.

    Args:
        keys: The record's keys.
        chosen: The user's name for some fields, as in `--fields`. An empty one switches it off.
        mix: Whether a field that the layout lacks may go by its name in another layout.
    """
    path_to, taken = path_finder(keys), set(map(plain, chosen.values()))

    def fields_in(layout: dict[str, str]) -> dict[str, Path]:
        # A key that the user has given to one field must not also be read as another.
        free = {field: name for field, name in layout.items() if plain(name) not in taken}
        paths = {field: path_to(name) for field, name in (free | dict(chosen)).items() if name}
        return {field: path for field, path in paths.items() if path}

    options = [fields_in(_OURS)]
    if mix or not {"user_id", "product_id"} <= options[0].keys():
        options += map(fields_in, _WELL_KNOWN)
    best = max(options, key=lambda found: ("user_id" in found) + ("product_id" in found))
    for other in options if mix else options[:1]:
        best = other | best
    return best


class Layouts(dict[tuple[str, ...], dict[str, Path]]):
    """A cache of `find_fields`, of bounded size: index it with a record's keys."""

    def __init__(self, chosen: Mapping[str, str], mix: bool) -> None:
        self._chosen, self._mix = chosen, mix

    def __missing__(self, keys: tuple[str, ...]) -> dict[str, Path]:
        found = find_fields(keys, self._chosen, self._mix)
        if len(self) == _MOST_LAYOUTS:
            self.clear()
        if sum(map(len, keys)) < _LONGEST_LAYOUT:
            self[keys] = found
        return found


def follow(record: Any, path: Path) -> Any:
    """The value at a path of keys and list indices in a record, or None."""
    for key in path:
        if isinstance(record, list) and key.isdecimal() and int(key) < len(record):
            record = record[int(key)]
        elif isinstance(record, dict):
            record = record.get(key)
        else:
            return None
    return record
