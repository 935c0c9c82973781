"""A campaign that has had an alert, and whether a finding is the same campaign."""

from typing import NamedTuple

from ringwatch.detect.alert import Alert, kind_of
from ringwatch.detect.memory.graph import SIDES, Members, contains


class Known(NamedTuple):
    """A campaign as its last alert has it."""

    alert: Alert
    members: Members
    first_review: int
    last_review: int

    @property
    def id(self) -> str:
        return self.alert["ring_id"]

    @property
    def kind(self) -> str:
        return kind_of(self.alert)

    @property
    def is_open(self) -> bool:
        return self.alert["status"] != "closed"

    @property
    def stands(self) -> bool:
        """Whether it still explains its reviews. One that dissolved does not."""
        return self.alert["close_reason"] != "dissolved"


def likeness(these: Members, those: Members) -> float:
    """From 0 to 1. It is 0 unless, on both sides, they share at least half of the smaller."""
    overlap = 1.0
    for side in SIDES:
        shared = int(contains(these[side], those[side]).sum())
        if not shared or 2 * shared < min(len(these[side]), len(those[side])):
            return 0
        overlap *= shared / (len(these[side]) + len(those[side]) - shared)
    return overlap
