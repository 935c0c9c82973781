"""From a seed to the whole ring: who belongs, and who only passed by."""

from collections.abc import Callable
from functools import partial

import numpy as np

from ringwatch.detect.graph import (
    ALWAYS,
    PRODUCTS,
    SIDES,
    USERS,
    Members,
    ReviewGraph,
    Span,
    contains,
    degree_class,
)
from ringwatch.detect.kernels.likelihood import Counts, Floats, beta_binomial, negative_binomial
from ringwatch.detect.kernels.texts import Ids
from ringwatch.detect.score import Ring, burst_of, scored
from ringwatch.detect.splitting import halves_of
from ringwatch.settings import Detection

_MOST_TURNS = 12
_FEWEST_REVIEWS = 2
_SOLID = 0.75
_SHARE_TO_SPREAD, _SHARE_TO_BELONG = 1 / 2, 1 / 3  # of the average member's reviews
_SPREAD_OF_EFFORT = 0.2  # how much members differ in how much of the ring they review
# Log odds. Growth is lenient, because whoever it drops counts as proof that outsiders do the same.
# Staying asks less than being named, so that a borderline member does not flap.
_ODDS_TO_GROW, _ODDS_TO_NAME, _ODDS_TO_STAY = 0.5, 3.0, -1.0

_NOBODY: Members = np.zeros(0, np.int32), np.zeros(0, np.int32)
_Rule = Callable[[Members, int], Ids]


