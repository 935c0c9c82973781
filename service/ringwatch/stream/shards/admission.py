"""Memory admission: which of a worker's shards may be in memory at the same time.

A shard evicts reviews only for its own size. If several shards do not fit together, as after the
loss of another worker, they are loaded in rotation. The others wait in Kafka, and nothing is lost.
"""

_TOLERANCE = 1.25
"""Of `--max-memory`. A shard that evicts stays near the limit, and small ones must fit too."""


class MemoryAdmission:
    """A FIFO queue of shards for `max_memory` MiB. Sizes are in bytes."""

    def __init__(self, max_memory: int) -> None:
        self._capacity = _TOLERANCE * max_memory * 2**20
        self._held: dict[int, int] = {}  # bytes, by partition, in order of entry
        self.waiting: dict[int, int] = {}  # likewise, in order of arrival

    def enter(self, partition: int, size: int) -> bool:
        """Admit a shard if it is empty, or is first in the queue and fits. Otherwise queue it.

        Returns:
            Whether the shard may be restored now.
        """
        self.waiting[partition] = size
        if size and not (next(iter(self.waiting)) == partition and self._fits(size)):
            return False
        self._held[partition] = self.waiting.pop(partition)
        return True

    def leave(self, partition: int) -> None:
        """Remove a shard from memory, or from the queue."""
        self._held.pop(partition, None)
        self.waiting.pop(partition, None)

    def resize(self, partition: int, size: int) -> None:
        """Record the present size of an admitted shard."""
        self._held[partition] = size

    @property
    def is_full(self) -> bool:
        """Whether the admitted shards have outgrown the memory.

        None reads on until one has left.
        """
        return sum(self._held.values()) > self._capacity and len(self._holders()) > 1

    def must_leave(self, partition: int, slice_is_over: bool) -> bool:
        """Whether this shard must be unloaded now.

        If the admitted shards outgrow the memory, the newest leaves at once. If another shard is
        waiting, the oldest leaves once its time slice is over.
        """
        if self.is_full:
            return partition == self._holders()[-1]
        blocked = bool(self.waiting) and not self._fits(next(iter(self.waiting.values())))
        return blocked and slice_is_over and partition == self._holders()[0]

    def _holders(self) -> list[int]:
        return [partition for partition, size in self._held.items() if size]

    def _fits(self, size: int) -> bool:
        held = sum(self._held.values())
        return not held or held + size <= self._capacity
