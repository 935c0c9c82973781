"""Numbered lines that can be put back, in bounded memory."""

from collections import deque
from collections.abc import Sequence
from typing import Self, TextIO

from ringwatch.events.decoding import MAX_MESSAGE_BYTES

LONGEST_LINE = MAX_MESSAGE_BYTES + 2

Line = tuple[int, str]


class Lines:
    """A line over the limit comes in pieces, all but the first of which have its number again."""

    def __init__(self, text: TextIO) -> None:
        self._text, self._number, self._mid_line = text, 0, False
        self._returned: deque[Line] = deque()

    def __iter__(self) -> Self:
        return self

    def __next__(self) -> Line:
        if self._returned:
            return self._returned.popleft()
        if not (line := self._text.readline(LONGEST_LINE)):
            raise StopIteration
        self._number += not self._mid_line
        self._mid_line = line[-1] not in "\r\n"
        return self._number, line

    def put_back(self, lines: Sequence[Line]) -> None:
        self._returned.extendleft(reversed(lines))

    def skip_rest_of(self, number: int) -> None:
        for line in self:
            if line[0] != number:
                self.put_back([line])
                return

    def sample(self, count: int) -> list[Line]:
        """The next lines that are not blank, without using them up."""
        lines, size = [], 0
        for line in self:
            if not line[1].isspace():
                lines.append(line)
                size += len(line[1])
                if len(lines) == count or size > LONGEST_LINE:
                    break
            elif lines:
                lines.append(line)
                count += 1
        self.put_back(lines)
        return [line for line in lines if not line[1].isspace()]
