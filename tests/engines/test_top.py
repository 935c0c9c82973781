import pytest

import denseblocks
from support.brute_force import (
    METHODS,
    SEARCHES,
    graph_of,
    maximal_blocks,
    sizes_for,
    small_case,
    triples,
)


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
