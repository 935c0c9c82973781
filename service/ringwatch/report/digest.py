"""From a stream of alerts to one entry for each ring."""

from dataclasses import dataclass

from ringwatch.detect.alert import Alert


@dataclass
class Entry:
    peak: Alert
    """The ring at its largest. Later alerts show it sliding out of the window."""
    detected: str
    revision: int = 0
    state: str = "open"


class Digest:
    def __init__(self) -> None:
        self._entries: dict[str, Entry] = {}

    def add(self, alert: Alert) -> None:
        entry = self._entries.setdefault(alert["ring_id"], Entry(alert, alert["window"]["end"]))
        if alert["revision"] > entry.revision:
            entry.revision, entry.state = alert["revision"], alert["close_reason"] or "open"
            if alert["reviews"] > entry.peak["reviews"]:
                entry.peak = alert

    def ranked(self) -> list[Entry]:
        return sorted(self._entries.values(), key=lambda entry: -entry.peak["score"])
