"""One ring, one id: turns the rings of each search into opened, updated and closed alerts.

The only state is the last alert of each open ring, so replaying the alerts restores it.
"""

import hashlib
from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

import orjson

from ringwatch.detect.alert import SCHEMA_VERSION, Alert, CloseReason, Evidence, Status
from ringwatch.detect.alerts.evidence import Facts, evidence_for
from ringwatch.detect.alerts.wording import closing_summary
from ringwatch.detect.budget import Budget
from ringwatch.detect.memory.graph import (
    PRODUCTS,
    SIDES,
    USERS,
    Members,
    ReviewGraph,
    contains,
    likeness,
)
from ringwatch.detect.signals.score import Ring
from ringwatch.units import iso_text, iso_time


class Known(NamedTuple):
    """An open ring as its last alert has it, less the members that have left the window."""

    members: Members
    first_review: int
    last_review: int


class Tracker:
    def __init__(self, market: str, threshold: float) -> None:
        self._market, self._threshold = market, threshold
        self.open: dict[str, Alert] = {}
        """Oldest first."""

    def apply(self, alerts: Iterable[Alert]) -> None:
        for alert in alerts:
            if alert["status"] == "closed":
                self.open.pop(alert["ring_id"], None)
            else:
                self.open[alert["ring_id"]] = alert

    def known_in(self, graph: ReviewGraph) -> dict[str, Known]:
        return {
            ring_id: Known(
                (graph.named(USERS, last["users"]), graph.named(PRODUCTS, last["products"])),
                iso_time(last["first_review"]),
                iso_time(last["last_review"]),
            )
            for ring_id, last in self.open.items()
        }

    def changes(
        self, graph: ReviewGraph, known: dict[str, Known], rings: list[Ring], budget: Budget
    ) -> list[Alert]:
        """The alerts that these rings call for. Nothing changes until they are applied."""
        heirs = _heirs(known, rings)
        ids: dict[int, str] = {}  # the oldest ring keeps its id through a merge
        alerts = []
        for ring_id, (members, first_review, _) in known.items():
            last, place = self.open[ring_id], heirs.get(ring_id)
            unchanged = Facts(graph, members).are_those_of(last)
            if place is None:
                if not unchanged:
                    expired = first_review < graph.start
                    alerts.append(_closed(last, graph, "expired" if expired else "dissolved"))
            elif place in ids:
                alerts.append(_closed(last, graph, "merged", ids[place]))
            else:
                ids[place] = ring_id
                grew = not all(contains(members[s], rings[place].members[s]).all() for s in SIDES)
                if grew or not unchanged:
                    evidence = evidence_for(graph, rings[place], budget)
                    alerts.append(self._alert(ring_id, last["revision"] + 1, "updated", evidence))
        for place, ring in enumerate(rings):
            if place not in ids and ring.score >= self._threshold:
                evidence = evidence_for(graph, ring, budget)
                alerts.append(self._alert(self._new_id(evidence), 1, "opened", evidence))
        return alerts

    def _new_id(self, ring: Evidence) -> str:
        identity = [self._market, ring["window"]["end"], ring["users"], ring["products"]]
        return hashlib.sha256(orjson.dumps(identity)).hexdigest()[:16]

    def _alert(self, ring_id: str, revision: int, status: Status, evidence: Evidence) -> Alert:
        return {
            "schema_version": SCHEMA_VERSION,
            "ring_id": ring_id,
            "revision": revision,
            "status": status,
            "market": self._market,
            "close_reason": None,
            "merged_into": None,
            **evidence,
        }


def _heirs(known: dict[str, Known], rings: list[Ring]) -> dict[str, int]:
    """For each known ring, the place of the ring that continues it."""
    rings_of: dict[int, list[int]] = defaultdict(list)
    for place, ring in enumerate(rings):
        for user in ring.members[USERS].tolist():
            rings_of[user].append(place)
    heirs = {}
    for ring_id, (members, _, _) in known.items():
        nearby = sorted({place for user in members[USERS].tolist() for place in rings_of[user]})
        overlaps = {place: likeness(members, rings[place].members) for place in nearby}
        if any(overlaps.values()):
            heirs[ring_id] = max(nearby, key=overlaps.__getitem__)
    return heirs


def _closed(last: Alert, graph: ReviewGraph, reason: CloseReason, heir: str | None = None) -> Alert:
    return {
        **last,
        "revision": last["revision"] + 1,
        "status": "closed",
        "close_reason": reason,
        "merged_into": heir,
        "window": {"start": iso_text(graph.start), "end": iso_text(graph.end)},
        "summary": closing_summary(last, reason),
    }
