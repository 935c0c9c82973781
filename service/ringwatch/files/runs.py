"""Files that Ringwatch wrote itself: a run's alerts, and a simulation's truth."""

from collections.abc import Iterator
from typing import Any

import orjson

from ringwatch.errors import RingwatchError
from ringwatch.files.opening.paths import opened


def read_objects(path: str, what: str, required: frozenset[str]) -> Iterator[Any]:
    with opened(path) as source:
        for number, line in enumerate(source.text(), 1):
            if line.isspace():
                continue
            try:
                value = orjson.loads(line.lstrip("\ufeff"))
            except orjson.JSONDecodeError:
                value = None
            if not isinstance(value, dict) or not required <= value.keys():
                raise RingwatchError(f"{source.name}, line {number}: expected {what}, as JSON")
            yield value
