"""JSON that is not one object a line: an array of any length, or objects set out over lines."""

import json
import re
from collections.abc import Iterator
from decimal import Decimal
from typing import Any

from ringwatch.errors import RingwatchError
from ringwatch.events.decoding import MAX_MESSAGE_BYTES
from ringwatch.events.review import Reason, RejectedError
from ringwatch.files.lines import Lines

_BETWEEN = re.compile(r"[\s,\[\]]*")
_DECODER = json.JSONDecoder(parse_float=Decimal, strict=False)


def json_values(name: str, lines: Lines) -> Iterator[tuple[int, dict[str, Any] | RejectedError]]:
    text, at, depth = "", 0, 0
    number = lines.sample(1)[0][0]
    more = True
    while True:
        # With a whole message's worth in hand, a failure is never for want of more text.
        if more and len(text) - at <= MAX_MESSAGE_BYTES:
            added, more = _read(lines, 2 * MAX_MESSAGE_BYTES)
            text, at = text[at:] + added, 0
        between = _BETWEEN.match(text, at)
        assert between
        depth += between[0].count("[") - between[0].count("]")
        number, at = number + between[0].count("\n"), between.end()
        if more and len(text) - at <= MAX_MESSAGE_BYTES:
            continue
        if at == len(text):
            break
        try:
            value, end = _DECODER.raw_decode(text, at)
        except (ValueError, ArithmeticError, RecursionError) as error:
            cause = getattr(error, "msg", "a value is too large or too deep")
            raise RingwatchError(
                f"{name}: the JSON value at line {number} is broken ({cause}), and nothing after "
                "it can be trusted"
            ) from None
        not_an_object = RejectedError(Reason.NOT_AN_OBJECT, "it is JSON, but not an object")
        yield number, value if isinstance(value, dict) else not_an_object
        number, at = number + text.count("\n", at, end), end
    if depth:
        raise RingwatchError(f"{name} is cut off: its JSON array is never closed")


def _read(lines: Lines, size: int) -> tuple[str, bool]:
    """About so much text, and whether there may be more."""
    parts = []
    for _, line in lines:
        parts.append(line)
        if (size := size - len(line)) <= 0:
            break
    return "".join(parts), size <= 0
