import random
import sys
import threading
from functools import cache

import networkx as nx
import numpy as np
import pytest

from denseblocks import general
from denseblocks.general.paths import cut_and_count, decomposition, integer_program, treewidth
from denseblocks.general.paths.forests import Instance
from denseblocks.planning.limits import Control

METHODS = ["auto", "treewidth"]


def brute_force(graph):
    """Order the vertices so that the most neighbours stand next to each other."""

    @cache
    def kept(last, rest):
        return max((graph.has_edge(last, at) + kept(at, rest - {at}) for at in rest), default=0)

    return graph.number_of_edges() - kept(None, frozenset(graph))


def removed(graph, result):
    """The size of a result, once it is seen to leave paths."""
    rest = nx.Graph(graph)
    for edge in result.edges:
        rest.remove_edge(*edge)
    assert all(degree <= 2 for _, degree in rest.degree) and not nx.cycle_basis(rest)
    assert result.lower_bound <= len(result.edges)
    assert result.complete == (result.lower_bound == len(result.edges))
    return len(result.edges)


def solved(graph, method, **options):
    result = general.co_path_set(graph, method, **options)
    assert result.complete
    return removed(graph, result)


def narrow_graph(size, seed):
    """Most of a random 3-tree."""
    chance, triangles, graph = random.Random(seed), [(0, 1, 2)], nx.cycle_graph(3)
    for vertex in range(3, size):
        a, b, c = chance.choice(triangles)
        graph.add_edges_from((vertex, other) for other in (a, b, c) if chance.random() < 0.8)
        triangles += (vertex, a, b), (vertex, a, c), (vertex, b, c)
    return graph


@pytest.mark.parametrize("method", METHODS)
def test_both_methods_agree_with_brute_force(method, small_graphs):
    for seed, graph in enumerate(small_graphs):
        assert solved(graph, method, seed=seed) == brute_force(graph)


def test_cut_and_count_alone_agrees_with_brute_force(small_graphs):
    """No greedy forest or bound spares it here."""
    control, chance = Control(None, None, None), np.random.default_rng(1)
    for graph in (nx.k_core(graph, 2) for graph in small_graphs):
        if 0 < graph.number_of_edges() <= 18:
            core = Instance([], list(graph.edges), dict.fromkeys(graph, 2))
            trial = cut_and_count.Trial(decomposition.decompose(core, control), chance, control)
            assert trial.size == len(core.edges) - brute_force(graph)
            forest = nx.Graph(core.edges[edge] for edge in trial.needed_edges())
            assert forest.size() == trial.size and brute_force(forest) == 0


def test_the_integer_program_alone_agrees_with_cut_and_count(monkeypatch):
    monkeypatch.setattr(integer_program, "_ROTATING", 0)
    for seed in range(8):
        graph = narrow_graph(60, seed)
        assert solved(graph, "auto") == solved(graph, "treewidth")


def test_an_unlucky_trial_is_repeated_while_the_chance_of_error_is_too_high(monkeypatch):
    class Zeros:
        def integers(self, _, size):
            return np.zeros(size, int)

    def trial(tree, chance, control):
        trials.append(cut_and_count.Trial(tree, chance if trials else Zeros(), control))
        return trials[-1]

    trials, graph = [], nx.circular_ladder_graph(1100)
    nx.add_path(graph, [0, "a", "b", 0, "c", "d", 0, "e", "f", 0])  # so that no bound is met
    monkeypatch.setattr(treewidth, "Trial", trial)
    assert solved(graph, "treewidth") == graph.size() - (len(graph) - 3)
    assert len(trials) == 2 and trials[0].size == 0


def test_branching_on_a_hub_narrows_a_graph(monkeypatch):
    graph = nx.disjoint_union_all(map(nx.cycle_graph, [3, 4, 5]))
    graph.add_edges_from([("hub", vertex) for vertex in graph])
    monkeypatch.setattr(decomposition, "LARGEST_BAG", 3)
    assert solved(graph, "treewidth") == graph.size() - (len(graph) - 2)
    monkeypatch.setattr(treewidth, "HIGH_DEGREE", 13)
    with pytest.raises(ValueError, match="too wide"):
        general.co_path_set(graph, "treewidth")


def test_a_seed_gives_the_same_edges_again():
    graph = narrow_graph(60, 1)
    for method in METHODS:
        first, second = (general.co_path_set(graph, method, seed=7) for _ in range(2))
        assert first == second


@pytest.mark.parametrize(
    "graph", [nx.complete_bipartite_graph(12, 40), nx.gnm_random_graph(3000, 9000, 1)]
)
def test_a_wide_graph_is_refused_before_any_table_is_made(graph, monkeypatch):
    monkeypatch.delattr(treewidth, "Trial")
    with pytest.raises(ValueError, match="too wide for the treewidth method"):
        general.co_path_set(graph, "treewidth")


@pytest.mark.parametrize("method", METHODS)
def test_a_stopped_search_still_leaves_paths(method):
    graph, cancel = narrow_graph(200, 1), threading.Event()
    cancel.set()
    optimum = solved(graph, method)
    for limit in ({"time_limit": 0}, {"work_limit": 10**5}, {"cancel": cancel}):
        result = general.co_path_set(graph, method, **limit)
        assert not result.complete and result.lower_bound <= optimum <= removed(graph, result)


def test_only_auto_needs_scipy(monkeypatch):
    monkeypatch.setitem(sys.modules, "scipy", None)
    with pytest.raises(ImportError, match=r"ringwatch\[general\]"):
        general.co_path_set(nx.cycle_graph(4))
    assert solved(nx.complete_bipartite_graph(2, 4), "treewidth") == 4


def test_the_known_optima(known_answers):
    for graph, edges, row in known_answers("co_path"):
        result = general.co_path_set(graph)
        assert result.complete and removed(edges.tolist(), result) == int(row["answer"])
