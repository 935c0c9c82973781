"""Converts a shard's store to changelog entries, and back. It does no I/O: see `checkpoints`."""

from collections.abc import Iterator
from functools import partial

from ringwatch.detect.market import Market
from ringwatch.stream.state.idleness import Elapsed
from ringwatch.stream.state.records import (
    BATCH_LENGTH,
    Fields,
    batch_records,
    count_in,
    decoded,
    encoded,
    reviews_in,
)
from ringwatch.stream.state.store import RECORD_COST, StateStore


def header_fields(store: StateStore) -> Fields:
    """Return the store's part of a snapshot's `begin` entry."""
    fields: Fields = {"elapsed": store.idleness.now.to_state(), "memory": store.markets.nbytes}
    if store.input.offsets:
        fields["input"] = store.input.to_state()
    return fields


def snapshot_entries(store: StateStore) -> Iterator[tuple[str, bytes]]:
    """Yield the kind and the value of each entry between a snapshot's `begin` and `end`.

    A market that raises is quarantined with its entries half written. The caller must then discard
    the snapshot and start another.
    """
    yield from (("erased", record) for record in store.erased.records())
    for name, active_at in store.idleness.last_activity().items():
        if name in store.registry.quarantined:
            yield "market", encoded("market", market=name, heard=active_at.to_state())
            continue
        try:
            yield from _entries_of(store.markets.by_name[name], active_at)
        except Exception:
            store.registry.quarantine(name)


def load_entry(store: StateStore, raw: bytes) -> Fields:
    """Apply one changelog entry to the store, and return it decoded."""
    fields = decoded(raw, store.topics.state)
    store.in_topics.restore_cost += RECORD_COST + count_in(fields)
    if fields["kind"] == "begin":
        store.idleness.now = Elapsed.from_state(fields.get("elapsed", [0, 0]))
        if "input" in fields:
            store.input.update(fields["input"])
    elif fields["kind"] == "erased":
        store.erased.load(fields)
    elif fields["kind"] in ("market", "reviews"):
        _load_market(store, fields["market"], fields)
    elif fields["kind"] == "progress":
        for name, state in market_states_in(fields):
            _load_market(store, name, state)
    return fields


def market_states_in(progress: Fields) -> Iterator[tuple[str, Fields]]:
    """Yield what a `progress` entry says of each market, in the keys of a `market` entry."""
    for name, clock in progress["clocks"].items():
        yield name, {"clock": clock}
    for alert in progress["alerts"]:
        yield alert["market"], {"rings": [alert]}


def finish_restore(store: StateStore, lengths: dict[str, int]) -> None:
    """Index the restored reviews, and evict again what the previous owner had evicted.

    Args:
        store: The store, with the snapshot loaded and the repartition topic replayed.
        lengths: `StateStore.lengths_after_eviction`, as the previous owner last saved it.
    """

    def resume(market: Market) -> None:
        market.resume()
        length = len(market.history)
        if (excess := length - lengths.get(market.name, length)) > 0:
            market.evict(excess)

    store.evicted_from.update(lengths)
    for name in list(store.markets.by_name):
        store.registry.attempt(name, resume)
    # A replay leaves spare capacity in the arrays. Free it, or reviews would be evicted for it.
    if store.markets.overfull():
        for name in list(store.markets.by_name):
            store.registry.attempt(name, partial(Market.evict, count=0))


def _entries_of(market: Market, active_at: Elapsed) -> Iterator[tuple[str, bytes]]:
    state = market.to_state()
    yield "market", encoded("market", market=market.name, heard=active_at.to_state(), **state)
    for columns in market.history.columns(BATCH_LENGTH):
        yield from (("reviews", record) for record in batch_records(market.name, columns))


def _load_market(store: StateStore, name: str, fields: Fields) -> None:
    known = len(store.registry)
    store.registry.admit(name, even_if_full=True)
    if len(store.registry) > known:
        active_at = Elapsed.from_state(fields["heard"]) if "heard" in fields else None
        store.idleness.note_activity(name, active_at)
    store.await_barriers(name)
    store.registry.attempt(name, partial(_load_into, fields=fields))


def _load_into(market: Market, fields: Fields) -> None:
    if fields.get("kind") == "reviews":
        reviews = reviews_in([fields])
        # A snapshot's watermark has already seen the snapshot's own reviews. It has not seen those
        # that were copied from the repartition topic for a quarantined market.
        (market if reviews.are_from_the_log else market.history).add(reviews.columns)
    market.load_state(fields)
