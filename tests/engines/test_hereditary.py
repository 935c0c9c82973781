import random

import pytest

import denseblocks
from support.brute_force import graph_of, maximal_blocks, random_edges, small_case, triples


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
