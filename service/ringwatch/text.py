"""Keeps users' text from acting on whatever shows it."""


def visible(text: str) -> str:
    """Spells out the characters that would steer a terminal, break a line or turn text around."""
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)
