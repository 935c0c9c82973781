"""One shard's markets, and how stored records change them.

Its work runs on the detector thread. The shard reads it only between two such jobs.
"""

from collections.abc import Iterator
from dataclasses import asdict, dataclass, field
from functools import partial
from itertools import groupby

import numpy as np
import orjson

from ringwatch.detect.market import Market, Shed
from ringwatch.detect.memory.horizon import Horizon
from ringwatch.events.columns import NO_TIME
from ringwatch.events.review import Reason, quoted
from ringwatch.settings import KINDS, Detection
from ringwatch.stream.connection.topics import Topics
from ringwatch.stream.output.messages import Rejection
from ringwatch.stream.state.erasures import Erasures
from ringwatch.stream.state.input_offsets import InputOffsets
from ringwatch.stream.state.records import (
    BATCH_LENGTH,
    Fields,
    Reviews,
    batch_records,
    count_in,
    decoded,
    encoded,
    reviews_in,
)
from ringwatch.stream.state.roster import Roster
from ringwatch.stream.state.silence import Elapsed, Silence
from ringwatch.units import iso_text

RECORD_WEIGHT = 20
"""Reading one record costs about as much as reading this many reviews in it."""


@dataclass
class Taken:
    accepted: int = 0
    erased: int = 0
    rejections: list[Rejection] = field(default_factory=list)
    stirred: dict[str, None] = field(default_factory=dict)
    """The markets that may now be due a search, or the closing of their rings."""


class StateStore:
    def __init__(self, roster: Roster, detection: Detection, topics: Topics) -> None:
        self.roster, self.markets, self._topics = roster, roster.markets, topics
        self.silence = Silence(detection.window, detection.history)
        self.erasures = Erasures(max(detection.window, detection.history))
        self.input = InputOffsets()
        self._marks_wanted: dict[str, int] = {}
        self._have_shed: set[str] = set()  # since the last snapshot
        self.stored = 0
        """What a restore would read, in reviews."""
        self.stores_erased = self.stores_abandoned = False
        """Whether the topics hold something that the next snapshot must leave out."""

    def release(self) -> None:
        self.roster.release(list(self.markets.by_name))

    @property
    def held(self) -> int:
        """What a snapshot of the memory would hold, in reviews."""
        return self.markets.reviews + RECORD_WEIGHT * len(self.roster) + len(self.erasures)

    def take(self, records: list[bytes]) -> Taken:
        """Apply records of the market log."""
        taken = Taken()
        self.stored += RECORD_WEIGHT * len(records)
        log = (decoded(raw, self._topics.log) for raw in records)
        # Adding a batch gives up the GIL dozens of times, so a run of them is added as one.
        for (kind, name), run in groupby(log, lambda it: (it["kind"], it.get("market"))):
            if kind == "reviews":
                self._add(str(name), list(run), taken)
            elif kind == "erase":
                self._erase(name, list(run), taken)
            elif kind == "mark":
                for _ in run:
                    self._mark(taken)
            elif kind == "tick":
                for tick in run:
                    self._tick(tick, taken)
            elif kind == "input":
                for fields in run:
                    self.input.update(fields)
        return taken

    def make_room(self, name: str) -> Shed | None:
        self._have_shed.add(name)
        return self.roster.attempt(name, Market.make_room)

    def lengths_after_shedding(self) -> dict[str, int]:
        """The log still has what was shed, and a restore must not bring it back."""
        markets = self.markets.by_name
        return {name: len(markets[name].history) for name in self._have_shed if name in markets}

    def forget(self) -> int:
        """Drop what the next snapshot should not hold. Returns the number of markets."""
        done = [name for name in self.silence.abandoned if self.roster.attempt(name, _is_done)]
        self.roster.release(done)
        for name in done:
            self.silence.forget(name)
            self._marks_wanted.pop(name, None)
        self.erasures.expire(self.silence.now.flowing)
        self._have_shed.clear()
        self.stores_erased = self.stores_abandoned = False
        return len(done)

    def snapshot(self) -> Iterator[tuple[str, bytes]]:
        """If a market is set aside in the course of this, the entries are of no use."""
        yield from (("erased", record) for record in self.erasures.records())
        for name, heard in self.silence.last_heard().items():
            if name in self.roster.aside:
                yield "market", encoded("market", market=name, heard=list(heard))
                continue
            try:
                yield from _entries_of(self.markets.by_name[name], heard)
            except Exception:
                self.roster.set_aside(name)

    def load(self, raw: bytes) -> Fields:
        """Apply an entry of the journal."""
        fields = decoded(raw, self._topics.state)
        self.stored += RECORD_WEIGHT + count_in(fields)
        if fields["kind"] == "begin":
            self.silence.now = Elapsed(*fields.get("elapsed", ()))
            if "input" in fields:
                self.input.update(fields["input"])
        elif fields["kind"] == "erased":
            self.erasures.load(fields)
        elif fields["kind"] in ("market", "reviews"):
            self._load(fields["market"], fields)
        elif fields["kind"] == "progress":
            for name, clock in fields["clocks"].items():
                self._load(name, {"clock": clock})
            for alert in fields["alerts"]:
                self._load(alert["market"], {"rings": [alert]})
        return fields

    def settle(self, lengths: dict[str, int]) -> None:
        """Bring restored reviews into their histories, and shed what had been shed."""

        def resume(market: Market) -> None:
            market.resume()
            length = len(market.history)
            if (excess := length - lengths.get(market.name, length)) > 0:
                market.shed(excess)

        self._have_shed.update(lengths)
        for name in list(self.markets.by_name):
            self.roster.attempt(name, resume)
        if self.markets.overfull():  # a replay leaves spare room behind, which must cost no review
            for name in list(self.markets.by_name):
                self.roster.attempt(name, partial(Market.shed, count=0))

    def _load(self, name: str, fields: Fields) -> None:
        known = len(self.roster)
        self.roster.admit(name, even_if_full=True)
        if len(self.roster) > known:
            self.silence.hear(name, Elapsed(*fields.get("heard", self.silence.now)))
        self._marks_wanted[name] = 2
        self.roster.attempt(name, partial(_load_into, fields=fields))

    def _add(self, name: str, run: list[Fields], taken: Taken) -> None:
        count = sum(map(count_in, run))
        self.stored += count
        try:
            reviews = self.erasures.sift(name, reviews_in(run))
        except Exception:
            self.silence.hear(name)
            self.roster.set_aside(name)
            return
        kept = len(reviews.offsets)
        taken.erased += count - kept
        self.stores_erased |= kept < count
        if not kept:
            return
        if self.roster.admit(name):
            self.silence.hear(name)
            self._marks_wanted[name], taken.stirred[name] = 2, None
            refused = self.roster.attempt(name, partial(_add_to, reviews=reviews)) or []
        else:
            detail = f"the market {quoted(name)} is beyond --max-markets"
            refused = _rejections(Reason.TOO_MANY_MARKETS, detail, name, reviews)
        taken.accepted += kept - len(refused)
        taken.rejections += refused

    def _erase(self, name: str | None, run: list[Fields], taken: Taken) -> None:
        self.stores_erased = True  # if only in these very records
        for erasure in run:
            self.erasures.add(erasure, self.silence.now.flowing)
        erase = partial(_erase_from, erasures=run)
        for each in list(self.markets.by_name) if name is None else [name]:
            if self.roster.attempt(each, erase):
                taken.stirred[each] = None

    def _mark(self, taken: Taken) -> None:
        for name in self._marks_wanted:
            self.roster.attempt(name, Market.mark, changes=False)
            taken.stirred[name] = None
        self._marks_wanted = {name: n - 1 for name, n in self._marks_wanted.items() if n > 1}

    def _tick(self, tick: Fields, taken: Taken) -> None:
        taken.stirred |= dict.fromkeys(self.silence.tick(tick))
        self.stores_abandoned = any(it in self.markets.by_name for it in self.silence.abandoned)


