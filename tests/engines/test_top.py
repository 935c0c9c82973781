import random

import pytest

import denseblocks
from denseblocks.planning import thread_pool
from support.brute_force import (
    graph_of,
    is_maximal_block,
    maximal_blocks,
    random_edges,
    small_case,
    triples,
)

METHODS = ["auto", "short_side", "symmetric", "pivot"]
SEARCHES = {False: denseblocks.top_biplexes, True: denseblocks.top_defective_bicliques}


def sizes_for(rng, k, defective, spread=1):
    least = k + 1 if defective else 2 * k + 1
    return least + rng.randint(0, spread), least + rng.randint(0, spread)


@pytest.mark.parametrize("defective", [False, True])
def test_every_method_matches_brute_force(defective):
    with_blocks = 0
    for seed in range(250):
        rng, edges = small_case(seed)
        k = rng.randint(0, 3 if defective else 2)
        sizes = sizes_for(rng, k, defective)
        expected = maximal_blocks(edges, k, defective, *sizes)
        best = sorted((block[2] for block in expected), reverse=True)
        with_blocks += bool(expected)
        for method in METHODS:
            for top in (1, 3, 1000):
                result = SEARCHES[defective](graph_of(edges), k, *sizes, top, method=method)
                found = triples(result.blocks)
                assert [block[2] for block in found] == best[:top], (seed, method, top)
                assert len(set(found)) == len(found) and set(found) <= expected, (seed, method, top)
                assert result.complete and result.upper_bound == max(best, default=0)
    assert with_blocks > 80


def medium_case(seed):
    rng = random.Random(seed)
    shape = rng.choice(
        [
            (16, 18, 0.75),
            (16, 16, 0.92),
            (9, 70, 0.7),
            (140, 8, 0.65),
            (70, 135, 0.13),
            (14, 14, 0.5),
        ]
    )
    defective, k = rng.random() < 0.5, rng.randint(0, 2)
    sizes = sizes_for(rng, k, defective, spread=2)
    return random_edges(rng, *shape), defective, (k, *sizes, rng.choice([1, 1, 7, 40]))


@pytest.mark.parametrize("seed", range(40))
def test_methods_agree_across_word_boundaries(seed):
    edges, defective, arguments = medium_case(seed)
    results = [SEARCHES[defective](graph_of(edges), *arguments, method=name) for name in METHODS]
    assert len({tuple(block.edges for block in result.blocks) for result in results}) == 1
    for result in results:
        for left, right, _ in triples(result.blocks[:2]):
            assert is_maximal_block(set(edges), left, right, arguments[0], defective)


@pytest.mark.parametrize("seed", range(40))
def test_any_thread_count_gives_the_same_blocks(seed):
    edges, defective, arguments = medium_case(seed)
    graph = graph_of(edges)
    assert (
        len({SEARCHES[defective](graph, *arguments, threads).blocks for threads in (1, 2, 5)}) == 1
    )


@pytest.mark.parametrize("seed", range(12))
def test_subproblems_too_large_for_memory_are_split(seed, monkeypatch):
    rng = random.Random(seed)
    graph, defective = graph_of(random_edges(rng, 11, 40, 0.6)), seed % 2 == 0
    whole = SEARCHES[defective](graph, 1, 3, 4, 25)
    monkeypatch.setattr(thread_pool, "ARENA_WORDS", rng.choice([1, 800, 1000]))
    split = SEARCHES[defective](graph, 1, 3, 4, 25)
    assert [block.edges for block in split.blocks] == [block.edges for block in whole.blocks]
    assert len(set(split.blocks)) == 25


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("side", [66, 130])
def test_a_short_side_may_be_longer_than_a_word(method, side):
    missing = {(0, 0), (0, 1), (5, 7)}
    graph = graph_of(
        [(u, v) for u in range(side) for v in range(side + 3) if (u, v) not in missing]
    )
    biplexes = denseblocks.top_biplexes(graph, 1, side - 1, side - 1, 5, method=method)
    without_a_column, without_the_row = side * (side + 2) - 2, (side - 1) * (side + 3) - 1
    assert [b.edges for b in biplexes.blocks] == [without_a_column] * 2 + [without_the_row]
    defective = denseblocks.top_defective_bicliques(graph, 3, side - 4, side - 4, 5, method=method)
    assert [block.edges for block in defective.blocks] == [side * (side + 3) - 3]


def test_a_hub_is_searched_without_reading_all_of_it():
    rng = random.Random(1)
    edges = [(u, "hub") for u in range(6000)] + random_edges(rng, 30, 12, 0.5)
    near = [edge for edge in edges if edge[0] < 30]
    for search in SEARCHES.values():
        with_hub, without = (search(graph_of(some), 1, 4, 4, 20).blocks for some in (edges, near))
        assert [block.edges for block in with_hub] == [block.edges for block in without]
        assert len(with_hub) == 20


@pytest.mark.parametrize(
    ("search", "arguments", "message"),
    [
        (denseblocks.top_biplexes, {"k": 2, "min_left": 4, "min_right": 5}, "above 2k = 4"),
        (denseblocks.top_defective_bicliques, {"k": 3}, "above k = 3"),
        (denseblocks.top_biplexes, {"top": 0}, "top must be from 1"),
        (denseblocks.top_biplexes, {"k": -1}, "k must be from 0"),
        (denseblocks.top_biplexes, {"threads": 0}, "threads must be from 1"),
        (denseblocks.top_biplexes, {"method": "best"}, "method must be one of auto"),
        (denseblocks.top_biplexes, {"time_limit": -1}, "time_limit must be 0 or more"),
    ],
)
def test_wrong_arguments_are_named(search, arguments, message):
    with pytest.raises(ValueError, match=message):
        search(graph_of([(0, 0)]), **arguments)
