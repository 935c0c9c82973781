"""Whether the worker is making progress, and whether it has its windows."""

import contextlib
import threading
import time
from collections.abc import Iterator


class Health:
    def __init__(self, stall_seconds: float) -> None:
        self._stall_seconds = stall_seconds
        self._beats: dict[str, float] = {}
        self._with_detector: set[str] = set()
        self._detector_beat = 0.0
        self.awaited: set[str] = set()
        """The parts that are starting or restoring."""

    def beat(self, part: str) -> None:
        self._beats[part] = time.monotonic()

    def beat_detector(self) -> None:
        """The detector thread has made progress. Only this may be called from that thread."""
        self._detector_beat = time.monotonic()

    @contextlib.contextmanager
    def waiting_for_detector(self, part: str) -> Iterator[None]:
        """While a part's job runs or queues on that thread, the thread's beats are its own."""
        self._with_detector.add(part)
        try:
            yield
        finally:
            self._with_detector.discard(part)
            if part in self._beats:
                self._beats[part] = max(self._beats[part], self._detector_beat)

    def forget(self, part: str) -> None:
        self._beats.pop(part, None)
        self.awaited.discard(part)

    def stalled(self) -> list[str]:
        oldest = time.monotonic() - self._stall_seconds
        excused = self._with_detector if self._detector_beat >= oldest else ()
        return sorted(it for it, beat in self._beats.items() if beat < oldest and it not in excused)


class BeatingEvent(threading.Event):
    """A search's cancel flag. A search reads it after each piece of work, which is its progress."""

    def __init__(self, health: Health) -> None:
        super().__init__()
        self._health = health

    def is_set(self) -> bool:
        self._health.beat_detector()
        return super().is_set()
