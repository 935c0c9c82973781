"""Shares out the shards evenly, and moves as few as it can: each move costs a restore.

aiokafka's sticky assignor is never told the generation, so it cannot tell a shard's owner from a
worker that was frozen and still believes that it is.
"""

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import orjson
from aiokafka.coordinator.protocol import (
    ConsumerProtocolMemberAssignment,
    ConsumerProtocolMemberMetadata,
)


class Holding(NamedTuple):
    generation: int
    shards: list[int]


def share_out(shards: Iterable[int], holdings: Mapping[str, Holding]) -> dict[str, list[int]]:
    free, shares = set(shards), {}
    least, spare = divmod(len(free), len(holdings))
    for member in sorted(holdings, key=lambda member: (-holdings[member].generation, member)):
        shares[member] = sorted(free.intersection(holdings[member].shards))
        free.difference_update(shares[member])
    by_size = sorted(shares, key=lambda member: -len(shares[member]))
    quotas = {member: least + (rank < spare) for rank, member in enumerate(by_size)}
    for member, quota in quotas.items():
        free.update(shares[member][quota:])
        del shares[member][quota:]
    unowned = sorted(free, reverse=True)
    for member, quota in quotas.items():
        shares[member] += [unowned.pop() for _ in range(quota - len(shares[member]))]
    return shares


class StickyAssignor:
    """For a group on one topic. Kafka admits only members that agree on `name`."""

    def __init__(self, name: str, topic: str) -> None:
        self.name, self._topic = name, topic
        self._holding = orjson.dumps([0, []])

    def metadata(self, topics: Iterable[str]) -> Any:
        return ConsumerProtocolMemberMetadata(0, list(topics), self._holding)

    def assign(self, cluster: Any, members: Mapping[str, Any]) -> dict[str, Any]:
        holdings = {name: Holding(*orjson.loads(it.user_data)) for name, it in members.items()}
        generation = max(holding.generation for holding in holdings.values()) + 1
        shares = share_out(cluster.partitions_for_topic(self._topic) or (), holdings)
        return {
            member: ConsumerProtocolMemberAssignment(
                0, [(self._topic, shards)], orjson.dumps([generation, shards])
            )
            for member, shards in shares.items()
        }

    def on_assignment(self, assignment: Any) -> None:
        self._holding = assignment.user_data
