"""Applies the records of the repartition topic to a shard's store.

The live path and a restore's replay both come through `apply_records`, so they reach the same
state. docs/stored-records.md lists the kinds of record.
"""

from dataclasses import dataclass, field
from functools import partial
from itertools import groupby

import numpy as np
import orjson

from ringwatch.detect.market import Market
from ringwatch.events.arrays import NO_TIME
from ringwatch.events.review import Reason, quoted
from ringwatch.stream.output.messages import Rejection
from ringwatch.stream.state.records import Fields, Reviews, count_in, decoded, reviews_in
from ringwatch.stream.state.store import RECORD_COST, StateStore
from ringwatch.units import iso_text


@dataclass
class Applied:
    """The effect of some records: what to count, what to reject, and which markets to visit."""

    accepted: int = 0
    erased: int = 0
    """Reviews that were dropped because their user has been erased."""
    rejections: list[Rejection] = field(default_factory=list)
    dirty: dict[str, None] = field(default_factory=dict)
    """An ordered set of the markets that may now be due a search, or the closing of their rings."""


def apply_records(store: StateStore, records: list[bytes]) -> Applied:
    """Apply consecutive records of the repartition topic, in order, on the detector thread."""
    applied = Applied()
    store.in_topics.restore_cost += RECORD_COST * len(records)
    parsed = (decoded(raw, store.topics.log) for raw in records)
    # Adding a batch releases the GIL dozens of times, so a run of batches is added as one.
    for (kind, name), run in groupby(parsed, lambda it: (it["kind"], it.get("market"))):
        if kind == "reviews":
            _apply_reviews(store, str(name), list(run), applied)
        elif kind == "erase":
            _apply_erasures(store, name, list(run), applied)
        elif kind == "mark":
            for _ in run:
                _apply_barrier(store, applied)
        elif kind == "tick":
            for heartbeat in run:
                _apply_heartbeat(store, heartbeat, applied)
        elif kind == "input":
            for offsets in run:
                store.input.update(offsets)
    return applied


def _apply_reviews(store: StateStore, name: str, run: list[Fields], applied: Applied) -> None:
    count = sum(map(count_in, run))
    store.in_topics.restore_cost += count
    try:
        reviews = store.erased.filter(name, reviews_in(run))
    except Exception:
        store.idleness.note_activity(name)
        store.registry.quarantine(name)
        return
    kept = len(reviews.offsets)
    applied.erased += count - kept
    store.in_topics.has_erased_users |= kept < count
    if not kept:
        return
    if store.registry.admit(name):
        store.idleness.note_activity(name)
        store.await_barriers(name)
        applied.dirty[name] = None
        refused = store.registry.attempt(name, partial(_add_to, reviews=reviews)) or []
    else:
        detail = f"the market {quoted(name)} is beyond --max-markets"
        refused = _rejections(Reason.TOO_MANY_MARKETS, detail, name, reviews)
    applied.accepted += kept - len(refused)
    applied.rejections += refused


def _apply_erasures(
    store: StateStore, name: str | None, run: list[Fields], applied: Applied
) -> None:
    store.in_topics.has_erased_users = True  # these very records name the users
    for erasure in run:
        store.erased.add(erasure, store.idleness.now.flowing)
    erase = partial(_erase_from, erasures=run)
    for each in list(store.markets.by_name) if name is None else [name]:
        if store.registry.attempt(each, erase):
            applied.dirty[each] = None


def _apply_barrier(store: StateStore, applied: Applied) -> None:
    for name in store.barriers_needed:
        store.registry.attempt(name, Market.on_barrier, changes=False)
        applied.dirty[name] = None
    store.barriers_needed = {name: n - 1 for name, n in store.barriers_needed.items() if n > 1}


def _apply_heartbeat(store: StateStore, heartbeat: Fields, applied: Applied) -> None:
    applied.dirty |= dict.fromkeys(store.idleness.advance(heartbeat))
    abandoned = store.idleness.abandoned
    store.in_topics.has_abandoned_markets = any(it in store.markets.by_name for it in abandoned)


def _erase_from(market: Market, erasures: list[Fields]) -> bool:
    """Erase these users from a market, and return whether it held any of them.

    A dated erasure spares the user's later reviews. Another input partition may have delivered
    those first, so they are taken out beforehand and added back.
    """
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
    """Add reviews to a market, and return a rejection for each that is older than its window."""
    if not (indices := market.add(reviews.columns)):
        return []
    late = np.zeros(len(reviews.offsets), bool)
    late[indices] = True
    late &= ~reviews.columns.deleted  # a deletion may carry its review's time, and still counts
    detail = f"the window already starts at {iso_text(max(market.history.window_start, 0))}"
    return _rejections(Reason.LATE, detail, market.name, reviews.only(late))


def _rejections(reason: Reason, detail: str, market: str, reviews: Reviews) -> list[Rejection]:
    positions = zip(reviews.partitions.tolist(), reviews.offsets.tolist(), strict=True)
    return [
        Rejection(
            reason, detail, *position, orjson.dumps(reviews.columns.review(at, market).message())
        )
        for at, position in enumerate(positions)
    ]
