"""From a stream of alerts to one entry for each ring or surge."""

from dataclasses import dataclass, field, replace
from functools import cached_property

from ringwatch.detect.alert import Alert, kind_of
from ringwatch.report.campaign import covering, stitched
from ringwatch.units import iso_time


@dataclass
class Entry:
    peak: Alert
    """The ring at its largest. Later alerts show it sliding out of the market's memory."""
    detected: str
    revision: int = 0
    state: str = "open"
    merged_into: str | None = None
    stretches: list[Alert] = field(default_factory=list)
    """A few alerts that between them cover its whole length."""
    merged: list["Entry"] = field(default_factory=list)
    """The rings that turned out to be parts of this one."""

    @property
    def kind(self) -> str:
        return kind_of(self.peak)

    @cached_property
    def whole(self) -> Alert:
        """The peak, with what other alerts show before and after it."""
        return stitched(self.peak, [it for part in (self, *self.merged) for it in part.stretches])


class Digest:
    def __init__(self) -> None:
        self._entries: dict[str, Entry] = {}

    def add(self, alert: Alert) -> None:
        entry = self._entries.setdefault(alert["ring_id"], Entry(alert, alert["window"]["end"]))
        if alert["revision"] > entry.revision:
            entry.revision, entry.state = alert["revision"], alert["close_reason"] or "open"
            entry.merged_into = alert["merged_into"]
            entry.stretches = covering([alert, *entry.stretches])
            if alert["reviews"] > entry.peak["reviews"]:
                entry.peak = alert

    def ranked(self) -> list[Entry]:
        """Strongest first. A merged ring is under its heir, if any alert of that was seen."""
        heirs = {ring_id: self._heir_of(ring_id) for ring_id in self._entries}
        listed = {it: replace(self._entries[it], merged=[]) for it in dict.fromkeys(heirs.values())}
        for ring_id, heir in heirs.items():
            if heir != ring_id:
                part, entry = self._entries[ring_id], listed[heir]
                entry.merged.append(part)
                entry.detected = min(entry.detected, part.detected, key=iso_time)
        return sorted(listed.values(), key=lambda entry: -entry.peak["score"])

    def _heir_of(self, ring_id: str) -> str:
        line = [ring_id]
        while (heir := self._entries[line[-1]].merged_into) and heir in self._entries:
            if heir in line:
                return ring_id  # a loop has no heir
            line.append(heir)
        return line[-1]
