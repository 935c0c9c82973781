"""Scans JSON text of any length in bounded memory, one value or bracket at a time."""

import json
import re
from collections.abc import Iterator
from decimal import Decimal
from typing import Any

from ringwatch.errors import RingwatchError
from ringwatch.events.decoding import MAX_MESSAGE_BYTES
from ringwatch.files.opening.lines import Lines

TOO_LONG = object()
"""Stands for an object that is too long to hold, and must be entered."""

_BETWEEN = re.compile(r"[\s,:\ufeff]*")
_NEXT_OBJECT = re.compile(r"[\s,]*+(?=\{)")
_DECODER = json.JSONDecoder(parse_float=Decimal, strict=False)


class Scanner:
    """A cursor in the JSON of the file `name`. `line` is the number of the line that it is on."""

    def __init__(self, name: str, lines: Lines) -> None:
        self._name = name
        self._text, self._at, self._end, self._more = "", 0, 0, True
        self.line = lines.sample(1)[0][0]
        self._texts = _texts_of(lines)

    def peek(self) -> str:
        """The next character that matters, or nothing at the end."""
        while True:
            between = _BETWEEN.match(self._text, self._at)
            assert between
            self.line, self._at = self.line + between[0].count("\n"), between.end()
            # With a whole message's worth in hand, only a longer value fails for want of text.
            if not self._more or len(self._text) - self._at > MAX_MESSAGE_BYTES:
                return self._text[self._at : self._at + 1]
            self._read(2 * MAX_MESSAGE_BYTES)

    def step(self) -> None:
        """Move past an opening bracket."""
        self._at += 1

    def leaves(self, bracket: str) -> bool:
        """Whether the array or object ends here, with this bracket."""
        if not (mark := self.peek()):
            raise RingwatchError(f"{self._name} is cut off: its JSON is never closed")
        self._at += mark == bracket
        return mark == bracket

    def look(self) -> Any:
        """The value that was peeked at. It can then be passed over, or entered."""
        try:
            value, self._end = _DECODER.raw_decode(self._text, self._at)
        except json.JSONDecodeError as error:
            ran_out = error.msg.startswith("Unterminated") or len(self._text) - error.pos < 12
            if ran_out and self._more and self._text[self._at] == "{":
                return TOO_LONG
            if ran_out and self._more:
                raise self.broken("it is over 1 MiB long") from None
            raise self.broken(error.msg + "; the file may be cut off" * ran_out) from None
        except (ValueError, ArithmeticError, RecursionError):
            raise self.broken("a value is too large or too deep") from None
        return value

    def objects(self) -> Iterator[tuple[int, dict[str, Any]]]:
        """The whole objects that follow, quickly. It stops at anything else, and before a fault."""
        text, end = self._text, len(self._text) - MAX_MESSAGE_BYTES * self._more
        while (start := _NEXT_OBJECT.match(text, self._at)) and (at := start.end()) < end:
            try:
                value, after = _DECODER.raw_decode(text, at)
            except (ValueError, ArithmeticError, RecursionError):
                return
            yield self.line + start[0].count("\n"), value
            self.line, self._at = self.line + text.count("\n", self._at, after), after

    def pass_over(self) -> None:
        """Move past the value that `look` gave."""
        self.line, self._at = self.line + self._text.count("\n", self._at, self._end), self._end

    def broken(self, cause: str) -> RingwatchError:
        """The error for a fault at the cursor."""
        return RingwatchError(
            f"{self._name}: the JSON value at line {self.line} is broken ({cause}), and nothing "
            "after it can be trusted"
        )

    def _read(self, size: int) -> None:
        parts = [self._text[self._at :]]
        for text in self._texts:
            parts.append(text)
            if (size := size - len(text)) <= 0:
                break
        self._text, self._at, self._more = "".join(parts), 0, size <= 0


def _texts_of(lines: Lines) -> Iterator[str]:
    """With a newline for each blank line that was passed over, since the scanner counts those."""
    following = lines.sample(1)[0][0]
    for number, text in lines:
        while (gap := min(number - following, MAX_MESSAGE_BYTES)) > 0:
            yield "\n" * gap
            following += gap
        yield text
        following = number + text.endswith(("\n", "\r"))
