"""A limit on blank lines and white space, of which a small compressed file can hold gigabytes."""

from ringwatch.errors import RingwatchError

MOST_BLANK_LINES = 2**21
"""Among other lines, which makes each cost as much as a row. A spreadsheet has up to 2**20."""
MOST_FILLER_CHARACTERS = 2**28

_FILLER = ' \t\n\r\v\f\0,;|"\ufeff\xa0'.encode()
_PADDING = 50


class Filler:
    """Counts the filler that a file has in excess of its content, so that time follows content.

    Each letter of content pays for one line, and for `_PADDING` letters of filler. Nothing is paid
    in advance, so filler at the end of a large file is refused as soon as any other.
    """

    def __init__(self, name: str) -> None:
        self._name, self._lines, self._characters = name, 0, 0

    def add(self, text: str, lines: int, line: int) -> None:
        """`text` begins on `line`, and has so many `lines` that must be looked at one by one."""
        content = (
            0 if text.isspace() else len(text.encode(errors="ignore").translate(None, _FILLER))
        )
        self._lines = max(self._lines + lines - content, 0)
        self._characters = max(self._characters + len(text) - _PADDING * content, 0)
        if self._lines > MOST_BLANK_LINES or self._characters > MOST_FILLER_CHARACTERS:
            raise RingwatchError(
                f"{self._name} has millions of blank lines or spaces, and little else, up to line "
                f"{line:,}: remove them"
            )


def line_ends_in(text: str) -> int:
    """The number of line endings in a text, of any kind."""
    return text.count("\n") + (text.count("\r") - text.count("\r\n") if "\r" in text else 0)
