"""The intake's progress in each partition, as it is stored in the consumer group's commits."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import orjson

from ringwatch.errors import RingwatchError
from ringwatch.settings import Serving
from ringwatch.stream.connection.offsets import OffsetReader
from ringwatch.stream.connection.topics import Topics


class Progress(NamedTuple):
    """How far one partition has been read. All but `offset` travels as the commit's metadata."""

    offset: int
    """Every message before this is in the repartition topic, or in the rejections topic."""
    read: int
    """Every review before this is in the repartition topic. It leads while rejections wait."""
    time: int = 0
    """The typical event time of the last reviews read."""
    is_assumed: bool = False
    """No commit stands behind it: it is just the partition's start."""

    def commit(self, topics: Topics) -> tuple[int, str]:
        """The offset and the metadata to commit, which also names the topics that it is about."""
        fields = {"read": self.read, "time": self.time, **_ids(topics)}
        return self.offset, orjson.dumps(fields).decode()


def intake_group(serving: Serving) -> str:
    """The name of the intake's consumer group."""
    return f"{serving.group}-intake"


async def group_progress(
    reader: OffsetReader, serving: Serving, topics: Topics
) -> dict[int, Progress]:
    """The group's progress in every partition of the input.

    A commit is void if the input is no longer the topic that it speaks of, or if the repartition
    topic that took the reviews is gone. The partition is then read from its start. A commit without
    our metadata, as from an earlier release or from Kafka's tools, counts as it is.
    """
    commits = await reader.committed(intake_group(serving), topics.reviews)
    progress = {}
    for partition, (offset, metadata) in commits.items():
        fields = _fields(metadata)
        replaced = {
            name for name, it in _ids(topics).items() if it != (fields.get(name) or it) and it
        }
        if "log" in replaced and "state" not in replaced:
            raise RingwatchError(
                f"{topics.log} was deleted and made again, so {topics.state} speaks of reviews "
                f"that are gone: delete that too, and {topics.reviews} is read from its start"
            )
        if not replaced & {"input", "log"}:
            progress[partition] = Progress(
                offset, fields.get("read", offset), fields.get("time", 0)
            )
    if len(progress) < await reader.count_partitions(topics.reviews):
        for partition, start in (await reader.starts(topics.reviews)).items():
            progress.setdefault(partition, Progress(start, start, is_assumed=True))
    return progress


def _ids(topics: Topics) -> Mapping[str, str]:
    return {"input": topics.reviews_id, "log": topics.log_id, "state": topics.state_id}


def _fields(metadata: str) -> dict[str, Any]:
    try:
        fields = orjson.loads(metadata)
    except orjson.JSONDecodeError:
        return {}
    ours = isinstance(fields, dict) and all(type(fields.get(it)) is int for it in ("read", "time"))
    return fields if ours else {}
