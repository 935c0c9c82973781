"""A shard's store, driven by hand, with no broker."""

import threading
from types import SimpleNamespace

from ringwatch.detect.markets import Allowlist, Markets
from ringwatch.events.columns import Columns
from ringwatch.events.review import Batch, Erasure
from ringwatch.settings import Detection
from ringwatch.stream.monitoring.market_gauges import MarketGauges
from ringwatch.stream.state.records import MARK, batch_records, encoded, erasure_records
from ringwatch.stream.state.roster import Roster
from ringwatch.stream.state.store import StateStore
from ringwatch.units import DAY
from support.markets import START


def new_store(entries=(), **settings):
    detection = Detection(**settings)
    roster = Roster(Markets(detection, Allowlist()), MarketGauges())
    roster.limit = detection.max_markets
    store = StateStore(roster, detection, SimpleNamespace(log="log", state="state"))
    for _, value in entries:
        store.load(value)
    store.settle({})
    return store


def snapshot_of(store):
    store.forget()
    return [("begin", encoded("begin", elapsed=list(store.silence.now))), *store.snapshot()]


def logged(reviews):
    """As the intake writes them, with the two marks that move time."""
    records = []
    for market in dict.fromkeys(it.market for it in reviews):
        some = [it for it in reviews if it.market == market]
        places = [0] * len(some), range(len(some))
        records += batch_records(market, Columns.of(Batch.of(some)), *places)
    return [*records, MARK, MARK]


def erasure(user, market=None, day=100, dated=False):
    return erasure_records(Erasure(START + day * DAY, user, market, dated), 0, 0, 1)[0][2]


def searched(store):
    """The alerts of every search that is due."""

    def catch_up(market):
        alerts = []
        while moment := market.next_step() or market.latest():
            alerts += market.search(moment, threading.Event()).alerts
        return alerts

    found = (store.roster.attempt(name, catch_up) for name in list(store.markets.by_name))
    return [alert for alerts in found for alert in alerts or ()]


def holds(entries, name):
    return any(name.encode() in value for _, value in entries)
