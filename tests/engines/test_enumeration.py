import random
from itertools import islice

import pytest

import denseblocks
from support.brute_force import (
    METHODS,
    graph_of,
    is_maximal_block,
    maximal_blocks,
    random_edges,
    small_case,
    triples,
)


@pytest.mark.parametrize("k", [0, 1, 2])
def test_every_method_matches_brute_force(k):
    for seed in range(120):
        rng, edges = small_case(seed)
        sizes = rng.choice([(1, 1), (1, 3), (2, 1), (2, 2), (3, 2), (3, 4)])
        graph, expected = graph_of(edges), maximal_blocks(edges, k, False, *sizes)
        for method in [*METHODS, "itraversal"]:
            found = triples(denseblocks.maximal_biplexes(graph, k, *sizes, method=method))
            assert len(found) == len(expected) and set(found) == expected, (seed, method)
        assert denseblocks.count_maximal_biplexes(graph, k, *sizes, threads=2) == len(expected)


@pytest.mark.parametrize("method", ["auto", "pivot", "itraversal"])
def test_the_first_of_astronomically_many_come_at_once(method):
    edges = random_edges(random.Random(3), 90, 90, 0.7)
    first = triples(islice(denseblocks.maximal_biplexes(graph_of(edges), method=method), 200))
    assert len(set(first)) == 200
    assert all(is_maximal_block(set(edges), *block[:2], 1, False) for block in first[-3:])
