"""One search of one market, step by step. It reads the market, and changes nothing in it."""

from typing import NamedTuple

import numpy as np

from ringwatch.detect.kernels.strings import Ids
from ringwatch.detect.memory.graph import PRODUCTS, USERS, contains
from ringwatch.detect.model.score import Candidate
from ringwatch.detect.search import regions
from ringwatch.detect.search.context import Search
from ringwatch.detect.search.floods import find_floods
from ringwatch.detect.search.known import Known
from ringwatch.detect.search.regrowth import regrown
from ringwatch.detect.search.rings import find_rings
from ringwatch.detect.search.schedule import Scope, changed_users
from ringwatch.settings import RING, SURGE


class Proposal(NamedTuple):
    """What a search found."""

    examined: set[str]
    """The ids of the known campaigns that were looked at again."""
    found: list[Candidate]
    """What became of those, and every new candidate that reaches the threshold."""
    near_miss: Candidate | None
    """The best ring that does not."""
    core_size: int
    """The reviews in the largest region that was seeded from."""


def propose(search: Search, scope: Scope, known: list[Known]) -> Proposal:
    """Search a market. The threshold filters the new candidates, and has no other say in them."""
    history, settings, view = search.history, search.settings, search.view
    standing = [it for it in known if it.stands]
    changes = history.changes
    users, products = (np.sort(view.distinct(it)[0]) for it in (changes.users, changes.products))
    continuing: dict[str, Candidate | None] = {}
    core_size = 0

    # Rings come before floods, since a ring's first reviews may look like floods.
    if RING in settings.kinds:
        # 1. Regrow the known rings that may have changed.
        rings = [it for it in standing if it.kind == RING]
        touched = [_is_touched(search, it, users, products) for it in rings]
        continuing |= _regrow(search, scope, rings, touched)
        # 2. Seed from the engines' blocks and from peeling, then grow, score and accept.
        for region in regions.within(search, scope, changed_users(history, settings.step)):
            core_size = max(core_size, len(region.edges))
            # What changed comes up again with its next review, but a pass may be the last look.
            find_rings(search, region, stop_after=1 if scope == Scope.CHANGES else 2)

    if SURGE in settings.kinds:
        # 3. Regrow the known surges, on the reviews that no ring has claimed.
        in_rings = np.unique(
            np.concatenate([users[:0], *(it.members[USERS] for it in search.accepted)])
        )
        surges = [it for it in standing if it.kind == SURGE]
        touched = [
            _meet(in_rings, it.members[USERS])
            or (it.is_open and _meet(products, it.members[PRODUCTS]))
            for it in surges
        ]
        continuing |= _regrow(search, scope, surges, touched)
        # 4. Seed from the floods on single products.
        since = int(changes.times.min(initial=history.clock))
        if scope > Scope.CHANGES:
            since = history.window_start
            products = view.tally(PRODUCTS, view.graph.since(since), settings.min_users)[0]
        find_floods(search, products, since)

    # 5. Add the weak candidates that no stronger one overlaps, and filter by the threshold.
    _accept_weak(search)
    kept = {id(it) for it in continuing.values()}
    found, missed = [], []
    for candidate in search.accepted:
        if id(candidate) in kept or candidate.score >= settings.threshold:
            found.append(candidate)
        elif candidate.kind == RING:
            missed.append(candidate)
    near_miss = max(missed, key=lambda it: it.score, default=None)
    return Proposal(set(continuing), found, near_miss, core_size)


def _regrow(
    search: Search, scope: Scope, known: list[Known], touched: list[bool]
) -> dict[str, Candidate | None]:
    """What became of each campaign that may have changed. The rest keep their reviews."""
    history, due, successors = search.history, [], {}
    for campaign, is_touched in zip(known, touched, strict=True):
        expiring = campaign.first_review < history.start
        if is_touched or (campaign.is_open and (expiring or scope > Scope.CHANGES)):
            due.append(campaign)
        else:
            search.claim(campaign.members)
    for campaign in due:
        # A young ring may still be a corner of something larger.
        young = history.clock - campaign.first_review < history.window // 2
        with search.isolated():
            successors[campaign.id] = (
                None
                if _is_absorbed(search, campaign)
                else regrown(search, campaign, young or scope > Scope.CHANGES)
            )
        if successor := successors.get(campaign.id):
            search.accept(successor)
        elif campaign.id not in successors:  # its scoring failed, so it stays as it was
            search.claim(campaign.members)
        search.settle_work(charged=False)
    return successors


def _is_absorbed(search: Search, campaign: Known) -> bool:
    """Whether a ring has claimed most of a surge's reviews, and so continues it."""
    if campaign.kind != SURGE:
        return False
    return 2 * len(search.view.inside(campaign.members)) < len(campaign.members[USERS])


def _is_touched(search: Search, ring: Known, changed_users: Ids, changed_products: Ids) -> bool:
    """Whether a member's reviews changed, or those of someone who could join."""
    (users, products), changes, view = ring.members, search.history.changes, search.view
    if _meet(changed_users, users) or (ring.is_open and len(users) < ring.alert["user_count"]):
        return True
    if not ring.is_open or not _meet(changed_products, products):
        return False
    visitors = np.unique(changes.users[contains(products, changes.products)])
    return len(view.tally(USERS, view.inside((visitors, products)), 2)[0]) > 0


def _accept_weak(search: Search) -> None:
    view = search.view
    for candidate in sorted(search.weak, key=lambda it: -it.score):
        if not view.has_claimed(candidate.members):
            search.accept(candidate)


def _meet(these: Ids, those: Ids) -> bool:
    return bool(contains(these, those).any())
