"""How a worker keeps to its memory without destroying anything: its shards take turns in it.

What a shard sheds depends on that shard alone. If several do not fit together, as after the loss of
another worker, some are left in Kafka for a while.
"""

_TOLERANCE = 1.25
"""A shard that sheds stays close to the limit, and small ones should fit beside it."""


class Turns:
    def __init__(self, max_memory: int) -> None:
        self._room = _TOLERANCE * max_memory * 2**20
        self._held: dict[int, int] = {}  # bytes, by partition, in order of entry
        self.waiting: dict[int, int] = {}

    def enter(self, partition: int, size: int) -> bool:
        """Returns whether the shard may be restored. If not, it has a place in the queue."""
        self.waiting[partition] = size
        if size and not (next(iter(self.waiting)) == partition and self._fits(size)):
            return False
        self._held[partition] = self.waiting.pop(partition)
        return True

    def leave(self, partition: int) -> None:
        self._held.pop(partition, None)
        self.waiting.pop(partition, None)

    def note(self, partition: int, size: int) -> None:
        self._held[partition] = size

    @property
    def is_full(self) -> bool:
        """If so, no shard reads on until one has left."""
        return sum(self._held.values()) > self._room and len(self._holders()) > 1

    def must_leave(self, partition: int, had_its_turn: bool) -> bool:
        """The newest goes if they outgrow the memory, and the oldest if another is waiting."""
        if self.is_full:
            return partition == self._holders()[-1]
        blocked = bool(self.waiting) and not self._fits(next(iter(self.waiting.values())))
        return blocked and had_its_turn and partition == self._holders()[0]

    def _holders(self) -> list[int]:
        return [partition for partition, size in self._held.items() if size]

    def _fits(self, size: int) -> bool:
        held = sum(self._held.values())
        return not held or held + size <= self._room
