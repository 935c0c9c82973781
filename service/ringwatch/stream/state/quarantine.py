"""Carries quarantined markets over into a new snapshot.

What such a market held in memory cannot be trusted. So its stored records are copied from the last
snapshot, the progress since and the repartition topic. Only erased users are left out.
"""

import logging
from collections.abc import Container, Iterator

from ringwatch.detect.alert import without
from ringwatch.stream.state.erasures import ErasedUsers
from ringwatch.stream.state.records import Fields, batch_records, decoded, encoded, reviews_in
from ringwatch.stream.state.snapshots import market_states_in
from ringwatch.units import DAY

_MOST_AHEAD = DAY  # how far ahead of the wall clock the intake accepts a review
_STATE = "clock", "horizon", "rings"
_log = logging.getLogger("ringwatch.stream.store")


def carried_over(
    records: list[bytes], topic: str, markets: Container[str], erased: ErasedUsers
) -> list[tuple[str, bytes]]:
    """Return (kind, value) snapshot entries with what `records` of `topic` say of these markets."""
    entries = []
    for raw in records:
        fields = decoded(raw, topic)
        if fields["kind"] == "progress":
            states = market_states_in(fields)
            entries += [
                ("market", _state(name, it, erased)) for name, it in states if name in markets
            ]
        elif fields["kind"] in ("market", "reviews") and fields["market"] in markets:
            try:
                copies = list(_copies_of(fields, erased))
            except Exception as error:
                _log.error(
                    "A record of market %r is kept as it is, with any erased user in it: %r",
                    *(fields["market"], error),
                )
                copies = [raw]
            entries += [(fields["kind"], copy) for copy in copies]
    return entries


def _copies_of(fields: Fields, erased: ErasedUsers) -> Iterator[bytes]:
    name = fields["market"]
    if fields["kind"] == "reviews":
        reviews = reviews_in([fields])
        kept = erased.filter(name, reviews, _MOST_AHEAD)
        positions = (kept.partitions, kept.offsets) if reviews.are_from_the_log else (None, None)
        yield from batch_records(name, kept.columns, *positions)
    elif state := {part: it for part, it in fields.items() if part in _STATE}:
        yield _state(name, state, erased)


def _state(name: str, state: Fields, erased: ErasedUsers) -> bytes:
    if "rings" in state:
        state["rings"] = [without(it, erased.among(name, it["users"])) for it in state["rings"]]
    if "horizon" in state:
        for user in erased.among(name, recent_users := state["horizon"]["witnesses"]):
            del recent_users[user]
    return encoded("market", market=name, **state)
