import random

import pytest

import denseblocks
from support.brute_force import (
    METHODS,
    SEARCHES,
    graph_of,
    is_maximal_block,
    medium_case,
    random_edges,
    triples,
)


@pytest.mark.parametrize("seed", range(40))
def test_methods_agree_across_word_boundaries(seed):
    edges, defective, arguments = medium_case(seed)
    results = [SEARCHES[defective](graph_of(edges), *arguments, method=name) for name in METHODS]
    assert len({tuple(block.edges for block in result.blocks) for result in results}) == 1
    for result in results:
        for left, right, _ in triples(result.blocks[:2]):
            assert is_maximal_block(set(edges), left, right, arguments[0], defective)


@pytest.mark.parametrize(
    ("shape", "k", "sizes"),
    [
        ((12, 200, 0.75), 0, (1, 1)),
        ((300, 10, 0.85), 0, (2, 3)),
        ((140, 135, 0.12), 0, (1, 2)),
        ((70, 130, 0.14), 1, (4, 5)),
        ((135, 7, 0.1), 1, (2, 3)),
        ((30, 70, 0.04), 1, (1, 1)),
        ((15, 16, 0.7), 2, (6, 5)),
        ((20, 20, 0.94), 1, (3, 3)),
    ],
)
def test_enumerations_agree_across_word_boundaries(shape, k, sizes):
    edges = random_edges(random.Random(1), *shape)
    graph = graph_of(edges)
    first, *others = (
        triples(denseblocks.maximal_biplexes(graph, k, *sizes, method=method)) for method in METHODS
    )
    assert len(set(first)) == len(first) > 10
    assert all(len(other) == len(first) and set(other) == set(first) for other in others)
    assert denseblocks.count_maximal_biplexes(graph, k, *sizes) == len(first)
    assert all(is_maximal_block(set(edges), *block[:2], k, False) for block in first[:3])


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
