"""Exponential backoff for a fast path that may not suit the input."""

_LONGEST_PAUSE = 63


class Backoff:
    """Skips 0, 1, 3, 7, ... batches after each failure in a row, so that tries cost little."""

    def __init__(self) -> None:
        self._next_pause = self._skips_left = 0

    def is_due(self) -> bool:
        """Whether to try this batch. Call it once for each."""
        self._skips_left -= 1
        return self._skips_left < 0

    def record(self, succeeded: bool) -> None:
        """Note how the last try went."""
        self._skips_left = 0 if succeeded else self._next_pause
        self._next_pause = 0 if succeeded else min(2 * self._next_pause + 1, _LONGEST_PAUSE)
