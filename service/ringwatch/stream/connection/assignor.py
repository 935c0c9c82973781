"""A sticky partition assignor. It balances the shards and moves few, since a move costs a restore.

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


class Ownership(NamedTuple):
    """The shards that a member says it owns, and the generation in which it was given them."""

    generation: int
    shards: list[int]


def share_out(shards: Iterable[int], owners: Mapping[str, Ownership]) -> dict[str, list[int]]:
    """Return the shards of each member, with counts that differ by one at most.

    A member keeps as many of its shards as its quota allows. Where two say that they own a shard,
    the later generation wins.
    """
    free, shares = set(shards), {}
    least, spare = divmod(len(free), len(owners))
    for member in sorted(owners, key=lambda member: (-owners[member].generation, member)):
        shares[member] = sorted(free.intersection(owners[member].shards))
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
    """aiokafka's assignor interface, for one topic.

    Kafka admits only members that agree on `name`.
    """

    def __init__(self, name: str, topic: str) -> None:
        self.name, self._topic = name, topic
        self._ownership = orjson.dumps([0, []])

    def metadata(self, topics: Iterable[str]) -> Any:
        return ConsumerProtocolMemberMetadata(0, list(topics), self._ownership)

    def assign(self, cluster: Any, members: Mapping[str, Any]) -> dict[str, Any]:
        owners = {name: Ownership(*orjson.loads(it.user_data)) for name, it in members.items()}
        generation = max(ownership.generation for ownership in owners.values()) + 1
        shares = share_out(cluster.partitions_for_topic(self._topic) or (), owners)
        return {
            member: ConsumerProtocolMemberAssignment(
                0, [(self._topic, shards)], orjson.dumps([generation, shards])
            )
            for member, shards in shares.items()
        }

    def on_assignment(self, assignment: Any) -> None:
        self._ownership = assignment.user_data