class Grower:
    def __init__(self, graph: ReviewGraph, settings: Detection) -> None:
        self._graph, self._least = graph, (settings.min_users, settings.min_products)
        self._threshold = settings.threshold

    def grow(self, seed: Members, known: bool = False, wide: bool = False) -> list[Ring]:
        """The rings around a seed, best first. They are rivals, and may overlap.

        The members of a `known` ring have the benefit of the doubt. A `wide` seed is too large
        rather than too small.
        """
        incumbents = seed if known else _NOBODY
        belonging = partial(self._belonging, incumbents, _ODDS_TO_GROW)
        starts = [seed]
        # Judged by its own density, the densest corner of a loose ring would never grow.
        if wider := seed if wide else self._settle(seed, self._spreading):
            starts += [wider, *self._without_favourites(wider)]
        rings, seen = [], set()
        while starts:
            start = starts.pop()
            if _key(start) in seen:
                continue
            members = self._settle(start, belonging)
            is_new = members is not None and _key(members) not in seen
            seen.add(_key(start))
            if members and is_new and self.is_large_enough(members):
                seen.add(_key(members))
                if halves := halves_of(self._graph, members):
                    starts += halves
                elif self.is_large_enough(named := self._beyond_doubt(incumbents, members)):
                    rings.append(scored(self._graph, named))
        weak = all(ring.score < self._threshold for ring in rings)
        if weak and wider and self.is_large_enough(wider) and self._is_solid(wider):
            # In a tiny market no one member may be convincing, though all together are.
            rings.append(scored(self._graph, wider))
        return sorted(rings, key=lambda ring: -ring.score)

    def is_large_enough(self, members: Members) -> bool:
        return all(len(members[side]) >= self._least[side] for side in SIDES)

    def _beyond_doubt(self, known: Members, members: Members) -> Members:
        users, products = (self._belonging(known, _ODDS_TO_NAME, members, side) for side in SIDES)
        return users, products

    def _is_solid(self, members: Members) -> bool:
        cells = len(members[USERS]) * len(members[PRODUCTS])
        return len(self._graph.inside(members)) >= _SOLID * cells

    def _without_favourites(self, members: Members) -> list[Members]:
        """The half of the products that others review least, if the users are most of the market.

        Their camouflage then covers every popular product, and leaves no outsider to compare with.
        """
        graph = self._graph
        if 2 * graph.degrees[USERS][members[USERS]].sum() < graph.reviews_in(ALWAYS):
            return []
        products, counts = graph.tally(PRODUCTS, graph.inside(members))
        ownership = counts / (graph.degrees[PRODUCTS][products] - counts + 1)
        return [(members[USERS], products[ownership > np.median(ownership)])] if len(counts) else []

    def _settle(self, members: Members, rule: _Rule) -> Members | None:
        """Choose the users and the products in turns, until nothing changes."""
        for _ in range(_MOST_TURNS):
            before = members
            for side in SIDES:
                if min(map(len, members)) < _FEWEST_REVIEWS:
                    return None
                chosen = rule(members, side)
                members = (chosen, members[PRODUCTS]) if side == USERS else (members[USERS], chosen)
            if _key(before) == _key(members):
                break
        return members

    def _spreading(self, members: Members, side: int) -> Ids:
        graph, own = self._graph, members[side]
        touching = graph.edges_at(1 - side, members[1 - side])
        usual = len(graph.ending_in(side, touching, own)) / len(own)
        return graph.tally(side, touching, max(_FEWEST_REVIEWS, _SHARE_TO_SPREAD * usual))[0]

    def _belonging(self, known: Members, to_join: float, members: Members, side: int) -> Ids:
        """Those whose reviews are likelier at the ring's density than from their own activity."""
        graph, own, opposite = self._graph, members[side], members[1 - side]
        reviews = graph.inside(members)
        span = burst_of(graph, reviews)
        touching = graph.during(span, graph.edges_at(1 - side, opposite))
        inside = len(graph.during(span, reviews))
        strays = len(touching) - inside
        least = max(_FEWEST_REVIEWS, _SHARE_TO_BELONG * inside / len(own))
        vertices, counts = graph.tally(side, touching, max(_FEWEST_REVIEWS, least / 2))
        is_known = contains(known[side], vertices)
        plausible = is_known | (counts >= least)
        vertices, counts, is_known = vertices[plausible], counts[plausible], is_known[plausible]
        is_member = contains(own, vertices)

        density = (inside + 1) / (len(own) * len(opposite) + 2)
        concentration = max(12, (1 - density) / (density * _SPREAD_OF_EFFORT**2))
        # Doing more than the usual member is no sign of innocence.
        capped = np.minimum(counts, int(density * len(opposite)) + 1)
        in_ring = beta_binomial(capped, float(len(opposite)), density, float(concentration))
        by_chance = self._by_chance(members, side, ALWAYS, strays, vertices, counts)
        if span != ALWAYS:
            just_then = self._by_chance(members, side, span, strays, vertices, counts)
            by_chance = np.logaddexp(by_chance, just_then) - np.log(2)
        odds = in_ring - by_chance + self._prior(side, own, vertices, counts, is_member)
        needed = np.where(is_known, _ODDS_TO_STAY, to_join)
        return vertices[odds > needed]

    def _by_chance(
        self, members: Members, side: int, span: Span, strays: int, vertices: Ids, counts: Counts
    ) -> Floats:
        """The chance of these counts for outsiders, given their other reviews in a span.

        `strays` is the number of reviews that all outsiders have with the ring.
        """
        graph, own = self._graph, members[side]
        traffic = graph.reviews_in(span)
        unseen = max(traffic, 1) / max(
            graph.reviews_in(ALWAYS), 1
        )  # one more review, over a window
        elsewhere = traffic - int(graph.degrees_during(span, side, own).sum()) - strays
        exposure = elsewhere + unseen * max(graph.population(side) - len(own), 0)
        # One imagined review, aimed at random, stands in where there are no outsiders.
        rate = (strays + 1) / (exposure + graph.population(1 - side) / len(members[1 - side]) + 1)
        shapes = graph.degrees_during(span, side, vertices) - counts + unseen
        return negative_binomial(counts, shapes, rate)

    def _prior(
        self, side: int, own: Ids, vertices: Ids, counts: Counts, is_member: np.ndarray
    ) -> Floats:
        """The log odds of membership among those with about as many reviews outside the ring."""
        graph = self._graph
        classes = degree_class(graph.degrees[side][vertices] - counts)
        sizes = graph.class_sizes[side]
        members = np.bincount(classes[is_member], minlength=len(sizes))
        outsiders = sizes - np.bincount(
            degree_class(graph.degrees[side][own]), minlength=len(sizes)
        )
        # Whoever has no other review looks like the many who have just one.
        outsiders[0] = outsiders[1]
        prior: Floats = np.log((members[classes] - is_member + 1.0) / (outsiders[classes] + 1))
        return prior


def _key(members: Members) -> tuple[bytes, bytes]:
    return members[USERS].tobytes(), members[PRODUCTS].tobytes()
