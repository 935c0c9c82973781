"""Reads the JSON lines that Ringwatch itself writes: a run's alerts, and a simulation's truth."""

from collections.abc import Iterator
from itertools import groupby
from operator import itemgetter
from typing import Any

import orjson

from ringwatch.errors import RingwatchError
from ringwatch.files.opening.lines import Lines
from ringwatch.files.opening.paths import opened


def read_objects(path: str, what: str, required: frozenset[str]) -> Iterator[Any]:
    """Each object of a file. One that lacks a `required` key is an error, which expects `what`."""
    with opened(path) as source:
        for number, pieces in groupby(Lines(source), itemgetter(0)):
            if (line := "".join(text for _, text in pieces)).isspace():
                continue
            try:
                value = orjson.loads(line)
            except orjson.JSONDecodeError:
                value = None
            if not isinstance(value, dict) or not required <= value.keys():
                raise RingwatchError(f"{source.name}, line {number}: expected {what}, as JSON")
            yield value
