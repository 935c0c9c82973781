"""Numbered lines that can be put back, in bounded memory."""

import io
import math
import re
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from itertools import repeat, starmap

from ringwatch.events.decoding import MAX_MESSAGE_BYTES
from ringwatch.files.opening.filler import Filler, line_ends_in
from ringwatch.files.opening.source import Source

LONGEST_LINE = MAX_MESSAGE_BYTES + 2

Line = tuple[int, str]

_BLOCK = 2**15
# A byte-order mark where files were joined, also misspelt by a code page, and Markdown's fences.
NOISE_STARTS = "\ufeff\xef`"
_NOISE = re.compile(r"\A(?:\ufeff|\xef\xbb\xbf)*(?:```\w*(?=\s*\Z))?")


class Lines:
    """A file's lines, each with its number.

    A line over the limit may come in pieces, all of which have its number.

    Every iterator over it draws on the same lines. It passes over long runs of blank ones.
    """

    def __init__(self, source: Source) -> None:
        self._text, self.next_number = source.text(), 1
        self._filler = Filler(source.name)
        self._waiting: deque[Line] = deque()
        self._rewrite: Callable[[str], str] | None = None

    def __iter__(self) -> Iterator[Line]:
        waiting = self._waiting
        while waiting or self._read():
            yield waiting.popleft()

    def __next__(self) -> Line:
        if not self._waiting and not self._read():
            raise StopIteration
        return self._waiting.popleft()

    def _read(self) -> bool:
        if block := self.next_text(_BLOCK):
            self.hold(block)
        return bool(block)

    def next_text(self, size: int) -> str:
        """About `size` characters of whole lines, after those that are held.

        The caller must either `hold` them, or add their number to `next_number`.
        """
        while block := self._text.read(size):
            block += self._text.readline(LONGEST_LINE)
            ends, is_skipped = line_ends_in(block), len(block) > _BLOCK and block.isspace()
            self._filler.add(block, 0 if is_skipped else ends, self.next_number)
            if not is_skipped:
                break
            self.next_number += ends
        return block

    def hold(self, block: str) -> None:
        """Queue the lines of a text that `next_text` gave."""
        has_ends = "\n" in block or "\r" in block
        texts = io.StringIO(block, newline="").readlines() if has_ends else [block]
        if any(start in block for start in NOISE_STARTS):
            texts = [it if len(it) >= LONGEST_LINE else _NOISE.sub("", it) or "\n" for it in texts]
        if self._rewrite:
            texts = list(map(self._rewrite, texts))
        self._waiting.extend(enumerate(texts, self.next_number))
        self.next_number += len(texts) - (block[-1] not in "\r\n")

    def held(self, before: float = math.inf) -> Iterator[Line]:
        """Take the queued lines whose number is below `before`, and read no more."""
        waiting = self._waiting
        while waiting and waiting[0][0] < before:
            yield waiting.popleft()

    def drop(self, before: int) -> int:
        """Discard the queued lines, which have consecutive numbers, up to `before`. Returns how
        many.
        """
        count = max(before - self._waiting[0][0], 0) if self._waiting else 0
        deque(starmap(self._waiting.popleft, repeat((), count)), maxlen=0)
        return count

    @property
    def are_rewritten(self) -> bool:
        """Whether `rewrite` has been called."""
        return self._rewrite is not None

    def rewrite(self, change: Callable[[str], str]) -> None:
        """Apply a change to every line from here on."""
        self._rewrite, waiting = change, list(self._waiting)
        self._waiting.clear()
        self._waiting.extend((number, change(text)) for number, text in waiting)

    def put_back(self, lines: Sequence[Line]) -> None:
        """Queue these lines again, ahead of the others."""
        self._waiting.extendleft(reversed(lines))

    def skip_to(self, number: int) -> None:
        """Uses up the lines before this one."""
        for line in self:
            if line[0] >= number:
                self.put_back([line])
                return

    def sample(self, count: int) -> list[Line]:
        """The next lines that are not blank, without using them up."""
        lines: list[Line] = []
        size = 0
        for line in self:
            blank = line[1].isspace()
            if lines or not blank:
                lines.append(line)
                size, count = size + len(line[1]), count - (not blank)
                if not count or size > LONGEST_LINE:
                    break
        self.put_back(lines)
        return [line for line in lines if not line[1].isspace()]
