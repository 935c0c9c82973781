"""Helpers for messages: escaping a user's text, plurals, and short lists."""

from collections.abc import Sequence

_FULL_WIDTH = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}


def visible(text: str) -> str:
    """Spells out the characters that would steer a terminal, break a line or turn text around."""
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def half_width(text: str) -> str:
    """Full-width digits, letters and marks as ASCII. NFKC would also turn a raised 2 into 2."""
    return text.translate(_FULL_WIDTH)


def counted(count: int, noun: str) -> str:
    """A count with its noun, such as "1 row" or "2,000 rows"."""
    return f"{count:,} {noun}{'s' * (count != 1)}"


def listed(items: Sequence[str], most: int, total: int = 0) -> str:
    """The first `most` items, and how many more there are among `total`, if that is given."""
    shown = items[:most]
    more = max(total, len(items)) - len(shown)
    return ", ".join(shown) + f" and {more:,} more" * (more > 0)
