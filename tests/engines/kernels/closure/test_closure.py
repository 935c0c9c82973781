import pytest

import denseblocks
from support.brute_force import graph_of, triples


def test_a_crown_graph_has_a_biclique_for_each_split():
    graph = graph_of([(u, v) for u in range(14) for v in range(14) if u != v])
    assert denseblocks.count_maximal_bicliques(graph) == 2**14 - 2
    assert len(set(denseblocks.maximal_bicliques(graph, 7, 7))) == 3432


@pytest.mark.parametrize("side", [64, 65, 150])
def test_a_staircase_takes_the_deepest_path_through_wide_and_narrow_nodes(side):
    edges = [(u, v) for u in range(side) for v in range(side - u)]
    found = triples(denseblocks.maximal_bicliques(graph_of(edges)))
    assert sorted((len(left), len(right)) for left, right, _ in found) == [
        (rows, side + 1 - rows) for rows in range(1, side + 1)
    ]
