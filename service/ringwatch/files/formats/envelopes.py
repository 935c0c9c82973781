"""The records in JSON that is not one a line: an array, indented objects, or an envelope.

The first object with the subject's keys shows where the records are. All that stands in the same
place is a record, or a broken one. Records in a second place are an error, without `--records`.
Reviews that are listed under their product, or their user, inherit that id.
"""

from array import array
from collections.abc import Iterator
from dataclasses import dataclass, field
from fnmatch import fnmatchcase
from functools import lru_cache
from typing import Any

from ringwatch.errors import RingwatchError
from ringwatch.events.review import Reason, RejectedError, quoted
from ringwatch.files.formats.json_values import TOO_LONG, Scanner
from ringwatch.files.formats.subject import Record, Subject, named
from ringwatch.files.opening.lines import Lines
from ringwatch.files.opening.source import OtherFileError, Source

Place = tuple[str, ...]
"""The keys that lead to a value. Lists add none, and a key with a digit, as an id has, is `*`."""

_DEEPEST, _DEEPEST_RECORD = 100, 12
_MOST_PLACES, _HOPELESS = 1000, 20_000


@dataclass
class _Strays:
    """Values in one place that are no records, from before it is known where those are."""

    keys: tuple[str, ...] = ()
    lines: "array[int]" = field(default_factory=lambda: array("q"))


class Envelopes:
    """The row reader for such JSON. `wanted` is the pattern of `--records`, or empty."""

    def __init__(self, source: Source, lines: Lines, subject: Subject, wanted: str) -> None:
        self._source, self._subject, self._wanted = source, subject, wanted
        self._scanner = Scanner(source.name, lines)
        self._is_header = lru_cache(256)(subject.is_header)
        self._place: Place | None = None
        self._inherits = False
        self._strays: dict[Place, _Strays] = {}
        source.form = "JSON"

    def __iter__(self) -> Iterator[tuple[int, Record]]:
        while self._scanner.peek():
            yield from self._value((), (), 0, {})
        if self._place is None and (self._strays or self._wanted):
            raise self._none_found()

    def _value(
        self, place: Place, keys: Place, depth: int, outer: dict[str, Any]
    ) -> Iterator[tuple[int, Record]]:
        """`keys` is the place as it is written, and `outer` is what the objects around it hold."""
        scanner = self._scanner
        if depth > _DEEPEST:
            raise scanner.broken("a value is too large or too deep")
        if scanner.peek() == "[":
            scanner.step()
            while not scanner.leaves("]"):
                yield from self._value(place, keys, depth + 1, outer)
                if place == self._place and not self._wanted and not self._inherits:
                    yield from scanner.objects()
            return
        line, value = scanner.line, scanner.look()
        is_object = type(value) is dict
        inherited = self._subject.inherited(outer, tuple(value)) if is_object and outer else {}
        if self._wanted:
            here = bool(keys) and fnmatchcase(".".join(keys), self._wanted)
        else:
            here = place == self._place or (is_object and self._is_header(tuple(value)))
            # Beside whole reviews, replies or votes that have one id are not a second list.
            here = here or (bool(inherited) and (self._place is None or self._inherits))
        if here and place != self._place:
            self._inherits = bool(inherited)
            yield from self._settle(place)
        if here and inherited and self._inherits:
            value = inherited | value
        if value is TOO_LONG or (is_object and not here and depth < _DEEPEST_RECORD):
            own = self._subject.heritable(value) if is_object else {}
            yield from self._members(place, keys, depth, outer | own)
        else:
            scanner.pass_over()
        if here or (self._place and self._lacks_records(place, value)):
            yield line, value if is_object else _not_a_record(value)
        elif self._place is None:
            self._hold(place, line, tuple(value) if is_object else ())

    def _members(
        self, place: Place, keys: Place, depth: int, outer: dict[str, Any]
    ) -> Iterator[tuple[int, Record]]:
        scanner = self._scanner
        scanner.step()
        while not scanner.leaves("}"):
            if type(key := scanner.look()) is not str:
                raise scanner.broken("a key is missing")
            scanner.pass_over()
            if scanner.peek() in ("[", "{"):
                general = "*" if any(map(str.isdigit, key)) else key
                yield from self._value((*place, general), (*keys, key), depth + 1, outer)
            else:
                # An object that is too long to be seen whole can only hand down what comes first.
                outer |= self._subject.heritable({key: scanner.look()})
                scanner.pass_over()

    def _settle(self, place: Place) -> Iterator[tuple[int, Record]]:
        if self._place is not None and not self._wanted:
            raise RingwatchError(
                f"{self._source.name} has records in two places, {_told(self._place)} and "
                f"{_told(place)}: choose with --records PATH, in which * stands for any keys"
            )
        self._place = place
        self._source.form = f"JSON, {_told(place)}" if place else "JSON"
        for line in self._strays.pop(place, _Strays()).lines:
            yield line, RejectedError(Reason.MISSING_FIELD, "it has no ids; see --fields")
        self._strays.clear()

    def _lacks_records(self, place: Place, value: Any) -> bool:
        """An envelope with nothing where the others have records, such as a page that failed."""
        way = () if self._inherits else self._place or ()  # a product need not have reviews
        if type(value) is not dict or len(place) >= len(way) or way[: len(place)] != place:
            return False
        return way[len(place)] != "*" and way[len(place)] not in value

    def _hold(self, place: Place, line: int, keys: tuple[str, ...]) -> None:
        if place in self._strays or len(self._strays) < _MOST_PLACES:
            strays = self._strays.setdefault(place, _Strays())
            strays.keys = strays.keys or keys
            strays.lines.append(line)
            if not place and len(strays.lines) == _HOPELESS:
                raise self._none_found()

    def _none_found(self) -> OtherFileError:
        name = self._source.name
        objects = {place: strays for place, strays in self._strays.items() if strays.keys}
        if self._wanted:
            places = named((".".join(place) for place in objects if place), 10) or "none"
            cause = f"{name} has nothing at --records {quoted(self._wanted)}"
            return OtherFileError(cause, f". The places with objects are: {places}")
        if not objects:
            return OtherFileError(f"{name} is JSON with no objects", ": each row must be one")
        place = max(objects, key=lambda it: len(objects[it].lines) * len(objects[it].keys))
        keys = objects[place].keys
        cause = f"{name} has no object with the ids: those {_told(place)} have {named(keys)}"
        if {"columns", "data"} <= set(keys):
            return OtherFileError(cause, ". Write a data frame with orient='records'")
        nested = ". They may be nested in an object that has one of the ids" * bool(place)
        return OtherFileError(cause, f"{nested}. {self._subject.names_advice}")


def _told(place: Place) -> str:
    return f"under {quoted('.'.join(place))}" if place else "at the top"


def _not_a_record(value: object) -> RejectedError:
    if value is TOO_LONG:
        return RejectedError(Reason.TOO_LARGE, "it is over 1 MiB long")
    return RejectedError(Reason.NOT_AN_OBJECT, "it is JSON, but not an object")
