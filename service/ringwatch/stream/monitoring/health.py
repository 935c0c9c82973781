"""Liveness and readiness: whether each task is making progress, and whether it has restored."""

import contextlib
import threading
import time
from collections.abc import Iterator


class Health:
    """A watchdog over the worker's tasks, which are called parts and known by name.

    Each part calls `beat` when it makes progress, and is stalled after `stall_seconds` without one.
    """

    def __init__(self, stall_seconds: float) -> None:
        self._stall_seconds = stall_seconds
        self._beats: dict[str, float] = {}
        self._with_detector: set[str] = set()
        self._detector_beat = 0.0
        self.awaited: set[str] = set()
        """The parts that are starting or restoring."""

    def beat(self, part: str) -> None:
        """Record that a part has made progress."""
        self._beats[part] = time.monotonic()

    def beat_detector(self) -> None:
        """Record that the detector thread has made progress. That thread may call only this."""
        self._detector_beat = time.monotonic()

    @contextlib.contextmanager
    def waiting_for_detector(self, part: str) -> Iterator[None]:
        """Count the detector thread's progress as a part's own, while its job is there."""
        self._with_detector.add(part)
        try:
            yield
        finally:
            self._with_detector.discard(part)
            if part in self._beats:
                self._beats[part] = max(self._beats[part], self._detector_beat)

    def forget(self, part: str) -> None:
        """Stop watching a part."""
        self._beats.pop(part, None)
        self.awaited.discard(part)

    def stalled(self) -> list[str]:
        """Return the names of the parts that have stalled, sorted."""
        oldest = time.monotonic() - self._stall_seconds
        excused = self._with_detector if self._detector_beat >= oldest else ()
        return sorted(it for it, beat in self._beats.items() if beat < oldest and it not in excused)


class BeatingEvent(threading.Event):
    """A search's cancel flag that doubles as its sign of life, since a search polls it often."""

    def __init__(self, health: Health) -> None:
        super().__init__()
        self._health = health

    def is_set(self) -> bool:
        self._health.beat_detector()
        return super().is_set()
