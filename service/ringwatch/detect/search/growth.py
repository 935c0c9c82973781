"""Grows a seed into a whole ring, by choosing its products and its users in turn."""

from collections.abc import Callable

import numpy as np

from ringwatch.detect.kernels.likelihood import Floats
from ringwatch.detect.kernels.strings import Ids
from ringwatch.detect.memory.graph import PRODUCTS, USERS, Members, contains
from ringwatch.detect.model.score import Candidate
from ringwatch.detect.model.targets import target_odds
from ringwatch.detect.search.context import Search, key_of
from ringwatch.detect.search.splitting import halves_of
from ringwatch.detect.view import View

NOBODY: Members = np.zeros(0, np.int32), np.zeros(0, np.int32)
MOST_TURNS = 8

_FEWEST_REVIEWS = 2  # of a member, on either side
_SHARE_TO_SPREAD = 1 / 2  # of the average member's reviews


def grow(
    search: Search, seed: Members, spread: bool, known: Members = NOBODY, turns: int = MOST_TURNS
) -> list[Candidate]:
    """The candidates around a seed that no earlier seed led to. They are rivals, and may overlap.

    With `spread`, growth also starts from the seed's wider neighbourhood: judged by its own
    density, the densest corner of a loose ring would never grow. `known` members stay more easily.
    """
    starts, candidates = [seed], []
    if spread and (wider := _settled(search.view, seed, _neighbours)):
        starts.append(wider)
    while starts:
        if not (candidate := _climb(search, starts.pop(), known, turns)):
            continue
        if halves := halves_of(search.view, candidate.members):
            starts += halves
        else:
            candidates.append(candidate)
    return candidates


def scored(search: Search, members: Members) -> Candidate | None:
    """These very members, less those who have too few reviews among them."""
    tied = _settled(search.view, members, _tied)
    return (
        search.assess(tied).candidate(tied[USERS]) if tied and search.is_reportable(tied) else None
    )


def likely_users(search: Search, seed: Members, known: Ids) -> Ids:
    """The sorted users whom the model takes for members, once it is fitted to a seed."""
    assessment = search.assess(seed)
    return _likely(search, assessment.users, assessment.log_odds, known)


def likely_products(search: Search, seed: Members, known: Ids) -> Ids:
    """The sorted products that the model takes for targets of a seed's users."""
    return _likely(search, *target_odds(search.baseline, seed), known)


def _likely(search: Search, vertices: Ids, log_odds: Floats, known: Ids) -> Ids:
    margin = search.parameters.naming_margin
    needed = np.where(contains(known, vertices), -margin, margin)
    return np.sort(vertices[log_odds > needed])


def _climb(search: Search, members: Members, known: Members, turns: int) -> Candidate | None:
    """The likeliest members, unless the way leads nowhere, or to where another seed went."""
    path, view = [], search.view
    for turn in range(turns):
        seed = members[USERS], likely_products(search, members, known[PRODUCTS])
        if len(seed[PRODUCTS]) < _FEWEST_REVIEWS or not (tied := _settled(view, seed, _tied)):
            return None
        if (key := key_of(tied)) in path:
            break
        if key in search.grown:
            return None
        search.grown.add(key)
        path.append(key)
        assessment = search.assess(tied)
        members = likely_users(search, tied, known[USERS]), tied[PRODUCTS]
        if turn and assessment.score < 0:
            return None
    return scored(search, members)


def _settled(
    view: View, members: Members, rule: Callable[[View, Members, int], Ids]
) -> Members | None:
    """Choose the users and then the products by a rule, until that changes nothing."""
    for _ in range(MOST_TURNS):
        if min(map(len, members)) < _FEWEST_REVIEWS:
            return None
        users = rule(view, members, USERS)
        if len(users) < _FEWEST_REVIEWS:
            return None
        chosen = users, rule(view, (users, members[PRODUCTS]), PRODUCTS)
        if key_of(chosen) == key_of(members):
            break
        members = chosen
    return members if len(members[PRODUCTS]) >= _FEWEST_REVIEWS else None


def _neighbours(view: View, members: Members, side: int) -> Ids:
    """The vertices of one side that have about half a member's reviews with the other side."""
    own, touching = members[side], view.edges_at(1 - side, members[1 - side])
    usual = np.count_nonzero(contains(own, view.graph.ends(side, touching))) / len(own)
    vertices, counts = view.tally(side, touching, max(_FEWEST_REVIEWS, _SHARE_TO_SPREAD * usual))
    # The keenest users and the greatest hits touch everything.
    share = len(touching) / max(view.reviews, 1)
    chance = min(3 * share, 1 / 2) * view.degrees(side, vertices)
    return vertices[contains(own, vertices) | (counts > chance)]


def _tied(view: View, members: Members, side: int) -> Ids:
    return view.tally(side, view.inside(members), _FEWEST_REVIEWS)[0]
