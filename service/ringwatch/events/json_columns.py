"""Reads many JSON objects as columns, for files and for Kafka alike.

msgspec decodes each object into a struct with the keys of earlier objects, which is much faster
than building a dictionary. An object that it refuses is left to the caller, and its keys are known
from the next batch on.
"""

import contextlib
import re
from collections.abc import Callable, Sequence
from functools import lru_cache
from operator import attrgetter
from typing import Any

import msgspec
import numpy as np
from numpy.typing import NDArray

from ringwatch.events.decoding import MAX_MESSAGE_BYTES, decode
from ringwatch.events.review import RejectedError
from ringwatch.events.tables import Indices

_SAMPLE = 64
_MOST_KEYS, _DEEPEST = 200, 4  # the time to build a decoder grows with both
_USABLE_KEY = re.compile(r'[^"\\\0-\x1f\ud800-\udfff]{0,200}')  # msgspec takes no escapes in one


class JsonColumn:
    """One key's values in some decoded objects. Its methods are named as an Arrow array's are."""

    def __init__(self, objects: NDArray[np.object_], attribute: str) -> None:
        self._objects, self._attribute = objects, attribute

    def __len__(self) -> int:
        return len(self._objects)

    def take(self, rows: Indices) -> "JsonColumn":
        """The column of the rows at these indices."""
        return JsonColumn(self._objects[rows], self._attribute)

    def to_pylist(self) -> list[Any]:
        """The values, with None where an object lacks the key."""
        return list(map(attrgetter(self._attribute), self._objects.tolist()))


class JsonColumns:
    """A JSON reader for one file or topic, whose keys it learns as it goes."""

    def __init__(self) -> None:
        self._keys: dict[str, None] = {}

    def read(self, texts: Sequence[bytes | None]) -> tuple[dict[str, JsonColumn], Indices]:
        """Decode those texts that are one object each, with known keys and of limited depth.

        Returns:
            A column for each known key, and the index in `texts` of each of their rows.
        """
        if max(map(len, filter(None, texts)), default=0) > MAX_MESSAGE_BYTES:
            texts = [it if it and len(it) <= MAX_MESSAGE_BYTES else None for it in texts]
        if not self._keys:
            self._learn(texts)
        structs: list[Any] = []
        refused: list[int] = []
        decoded = map(_decoder_for(keys := tuple(self._keys)), texts)
        while len(structs) + len(refused) < len(texts):
            try:
                structs.extend(decoded)
            except (msgspec.DecodeError, UnicodeError, TypeError):
                refused.append(len(structs) + len(refused))
        self._learn([texts[index] for index in refused])
        objects = np.fromiter(structs, object, len(structs))
        columns = {key: JsonColumn(objects, f"key{index}") for index, key in enumerate(keys)}
        return columns, np.delete(np.arange(len(texts)), refused)

    def _learn(self, texts: Sequence[bytes | None]) -> None:
        for text in texts[:: len(texts) // _SAMPLE + 1]:
            with contextlib.suppress(RejectedError):
                keys = self._keys | dict.fromkeys(filter(_USABLE_KEY.fullmatch, decode(text)))
                self._keys = keys if len(keys) <= _MOST_KEYS else self._keys


@lru_cache(16)
def _decoder_for(keys: tuple[str, ...]) -> Callable[[Any], Any]:
    value: Any = str | int | float | bool | None
    for _ in range(_DEEPEST):
        value = str | int | float | bool | list[value] | dict[str, value] | None
    names = {f"key{index}": key for index, key in enumerate(keys)}
    fields = [(name, value, None) for name in names]
    struct = msgspec.defstruct("Record", fields, rename=names, forbid_unknown_fields=True, gc=False)
    return msgspec.json.Decoder(struct).decode