def _is_done(market: Market) -> bool:
    return not market.next_step() and not any(map(market.tracker.count_open, KINDS))


def _entries_of(market: Market, heard: Elapsed) -> Iterator[tuple[str, bytes]]:
    state = {
        "heard": list(heard),
        "clock": market.history.clock,
        "horizon": asdict(market.horizon),
        "rings": list(market.tracker.last.values()),
    }
    yield "market", encoded("market", market=market.name, **state)
    for columns in market.history.columns(BATCH_LENGTH):
        yield from (("reviews", record) for record in batch_records(market.name, columns))


def _load_into(market: Market, fields: Fields) -> None:
    if fields.get("kind") == "reviews":
        reviews = reviews_in([fields])
        # A snapshot's horizon has seen the snapshot's reviews, but none that were salvaged.
        (market if reviews.are_from_the_log else market.history).add(reviews.columns)
    if "clock" in fields:
        market.history.clock = fields["clock"]
    if "horizon" in fields:
        market.horizon = Horizon(**fields["horizon"])
    market.tracker.apply(fields.get("rings", ()))


def _erase_from(market: Market, erasures: list[Fields]) -> bool:
    """A dated erasure spares later reviews, which another partition may have brought first."""
    until: dict[str, int] = {}
    for it in erasures:
        time = it["time"] if it.get("dated") else NO_TIME
        until[it["user"]] = max(until.get(it["user"], time), time)
    spared = [market.history.dated_after(user, it) for user, it in until.items() if it != NO_TIME]
    erased = market.erase(set(until))
    for columns in spared:
        market.history.add(columns)
    return erased


def _add_to(market: Market, reviews: Reviews) -> list[Rejection]:
    if not (places := market.add(reviews.columns)):
        return []
    late = np.zeros(len(reviews.offsets), bool)
    late[places] = True
    late &= ~reviews.columns.deleted  # a deletion may carry its review's time, and still counts
    detail = f"the window already starts at {iso_text(max(market.history.window_start, 0))}"
    return _rejections(Reason.LATE, detail, market.name, reviews.only(late))


def _rejections(reason: Reason, detail: str, market: str, reviews: Reviews) -> list[Rejection]:
    places = zip(reviews.partitions.tolist(), reviews.offsets.tolist(), strict=True)
    return [
        Rejection(reason, detail, *place, orjson.dumps(reviews.review(at, market).message()))
        for at, place in enumerate(places)
    ]
