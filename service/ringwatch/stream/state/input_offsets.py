"""How far the intake has read each partition of the input, as the internal topics record it.

The group's commits say the same, but Kafka discards those of a group that has been empty for
`offsets.retention.minutes`. This copy then tells whether retention removed unread messages.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field

from ringwatch.stream.connection.topics import Topics
from ringwatch.stream.state.records import Fields, encoded

INPUT_SHARD = 0
"""The one whose log and snapshots hold them."""


@dataclass
class InputOffsets:
    topic: str | None = None
    """As `input_name` gives it. Offsets in one topic say nothing of another."""
    offsets: dict[int, int] = field(default_factory=dict)

    def update(self, fields: Fields) -> None:
        """Apply an `input` record, or the `input` of a snapshot's `begin`."""
        if fields["topic"] != self.topic:
            self.topic, self.offsets = fields["topic"], {}
        self.offsets.update(fields["offsets"])

    def fields(self) -> Fields:
        return {"topic": self.topic, "offsets": sorted(self.offsets.items())}


def input_name(topics: Topics) -> str:
    """The topic's id, or its name where brokers give no ids."""
    return topics.reviews_id or topics.reviews


def input_record(topics: Topics, offsets: Mapping[int, int]) -> bytes:
    return encoded("input", **InputOffsets(input_name(topics), dict(offsets)).fields())
