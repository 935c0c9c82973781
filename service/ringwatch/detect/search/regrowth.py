"""Brings a known campaign up to date with the reviews that came and went since its last alert."""

import numpy as np

from ringwatch.detect.memory.graph import PRODUCTS, SIDES, USERS
from ringwatch.detect.model.score import Candidate
from ringwatch.detect.search.context import Search
from ringwatch.detect.search.floods import best_flood, widened
from ringwatch.detect.search.growth import MOST_TURNS, grow, scored
from ringwatch.detect.search.known import Known, likeness

_TURNS_TO_KEEP_UP = 2
_GAIN_TO_GO_ON = 1.0  # nats


def regrown(search: Search, last: Known, afresh: bool) -> Candidate | None:
    """What has become of a campaign. Growing it `afresh` costs more, and can take it further.

    It needs only to beat chance, so that a borderline one does not flap. But to accuse anyone new
    it must be as sure as a new ring.
    """
    if not len(search.view.inside(last.members)):
        return None
    grown = [
        _without_bystanders(search, last, candidate)
        for candidate in _successors(search, last, afresh)
        if likeness(last.members, candidate.members)
    ]
    candidate = max(filter(None, grown), key=lambda it: it.score, default=None)
    if not candidate or candidate.score < search.settings.threshold:
        unchanged = _unchanged(search, last)
        if not (candidate and unchanged and _goes_on(candidate, unchanged)):
            candidate = unchanged
    return candidate if candidate and candidate.score > 0 else None


def _goes_on(longer: Candidate, unchanged: Candidate) -> bool:
    """Whether a weak flood takes in its new days, which would otherwise open another alert."""
    return len(longer.members[PRODUCTS]) == 1 and longer.score > unchanged.score + _GAIN_TO_GO_ON


def _successors(search: Search, last: Known, afresh: bool) -> list[Candidate]:
    users, products = last.members
    if len(products) > 1:
        search.grown.clear()  # known members stay more easily, so the same steps may end elsewhere
        turns = MOST_TURNS if afresh else _TURNS_TO_KEEP_UP
        return grow(search, last.members, afresh, last.members, turns)
    if not (flood := best_flood(search, products[0], users)):
        return []
    return [it for it in widened(search, flood) if it.score >= search.settings.threshold] or [flood]


def _unchanged(search: Search, last: Known) -> Candidate | None:
    if len(last.members[PRODUCTS]) > 1:
        return scored(search, last.members)
    view = search.view
    left = view.tally(USERS, view.inside(last.members))[0], last.members[PRODUCTS]
    return search.assess(left).candidate(left[USERS]) if search.is_reportable(left) else None


def _without_bystanders(search: Search, last: Known, ring: Candidate) -> Candidate | None:
    """Once a ring's reviews begin to expire, admit only those with a review after its last alert.

    Its density falls as they expire, and earlier bystanders would start to qualify.
    """
    graph = search.view.graph
    if last.first_review >= search.history.start or len(ring.members[PRODUCTS]) == 1:
        return ring
    inside = search.view.inside(ring.members)
    fresh = inside[graph.times[inside] > last.last_review]
    users, products = (
        np.intersect1d(ring.members[s], np.append(last.members[s], graph.ends(s, fresh)))
        for s in SIDES
    )
    return scored(search, (users, products))
