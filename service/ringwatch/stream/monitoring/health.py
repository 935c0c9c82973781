"""Whether the worker is making progress, and whether it has its windows."""

import time


class Health:
    def __init__(self, stall_seconds: float) -> None:
        self._stall_seconds = stall_seconds
        self._beats: dict[str, float] = {}
        self.awaited: set[str] = set()
        """The parts that are starting or restoring."""

    def beat(self, part: str) -> None:
        self._beats[part] = time.monotonic()

    def forget(self, part: str) -> None:
        self._beats.pop(part, None)
        self.awaited.discard(part)

    def stalled(self) -> list[str]:
        oldest = time.monotonic() - self._stall_seconds
        return sorted(part for part, beat in self._beats.items() if beat < oldest)
