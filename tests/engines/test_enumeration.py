import random
from itertools import islice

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


@pytest.mark.parametrize("k", [0, 1, 2])
def test_every_method_matches_brute_force(k):
    for seed in range(120):
        rng, edges = small_case(seed)
        sizes = rng.choice([(1, 1), (1, 3), (2, 1), (2, 2), (3, 2), (3, 4)])
        graph, expected = graph_of(edges), maximal_blocks(edges, k, False, *sizes)
        for method in METHODS + ["itraversal"] * (seed % 3 == 0):
            found = triples(denseblocks.maximal_biplexes(graph, k, *sizes, method=method))
            assert len(found) == len(expected) and set(found) == expected, (seed, method)
        assert denseblocks.count_maximal_biplexes(graph, k, *sizes, threads=2) == len(expected)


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
def test_methods_agree_across_word_boundaries(shape, k, sizes):
    edges = random_edges(random.Random(1), *shape)
    graph = graph_of(edges)
    first, *others = (
        triples(denseblocks.maximal_biplexes(graph, k, *sizes, method=method)) for method in METHODS
    )
    assert len(set(first)) == len(first) > 10
    assert all(len(other) == len(first) and set(other) == set(first) for other in others)
    assert denseblocks.count_maximal_biplexes(graph, k, *sizes) == len(first)
    assert all(is_maximal_block(set(edges), *block[:2], k, False) for block in first[:3])


@pytest.mark.parametrize("method", ["auto", "pivot"])
@pytest.mark.parametrize("sizes", [(1, 1), (3, 4)])
def test_split_subproblems_lose_and_repeat_nothing(method, sizes, monkeypatch):
    graph = graph_of(random_edges(random.Random(2), 9, 12, 0.6))
    whole = sorted(denseblocks.maximal_biplexes(graph, 1, *sizes), key=repr)
    monkeypatch.setattr(thread_pool, "ARENA_WORDS", 1)
    assert sorted(denseblocks.maximal_biplexes(graph, 1, *sizes, method=method), key=repr) == whole


@pytest.mark.parametrize("method", ["auto", "pivot", "itraversal"])
def test_the_first_of_astronomically_many_come_at_once(method):
    edges = random_edges(random.Random(3), 90, 90, 0.7)
    first = triples(islice(denseblocks.maximal_biplexes(graph_of(edges), method=method), 200))
    assert len(set(first)) == 200
    assert all(is_maximal_block(set(edges), *block[:2], 1, False) for block in first[-3:])


def test_a_crown_graph_has_a_biclique_for_each_split():
    graph = graph_of([(u, v) for u in range(14) for v in range(14) if u != v])
    assert denseblocks.count_maximal_bicliques(graph) == 2**14 - 2
    assert len(set(denseblocks.maximal_bicliques(graph, 7, 7))) == 3432


@pytest.mark.parametrize("k", [0, 1, 3])
def test_the_general_framework_finds_defective_bicliques(k):
    for seed in range(25):
        rng, edges = small_case(seed)
        sizes = rng.randint(1, 2), rng.randint(1, 3)
        rule = denseblocks.DefectiveBiclique(k)
        found = triples(denseblocks.maximal_subgraphs(graph_of(edges), rule, *sizes))
        assert len(set(found)) == len(found)
        assert set(found) == maximal_blocks(edges, k, True, *sizes)


def test_the_general_framework_takes_a_property_with_no_pivot_rule():
    class Biplex:
        def admits(self, block, vertex):
            missed = block.missed_by(vertex)
            return len(missed) <= 1 and not any(block.missed_by(other) for other in missed)

        def skippable(self, block, pivot, candidates):
            return set()

    edges = random_edges(random.Random(4), 5, 5, 0.6)
    found = triples(denseblocks.maximal_subgraphs(graph_of(edges), Biplex()))
    assert set(found) == maximal_blocks(edges, 1, False)
