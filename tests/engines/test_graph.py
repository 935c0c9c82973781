import networkx
import numpy as np
import pytest
import scipy.sparse

import denseblocks
from denseblocks import Block, Graph


def bicliques(graph):
    return set(denseblocks.maximal_bicliques(graph))


def test_ids_come_back_as_given_and_sides_are_separate():
    graph = Graph.from_edges([1, "1", (2, 3), 1], [1, 1, 1, 1])
    assert (graph.left_count, graph.right_count, graph.edge_count) == (3, 1, 3)
    assert bicliques(graph) == {Block((1, "1", (2, 3)), (1,), 3)}


@pytest.mark.parametrize("ids", [[0, 3], [-5, 2**62], ["a", "bb"], [0.5, 1.5]])
def test_arrays_of_any_kind(ids):
    graph = Graph.from_edges(np.array(ids), np.array([7, 7], np.uint8))
    assert bicliques(graph) == {Block(tuple(ids), (7,), 2)}


def test_an_empty_graph_has_no_blocks():
    graph = Graph.from_edges([], np.zeros(0, int))
    assert denseblocks.top_biplexes(graph).blocks == ()
    assert denseblocks.count_maximal_bicliques(graph) == 0
    for method in ("auto", "pivot", "itraversal"):
        assert list(denseblocks.maximal_biplexes(graph, method=method)) == []


def test_a_stored_zero_is_no_edge_and_an_empty_row_is_a_vertex():
    matrix = scipy.sparse.csr_array(([1, 2, 0], ([0, 0, 1], [0, 1, 0])), shape=(2, 2))
    graph = Graph.from_sparse(matrix)
    assert bicliques(graph) == {Block((0,), (0, 1), 2)}
    assert Block((0, 1), (1,), 1) in set(denseblocks.maximal_biplexes(graph))


def test_networkx_sides_by_attribute_or_by_list():
    assert bicliques(Graph.from_networkx(networkx.complete_bipartite_graph(2, 3))) == {
        Block((0, 1), (2, 3, 4), 6)
    }
    path = networkx.path_graph("abc")
    assert bicliques(Graph.from_networkx(path, "b")) == {Block(("b",), ("a", "c"), 2)}
    with pytest.raises(ValueError, match="pass left_nodes"):
        Graph.from_networkx(path)
    with pytest.raises(ValueError, match="within one side"):
        Graph.from_networkx(path, "ab")


def test_unequal_edge_lists_are_refused():
    with pytest.raises(ValueError, match="2 left and 1 right"):
        Graph.from_edges([1, 2], [1])
