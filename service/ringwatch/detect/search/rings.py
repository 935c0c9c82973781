"""Finds the new rings of one region: seed, grow, accept, and again until nothing is left."""

from ringwatch.detect.kernels.lists import Mask
from ringwatch.detect.memory.graph import SIDES, USERS, Members, contains
from ringwatch.detect.model.score import Candidate
from ringwatch.detect.search.context import Search
from ringwatch.detect.search.growth import grow
from ringwatch.detect.search.regions import LEAST_DEGREES, Region
from ringwatch.detect.search.seeds import BLOCKS, PEELING, Seeder
from ringwatch.detect.search.splitting import parts_of

_MOST_SEEDS_PER_SOURCE = 12
_MOST_PARTS = 6


def find_rings(search: Search, region: Region, stop_after: int) -> None:
    """Accept the rings that seeds from this region lead to.

    Each layer of it gets one round, whatever the budget, and is left after `stop_after` rounds in
    a row that find nothing.
    """
    if len(region.edges) < LEAST_DEGREES[USERS] * search.settings.min_users:
        return
    seeder = Seeder(search, region)
    for layer in seeder.layers():
        fruitless = 0
        while (found := _one_round(search, seeder, layer, fruitless > 0)) is not None:
            accept_best(search, found)
            fruitless = 0 if found else fruitless + 1
            if fruitless == stop_after:
                break
            if search.budget.exhausted:
                search.budget.cut_short.add(PEELING)
                break


def accept_best(search: Search, rivals: list[Candidate]) -> None:
    """Accept the strongest, and then each of the others if it is still strong without those."""
    for nth, rival in enumerate(sorted(rivals, key=lambda it: -it.score)):
        current = _strong_around(search, rival.members, spread=False) if nth else [rival]
        if current:
            search.accept(current[0])


def _one_round(
    search: Search, seeder: Seeder, layer: Mask, last_chance: bool
) -> list[Candidate] | None:
    """The strong candidates of the layer's next seeds, or None if it has no seed left."""
    seeds = {BLOCKS: seeder.blocks(layer), PEELING: seeder.peeled(layer)}
    if not any(seeds.values()):
        return None
    strong = []
    for source, some in seeds.items():
        for seed in _distinct(some):
            found = [
                candidate
                for part in _worth_growing(search, seeder, source, seed)
                for candidate in _strong_around(search, part, spread=source == BLOCKS)
            ]
            strong += found
            if not found or last_chance:
                seeder.exclude(source, seed)
    return strong


def _worth_growing(search: Search, seeder: Seeder, source: str, seed: Members) -> list[Members]:
    """Peeling runs loose rings together, and in a large market very many honest groups too."""
    parts = parts_of(search.view, seed) if source == PEELING else [seed]
    best = sorted((seeder.best_form(source, part) for part in parts), key=lambda it: -it[0])
    return [part for pre_score, part in best[:_MOST_PARTS] if pre_score > 0]


def _strong_around(search: Search, seed: Members, spread: bool) -> list[Candidate]:
    strong = []
    with search.isolated():
        strong = search.strong(grow(search, seed, spread))
    search.settle_work()
    return strong


def _distinct(seeds: list[Members]) -> list[Members]:
    """The first few seeds that are not mostly a repeat of an earlier one."""
    kept: list[Members] = []
    for seed in seeds:
        if len(kept) < _MOST_SEEDS_PER_SOURCE and not any(_within(seed, other) for other in kept):
            kept.append(seed)
    return kept


def _within(part: Members, whole: Members) -> bool:
    return all(2 * contains(whole[side], part[side]).sum() > len(part[side]) for side in SIDES)
