"""A shard's store, driven by hand, with no broker."""

import threading
from types import SimpleNamespace

from ringwatch.detect.markets import Allowlist, Markets
from ringwatch.events.arrays import ReviewArrays
from ringwatch.events.review import Erasure
from ringwatch.settings import Detection
from ringwatch.stream.monitoring.market_gauges import MarketGauges
from ringwatch.stream.state.market_registry import MarketRegistry
from ringwatch.stream.state.records import BARRIER, batch_records, encoded, erasure_records
from ringwatch.stream.state.snapshots import (
    finish_restore,
    header_fields,
    load_entry,
    snapshot_entries,
)
from ringwatch.stream.state.store import StateStore
from ringwatch.units import DAY
from support.markets import START


def new_store(entries=(), **settings):
    detection = Detection(**settings)
    registry = MarketRegistry(Markets(detection, Allowlist()), MarketGauges())
    registry.limit = detection.max_markets
    store = StateStore(registry, detection, SimpleNamespace(log="log", state="state"))
    for _, value in entries:
        load_entry(store, value)
    finish_restore(store, {})
    return store


def snapshot_of(store):
    store.prune()
    return [("begin", encoded("begin", **header_fields(store))), *snapshot_entries(store)]


def logged(reviews):
    """As the intake writes them, with the two barriers that move time."""
    records = []
    for market in dict.fromkeys(it.market for it in reviews):
        some = [it for it in reviews if it.market == market]
        places = [0] * len(some), range(len(some))
        records += batch_records(market, ReviewArrays.of(some), *places)
    return [*records, BARRIER, BARRIER]


def erasure(user, market=None, day=100, dated=False):
    return erasure_records(Erasure(START + day * DAY, user, market, dated), 0, 0, 1)[0][2]


def searched(store):
    """The alerts of every search that is due."""

    def catch_up(market):
        alerts = []
        while moment := market.next_step() or market.next_interim():
            alerts += market.search(moment, threading.Event()).alerts
        return alerts

    found = (store.registry.attempt(name, catch_up) for name in list(store.markets.by_name))
    return [alert for alerts in found for alert in alerts or ()]


def holds(entries, name):
    return any(name.encode() in value for _, value in entries)
