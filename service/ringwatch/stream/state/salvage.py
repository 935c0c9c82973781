"""Carries the markets that are set aside into a new snapshot.

What such a market held in memory cannot be trusted. So its stored records are copied, from the last
snapshot, the progress since and the log, and only erased users are left out.
"""

import logging
from collections.abc import Container, Iterator

from ringwatch.detect.alert import without
from ringwatch.stream.state.erasures import Erasures
from ringwatch.stream.state.records import Fields, batch_records, decoded, encoded, reviews_in
from ringwatch.units import DAY

_MOST_AHEAD = DAY  # of the clock, for a review that the intake accepts
_STATE = "clock", "horizon", "rings"
_log = logging.getLogger("ringwatch.stream.store")


def salvaged(
    records: list[bytes], topic: str, markets: Container[str], erasures: Erasures
) -> list[tuple[str, bytes]]:
    """The entries of a snapshot that hold what these records say of those markets."""
    entries = []
    for raw in records:
        fields = decoded(raw, topic)
        if fields["kind"] == "progress":
            states = [(name, {"clock": clock}) for name, clock in fields["clocks"].items()]
            states += [(alert["market"], {"rings": [alert]}) for alert in fields["alerts"]]
            entries += [
                ("market", _state(name, it, erasures)) for name, it in states if name in markets
            ]
        elif fields["kind"] in ("market", "reviews") and fields["market"] in markets:
            try:
                copies = list(_copies_of(fields, erasures))
            except Exception as error:
                _log.error(
                    "A record of market %r is kept as it is, with any erased user in it: %r",
                    *(fields["market"], error),
                )
                copies = [raw]
            entries += [(fields["kind"], copy) for copy in copies]
    return entries


def _copies_of(fields: Fields, erasures: Erasures) -> Iterator[bytes]:
    name = fields["market"]
    if fields["kind"] == "reviews":
        reviews = reviews_in([fields])
        kept = erasures.sift(name, reviews, _MOST_AHEAD)
        places = (kept.partitions, kept.offsets) if reviews.are_from_the_log else (None, None)
        yield from batch_records(name, kept.columns, *places)
    elif state := {part: it for part, it in fields.items() if part in _STATE}:
        yield _state(name, state, erasures)


def _state(name: str, state: Fields, erasures: Erasures) -> bytes:
    if "rings" in state:
        state["rings"] = [without(it, erasures.among(name, it["users"])) for it in state["rings"]]
    if "horizon" in state:
        for user in erasures.among(name, witnesses := state["horizon"]["witnesses"]):
            del witnesses[user]
    return encoded("market", market=name, **state)
