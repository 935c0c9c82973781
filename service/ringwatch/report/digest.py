"""Folds a stream of alerts into one entry for each ring or surge."""

from dataclasses import dataclass, field, replace
from functools import cached_property

from ringwatch.detect.alert import Alert, kind_of
from ringwatch.report.campaign import covering, stitched
from ringwatch.units import iso_time


@dataclass
class Entry:
    """All that is shown of one ring or surge. `detected` is when its first alert's window ended."""

    peak: Alert
    """The last alert of the ring at its largest. Later ones show it sliding out of history."""
    detected: str
    revision: int = 0
    state: str = "open"
    merged_into: str | None = None
    last_review: str = ""
    """That of its latest alert, which is not among `intervals` if its grid was cut short."""
    intervals: list[Alert] = field(default_factory=list)
    """A few alerts that between them cover its whole length."""
    merged: list["Entry"] = field(default_factory=list)
    """The rings that turned out to be parts of this one."""

    @property
    def kind(self) -> str:
        """Whether it is a ring or a surge, at its peak."""
        return kind_of(self.peak)

    @cached_property
    def whole(self) -> Alert:
        """The peak, with what other alerts show before and after it."""
        parts = self, *self.merged
        whole = stitched(self.peak, [it for part in parts for it in part.intervals])
        ends = filter(None, (whole["last_review"], *(part.last_review for part in parts)))
        return {**whole, "last_review": max(ends, key=iso_time)}


class Digest:
    """The entries of all the alerts so far."""

    def __init__(self) -> None:
        self._entries: dict[str, Entry] = {}

    def add(self, alert: Alert) -> None:
        """Take in an alert. A repeated or earlier revision changes nothing."""
        entry = self._entries.setdefault(alert["ring_id"], Entry(alert, alert["window"]["end"]))
        if alert["revision"] > entry.revision:
            entry.revision, entry.state = alert["revision"], alert["close_reason"] or "open"
            entry.merged_into, entry.last_review = alert["merged_into"], alert["last_review"]
            entry.intervals = covering([alert, *entry.intervals])
            # A re-post changes a ring but not its size. A closing alert has no summary of it.
            growth = alert["reviews"] - entry.peak["reviews"]
            if growth > 0 or (growth == 0 and alert["status"] != "closed"):
                entry.peak = alert

    def ranked(self) -> list[Entry]:
        """The entries by falling score. A merged ring is under the one that it joined, if that was
        seen.
        """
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
