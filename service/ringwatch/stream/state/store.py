"""One shard's markets, and how stored records change them. It runs on the detector thread."""

from collections.abc import Iterator
from dataclasses import asdict
from itertools import groupby

import orjson

from ringwatch.detect.alert import Alert
from ringwatch.detect.market import Market
from ringwatch.detect.markets import Markets
from ringwatch.detect.memory.horizon import Horizon
from ringwatch.events.columns import Columns
from ringwatch.events.review import Reason, quoted
from ringwatch.stream.connection.topics import Topics
from ringwatch.stream.output.messages import Rejection
from ringwatch.stream.state.records import (
    BATCH_LENGTH,
    Fields,
    batch_records,
    count_in,
    decoded,
    encoded,
    reviews_in,
)
from ringwatch.units import iso_text

RECORD_WEIGHT = 20
"""Reading one record costs about as much as reading this many reviews in it."""

_SLACK = 100_000


class StateStore:
    def __init__(self, everyone: Markets, topics: Topics) -> None:
        self._everyone, self._topics = everyone, topics
        self.markets: dict[str, Market] = {}
        self._marks_wanted: dict[str, int] = {}
        self.stored = 0
        """What a restore would read, in reviews."""

    def release(self) -> None:
        self._everyone.release(self.markets)

    @property
    def held(self) -> int:
        return sum(len(market.history) + RECORD_WEIGHT for market in self.markets.values())

    @property
    def wants_snapshot(self) -> bool:
        return self.stored > _SLACK and self.stored > 2 * self.held + _SLACK

    def take(self, records: list[bytes]) -> tuple[int, list[Rejection]]:
        """Apply records of the market log. Returns how many reviews were accepted, and the rest."""
        accepted, rejections = 0, []
        self.stored += RECORD_WEIGHT * len(records)
        log = (decoded(raw, self._topics.log) for raw in records)
        for (kind, name), some in groupby(log, lambda it: (it["kind"], it.get("market"))):
            run = list(some)
            self.stored += (count := sum(map(count_in, run)))
            if kind == "reviews":
                refused = self._add(run)
                accepted += count - len(refused)
                rejections += refused
            elif kind == "erase":
                for market in self.markets.values():
                    if name in (None, market.name):
                        market.history.erase([fields["user"] for fields in run])
            elif kind == "mark":
                for _ in run:
                    self._mark()
        return accepted, rejections

    def snapshot(self) -> Iterator[tuple[str, bytes]]:
        for name, market in self.markets.items():
            rings, horizon = list(market.tracker.last.values()), asdict(market.horizon)
            clock = market.history.clock
            yield (
                "market",
                encoded("market", market=name, clock=clock, horizon=horizon, rings=rings),
            )
            for batch in market.history.batches(BATCH_LENGTH):
                for record in batch_records(name, Columns.of(batch)):
                    yield "reviews", record

    def load(self, raw: bytes) -> Fields:
        """Apply an entry of the journal."""
        fields = decoded(raw, self._topics.state)
        self.stored += RECORD_WEIGHT + count_in(fields)
        if fields["kind"] == "market":
            market = self._known(fields["market"])
            market.history.clock, market.horizon = fields["clock"], Horizon(**fields["horizon"])
            market.tracker.apply(fields["rings"])
        elif fields["kind"] == "reviews":
            self._known(fields["market"]).history.add(reviews_in([fields]).columns)
        elif fields["kind"] == "progress":
            for name, clock in fields["clocks"].items():
                self._known(name).history.clock = clock
            alerts: list[Alert] = fields["alerts"]
            for alert in alerts:
                self._known(alert["market"]).tracker.apply([alert])
        return fields

    def settle(self) -> None:
        """Bring restored reviews into their histories."""
        for market in self.markets.values():
            market.resume()

    def _known(self, name: str) -> Market:
        market = self._admit(name, even_if_full=True)
        assert market
        return market

    def _admit(self, name: str, even_if_full: bool = False) -> Market | None:
        if market := self._everyone.admit(name, even_if_full):
            self.markets[name], self._marks_wanted[name] = market, 2
        return market

    def _add(self, run: list[Fields]) -> list[Rejection]:
        name, batch = run[0]["market"], reviews_in(run)
        if market := self._admit(name):
            places, reason = market.add(batch.columns), Reason.LATE
            detail = f"the window already starts at {iso_text(max(market.history.window_start, 0))}"
        else:
            places, reason = list(range(len(batch.offsets))), Reason.TOO_MANY_MARKETS
            detail = f"the market {quoted(name)} is beyond --max-markets"
        return [
            Rejection(
                reason,
                detail,
                int(batch.partitions[place]),
                int(batch.offsets[place]),
                orjson.dumps(batch.review(place, name).message()),
            )
            for place in places
        ]

    def _mark(self) -> None:
        for name in self._marks_wanted:
            self.markets[name].mark()
        self._marks_wanted = {name: n - 1 for name, n in self._marks_wanted.items() if n > 1}
