from itertools import combinations

import networkx as nx
import numpy as np

from denseblocks import general
from denseblocks.general.covers import rounding
from denseblocks.general.covers.matching import least_cover
from denseblocks.general.covers.transversal import bipartition


def covers(vertices, edges):
    return all(a in vertices or b in vertices for a, b in edges)


def least(graph):
    subsets = (subset for size in range(len(graph) + 1) for subset in combinations(graph, size))
    return next(len(subset) for subset in subsets if covers(subset, graph.edges))


def test_a_transversal_leaves_a_bipartite_graph_and_has_nothing_spare(small_graphs):
    for graph in [
        *small_graphs,
        nx.gnp_random_graph(150, 0.03, 1),
        nx.random_labeled_tree(99, seed=1),
    ]:
        transversal = general.odd_cycle_transversal(graph)
        rest = set(graph) - transversal
        assert nx.is_bipartite(graph.subgraph(rest))
        assert not any(nx.is_bipartite(graph.subgraph(rest | {vertex})) for vertex in transversal)


def test_the_cover_and_its_bound_enclose_the_optimum(small_graphs):
    for graph in small_graphs:
        cover, optimum = general.vertex_cover(graph), least(graph)
        assert covers(cover.vertices, graph.edges)
        assert len(nx.max_weight_matching(graph, weight=None)) <= cover.lower_bound <= optimum
        assert len(cover.vertices) <= optimum + len(general.odd_cycle_transversal(graph))


def test_a_bipartite_graph_is_solved_exactly():
    for seed in range(10):
        graph = nx.bipartite.random_graph(150, 160, 0.005 * (1 + seed), seed)
        cover = general.vertex_cover(graph)
        matched = nx.bipartite.maximum_matching(graph, range(150))
        assert covers(cover.vertices, graph.edges)
        assert len(cover.vertices) == cover.lower_bound == len(matched) // 2


def test_odd_cycles_each_raise_the_bound():
    cover = general.vertex_cover(nx.disjoint_union_all(map(nx.cycle_graph, [3, 3, 5, 7])))
    assert len(cover.vertices) == cover.lower_bound == 2 + 2 + 3 + 4


def test_every_lift_completes_a_cover(small_graphs):
    for graph in small_graphs:
        lists = general.Graph.from_networkx(graph)._adjacency
        left, right = bipartition(lists)
        partial = least_cover(lists, left, right)
        for lift in rounding._lifts(lists, ~(left | right), (left | right) & ~partial):
            assert covers(np.flatnonzero(partial | lift), graph.edges)


def test_rounding_again_shrinks_a_cover(monkeypatch):
    graph = nx.gnp_random_graph(400, 0.03, 1)
    cover = general.vertex_cover(graph)
    assert covers(cover.vertices, graph.edges) and cover == general.vertex_cover(graph)
    monkeypatch.setattr(rounding, "_MORE_ROUNDS", 0)
    assert len(cover.vertices) < len(general.vertex_cover(graph).vertices)


def test_the_known_covers(known_answers):
    for graph, edges, row in known_answers("vertex_cover"):
        cover = general.vertex_cover(graph)
        assert covers(cover.vertices, edges.tolist())
        assert (
            cover.lower_bound <= int(row["answer"]) <= len(cover.vertices) <= int(row["peer_value"])
        )
