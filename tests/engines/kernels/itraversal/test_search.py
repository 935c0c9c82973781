import random
from pathlib import Path

import numpy as np
import pytest

import denseblocks
from denseblocks.planning import listing
from support.brute_force import graph_of, random_edges, triples

WRITER = Path(__file__).parents[5] / "shared/graphs/writer.tsv.gz"


def assert_matches_the_default_method(graph, k, sizes):
    expected = triples(denseblocks.maximal_biplexes(graph, k, *sizes))
    found = triples(denseblocks.maximal_biplexes(graph, k, *sizes, method="itraversal"))
    assert len(found) == len(expected) and set(found) == set(expected), (k, sizes)
    return len(found)


@pytest.mark.parametrize("k", [0, 1, 2, 3])
def test_exclusion_and_pruning_lose_and_repeat_nothing(k):
    with_blocks = 0
    for seed in range(60):
        rng = random.Random(seed)
        sides = (rng.randint(6, 20 - 3 * k) for _ in range(2))
        graph = graph_of(random_edges(rng, *sides, rng.choice([0.2, 0.35, 0.5, 0.7])))
        sizes = rng.randint(k + 1, k + 5), rng.randint(k + 1, k + 3)
        with_blocks += assert_matches_the_default_method(graph, k, sizes) > 0
    assert with_blocks > 25


def test_a_deep_stack_and_a_full_table_grow():
    staircase = graph_of([(u, v) for u in range(60) for v in range(60 - u)])
    assert assert_matches_the_default_method(staircase, 0, (1, 1)) == 60
    sparse = graph_of(random_edges(random.Random(1), 30, 30, 0.08))
    assert assert_matches_the_default_method(sparse, 1, (1, 1)) > 1000


def test_k_may_exceed_both_sides():
    graph = graph_of(random_edges(random.Random(1), 6, 7, 0.5))
    assert assert_matches_the_default_method(graph, 1000, (1, 1)) == 1


def test_left_side_pruning_skips_the_biplexes_that_are_too_narrow(monkeypatch):
    monkeypatch.setattr(listing, "common_neighbour_core", lambda view, *_: view)
    # Peeling removes nothing, and no two rows share more than one column.
    graph = graph_of([(u, (u + step) % 300) for u in range(300) for step in (0, 1, 3, 7, 15)])
    limits = {"method": "itraversal", "work_limit": 10**6}
    assert list(denseblocks.maximal_biplexes(graph, 1, 5, 5, **limits)) == []
    with pytest.raises(denseblocks.IncompleteError):
        list(denseblocks.maximal_biplexes(graph, 1, 1, 5, **limits))


@pytest.mark.skipif(not WRITER.exists(), reason="the shared graphs are absent")
def test_the_papers_own_experiment():
    graph = denseblocks.Graph.from_edges(*np.loadtxt(WRITER, dtype=np.int64).T)
    found = denseblocks.maximal_biplexes(graph, 1, 5, 5, method="itraversal", work_limit=10**9)
    blocks = sorted(found, key=repr)
    assert len(blocks) == 89
    assert blocks == sorted(denseblocks.maximal_biplexes(graph, 1, 5, 5), key=repr)
