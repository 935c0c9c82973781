"""How far the intake has read each partition of the input, as the internal topics record it.

The group's commits say the same, but Kafka discards those of a group that has been empty for
`offsets.retention.minutes`. This copy then tells whether retention removed unread messages.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field

from ringwatch.stream.connection.topics import Topics
from ringwatch.stream.state.records import Fields, encoded

INPUT_SHARD = 0
"""The shard whose records and snapshots hold the offsets."""


@dataclass
class InputOffsets:
    """The next offset to read in each partition of the input topic."""

    topic: str | None = None
    """As `input_name` gives it. Offsets in one topic say nothing of another."""
    offsets: dict[int, int] = field(default_factory=dict)

    def update(self, fields: Fields) -> None:
        """Apply an `input` record, or the `input` of a snapshot's `begin`."""
        if fields["topic"] != self.topic:
            self.topic, self.offsets = fields["topic"], {}
        self.offsets.update(fields["offsets"])

    def to_state(self) -> Fields:
        """Return the stored form, which `update` reads."""
        return {"topic": self.topic, "offsets": sorted(self.offsets.items())}


def input_name(topics: Topics) -> str:
    """Return the input topic's id, or its name where brokers give no ids."""
    return topics.reviews_id or topics.reviews


def input_record(topics: Topics, offsets: Mapping[int, int]) -> bytes:
    """Return an `input` record with these offsets, by partition."""
    return encoded("input", **InputOffsets(input_name(topics), dict(offsets)).to_state())
