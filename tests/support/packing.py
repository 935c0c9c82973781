"""The intake's packing with no broker, and messages as Debezium writes them."""

import asyncio
import json
import time
from types import SimpleNamespace
from typing import NamedTuple

from ringwatch.detect.memory.graph import SIDES
from ringwatch.detect.memory.history import History
from ringwatch.events.review import Erasure, Review
from ringwatch.settings import Parsing, Serving
from ringwatch.stream.intake.packing import Packer
from ringwatch.stream.monitoring.health import Health
from ringwatch.stream.monitoring.metrics import Metrics
from ringwatch.stream.state.records import decoded, reviews_in
from ringwatch.units import DAY

NOW = time.time_ns() // 10**9 * 10**6


class Message(NamedTuple):
    value: bytes | None
    key: bytes | None = None
    timestamp: int = NOW // 1000
    offset: int = 0
    headers: tuple = ()


def raw(value):
    return json.dumps(value, separators=",:").encode() if isinstance(value, dict) else value


def numbered(messages):
    messages = (it if isinstance(it, Message) else Message(it) for it in messages)
    return [
        it._replace(value=raw(it.value), key=raw(it.key), offset=offset)
        for offset, it in enumerate(messages)
    ]


class Intake:
    def __init__(self, fields=None, shards=1, **serving):
        self.health = Health(60)
        self.metrics, self.waits = Metrics(self.health), []
        context = SimpleNamespace(
            topics=SimpleNamespace(shards=shards, reviews="reviews"),
            health=self.health,
            metrics=self.metrics,
            parsing=Parsing(fields or {}),
            serving=Serving(**serving),
        )
        self.packer = Packer(context, lambda: self.waits.append(None))

    def metric(self, name, **labels):
        return self.metrics.registry.get_sample_value(f"ringwatch_{name}", labels)

    def read(self, *messages):
        """What goes to the log, and the rejections."""
        packed = self.pack(*messages)
        return events_in(packed), packed.rejections

    def pack(self, *messages):
        return asyncio.run(asyncio.wait_for(self.packer.pack({0: numbered(messages)}), 60))


def events_in(packed):
    """Without their orders."""
    events = []
    for _, _, value in packed.records:
        fields = decoded(value, "log")
        if fields["kind"] == "erase":
            events.append(Erasure(*(fields[name] for name in Erasure._fields)))
        else:
            stored = reviews_in([fields])
            events += [
                stored.columns.review(it, fields["market"]) for it in range(len(stored.offsets))
            ]
    return [it._replace(order=None) if type(it) is Review else it for it in events]


def ratings_after(packed):
    """What a market holds after these records: each user and product, with its rating."""
    records = [decoded(value, "log") for _, _, value in packed.records]
    return ratings_in([reviews_in([it]).columns for it in records])


def ratings_in(batches):
    history = History(30 * DAY, 36500 * DAY)
    for batch in batches:
        history.add(batch)
        history.advance(NOW + DAY)
    graph, edges = history.graph, history.graph.in_time_order
    names = (history.names[side].strings_of(graph.ends(side, edges)) for side in SIDES)
    return dict(zip(zip(*names, strict=True), graph.ratings[edges], strict=True))


def change(op, before=None, after=None, at=NOW, connector="postgresql"):
    source = {"connector": connector, "table": "reviews", "ts_ms": at // 1000}
    times = {"ts_ms": at // 1000, "ts_us": at}
    return {"before": before, "after": after, "source": source, "op": op, **times}


def in_connect_envelope(payload, **columns):
    """Each column is a type's name, or all of its schema."""
    fields = [
        {"type": "int64", "field": name} | (kind if isinstance(kind, dict) else {"name": kind})
        for name, kind in columns.items()
    ]
    schema = {"type": "struct", "fields": fields, "name": "shop.public.reviews.Value"}
    if payload and "op" in payload:
        rows = [schema | {"field": name} for name in ("before", "after")]
        schema = {"type": "struct", "fields": [*rows, {"type": "string", "field": "op"}]}
    return {"schema": schema, "payload": payload}
