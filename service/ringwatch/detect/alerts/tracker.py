"""One campaign, one id: turns what each search finds into opened, updated and closed alerts.

The only state is the last alert of each campaign that history still holds, so replaying the alerts
restores it. A closed one is kept too: if it resumes, it opens again under its id.
"""

import hashlib
from collections import defaultdict
from collections.abc import Container, Iterable

import orjson

from ringwatch.detect.alert import (
    SCHEMA_VERSION,
    Alert,
    CloseReason,
    Evidence,
    Grid,
    Status,
    kind_of,
    without,
)
from ringwatch.detect.alerts.evidence import BlockStatistics, evidence_for
from ringwatch.detect.alerts.wording import closing_summary
from ringwatch.detect.budget import Budget
from ringwatch.detect.memory.graph import PRODUCTS, SIDES, USERS, contains
from ringwatch.detect.memory.history import History
from ringwatch.detect.model.score import Candidate
from ringwatch.detect.search.known import Known, likeness
from ringwatch.detect.view import View
from ringwatch.settings import RING, SURGE, Detection
from ringwatch.units import iso_text, iso_time


class Tracker:
    def __init__(self, market: str, settings: Detection) -> None:
        self._market, self._settings = market, settings
        self.last: dict[str, Alert] = {}
        """Oldest first."""
        self.salt = ""
        """Part of every new id. Runs that publish to one topic must differ in it."""
        self._known: dict[str, Known] = {}
        self._numbering: object = None

    def count_open(self, kind: str) -> int:
        alerts = list(self.last.values())
        return sum(it["status"] != "closed" and kind_of(it) == kind for it in alerts)

    def apply(self, alerts: Iterable[Alert]) -> None:
        for alert in alerts:
            self._known.pop(alert["ring_id"], None)
            if alert["close_reason"] == "merged":
                self.last.pop(alert["ring_id"], None)
            elif alert["status"] == "closed":
                nothing = Grid(users=[], products=[], times=[], ratings=[])
                self.last[alert["ring_id"]] = {**alert, "blocks": [], "grid": nothing}
            else:
                self.last[alert["ring_id"]] = alert

    def erase(self, users: Container[str]) -> bool:
        """Returns whether an open campaign lost a member, so that a search is due."""
        amended = [new for old in self.last.values() if (new := without(old, users)) is not old]
        self.apply(amended)
        return any(alert["status"] != "closed" for alert in amended)

    def closings(self, history: History) -> list[Alert]:
        """For every open campaign, once the market has gone silent."""
        return [
            {**_closed(it, history, "expired"), "summary": closing_summary(it, "expired", True)}
            for it in self.last.values()
            if it["status"] != "closed"
        ]

    def forget_before(self, time: int) -> None:
        """Drop the closed campaigns whose last review is before this time."""
        for ring_id, last in list(self.last.items()):
            if last["status"] == "closed" and iso_time(last["last_review"]) < time:
                del self.last[ring_id]
                self._known.pop(ring_id, None)

    def known_in(self, history: History) -> list[Known]:
        """Every campaign with its members as vertices of this history, oldest first."""
        if self._numbering is not history.names:
            self._known, self._numbering = {}, history.names
        for ring_id, last in self.last.items():
            if ring_id not in self._known:
                members = (
                    history.named(USERS, last["users"]),
                    history.named(PRODUCTS, last["products"]),
                )
                period = iso_time(last["first_review"]), iso_time(last["last_review"])
                self._known[ring_id] = Known(last, members, *period)
        return [self._known[ring_id] for ring_id in self.last]

    def changes(
        self,
        view: View,
        known: list[Known],
        examined: set[str],
        found: list[Candidate],
        budget: Budget,
    ) -> list[Alert]:
        """The alerts that a search calls for. Nothing changes until they are applied.

        `found` has what became of the `examined` campaigns, and all that is new.
        """
        history = view.history
        heirs = _heirs([it for it in known if it.id in examined or not it.stands], found)
        ids: dict[int, str] = {}
        alerts: list[Alert | None] = []
        # In a merge the oldest keeps its id, and an open one before one that has closed.
        for campaign in sorted(known, key=lambda it: not it.is_open):
            last, ring_id = campaign.alert, campaign.id
            index = heirs.get(ring_id)
            if index in ids:
                alerts.append(_closed(last, history, "merged", ids[index]))
            elif index is not None:
                ids[index] = ring_id
                alerts.append(self._continued(view, campaign, found[index], budget))
            elif campaign.is_open and ring_id in examined:
                expired = campaign.first_review < history.start
                alerts.append(_closed(last, history, "expired" if expired else "dissolved"))
            elif campaign.is_open and campaign.last_review < history.window_start:
                alerts.append(_closed(last, history, "expired"))
        for index, candidate in enumerate(found):
            if index not in ids and self._opens(
                statistics := BlockStatistics(view, candidate.members), candidate
            ):
                evidence = evidence_for(statistics, candidate, budget)
                alerts.append(self._alert(self._new_id(evidence), 1, "opened", evidence))
        return [alert for alert in alerts if alert]

    def _opens(self, statistics: BlockStatistics, candidate: Candidate) -> bool:
        """A campaign that has gone quiet is no news."""
        active = statistics.in_window >= self._settings.min_users
        return active and candidate.score >= self._settings.threshold

    def _continued(
        self, view: View, campaign: Known, candidate: Candidate, budget: Budget
    ) -> Alert | None:
        last, statistics = campaign.alert, BlockStatistics(view, candidate.members)
        if not campaign.is_open:
            if not self._opens(statistics, candidate):
                return None
        elif not statistics.in_window:
            return _closed(last, view.history, "expired")
        elif statistics.are_those_of(last) and all(
            contains(campaign.members[side], candidate.members[side]).all() for side in SIDES
        ):
            return None
        status: Status = "updated" if campaign.is_open else "opened"
        evidence = evidence_for(statistics, candidate, budget)
        return self._alert(last["ring_id"], last["revision"] + 1, status, evidence)

    def _new_id(self, ring: Evidence) -> str:
        identity = [self._market, ring["window"]["end"], ring["users"], ring["products"]]
        return hashlib.sha256(self.salt.encode() + orjson.dumps(identity)).hexdigest()[:16]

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


def _heirs(known: list[Known], found: list[Candidate]) -> dict[str, int]:
    """The index of what continues each known campaign. A surge may turn out to be a ring."""
    indices_of: dict[int, list[int]] = defaultdict(list)
    for index, candidate in enumerate(found):
        for product in candidate.members[PRODUCTS].tolist():
            indices_of[product].append(index)
    heirs = {}
    for campaign in known:
        nearby = {
            at for product in campaign.members[PRODUCTS].tolist() for at in indices_of[product]
        }
        overlaps = {
            index: likeness(campaign.members, found[index].members)
            for index in sorted(nearby)
            if campaign.kind == SURGE or found[index].kind == RING
        }
        if any(overlaps.values()):
            heirs[campaign.id] = max(overlaps, key=overlaps.__getitem__)
    return heirs


def _closed(last: Alert, history: History, reason: CloseReason, heir: str | None = None) -> Alert:
    return {
        "kind": RING,  # the alerts of format 1 have neither
        "signals": {"overlap": last["score"]},
        **last,
        "revision": last["revision"] + 1,
        "status": "closed",
        "close_reason": reason,
        "merged_into": heir,
        "window": {"start": iso_text(history.window_start), "end": iso_text(history.clock)},
        "summary": closing_summary(last, reason),
    }
