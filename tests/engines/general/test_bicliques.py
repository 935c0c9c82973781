import threading
from functools import partial
from itertools import combinations, islice, product

import networkx as nx
import pytest

from denseblocks import Block, IncompleteError, general
from denseblocks.general.bicliques import doubled_graph

METHODS = ["auto", "oct_mib", "oct_mib_2", "enum_mib"]
SEARCHES = {
    "not induced": (general.maximal_bicliques, general.count_maximal_bicliques),
    **{
        method: (
            partial(general.maximal_induced_bicliques, method=method),
            partial(general.count_maximal_induced_bicliques, method=method),
        )
        for method in METHODS
    },
}


def joinable(graph, side, other, induced):
    common = set.intersection(*(set(graph[vertex]) for vertex in other)) - set(side)
    return [vertex for vertex in common if not (induced and set(graph[vertex]) & set(side))]


def brute_force(graph, induced):
    found, growing = set(), {(frozenset([a]), frozenset([b])) for a, b in graph.edges}
    while growing:
        larger = set()
        for a, b in growing:
            grown = [(a | {vertex}, b) for vertex in joinable(graph, a, b, induced)]
            grown += [(a, b | {vertex}) for vertex in joinable(graph, b, a, induced)]
            larger.update(grown)
            if not grown:
                found.add(frozenset([a, b]))
        growing = larger
    return found


def by_cliques(graph):
    """NetworkX's maximal cliques, beside each vertex, of the doubled graph built in full."""
    found = set()
    for anchor in graph:
        far = set(graph[anchor])
        members = far.union(*(graph[vertex] for vertex in far))
        agree = nx.Graph(
            (a, b)
            for a, b in combinations(members, 2)
            if graph.has_edge(a, b) == ((a in far) != (b in far))
        )
        sides = ((set(clique) - far, set(clique) & far) for clique in nx.find_cliques(agree))
        found |= {frozenset(map(frozenset, pair)) for pair in sides if pair[1]}
    return found


def check(search, graph, pairs, min_left=1, min_right=1):
    listing, counting = SEARCHES[search]
    wanted = {
        frozenset([a, b])
        for pair in pairs
        for a, b in product(pair, pair)
        if a != b and len(a) >= min_left and len(b) >= min_right
    }
    blocks = list(listing(graph, min_left, min_right))
    assert {frozenset(map(frozenset, (it.left, it.right))) for it in blocks} == wanted
    assert len(blocks) == len(wanted) == counting(graph, min_left, min_right)
    for block in blocks:
        assert len(block.left) >= min_left and len(block.right) >= min_right
        assert block.edges == len(block.left) * len(block.right)


@pytest.mark.parametrize("search", SEARCHES)
def test_every_method_agrees_with_brute_force(search, small_graphs):
    for number, graph in enumerate(small_graphs):
        pairs = brute_force(graph, induced=search in METHODS)
        check(search, graph, pairs)
        check(search, graph, pairs, 1 + number % 3, 1 + number // 3 % 3)


def test_wide_nodes_agree_with_brute_force(small_graphs):
    """Twins make a node wide, and leave the bicliques as they were."""
    for number, graph in enumerate(small_graphs[2::3]):
        twins = {at: range(100 * at, 100 * at + [1, 66, 25][(at + number) % 3]) for at in graph}
        edges = [edge for a, b in graph.edges for edge in product(twins[a], twins[b])]
        wide = general.Graph.from_edges([a for a, _ in edges], [b for _, b in edges])
        pairs = {
            frozenset(frozenset(twin for at in side for twin in twins[at]) for side in pair)
            for pair in brute_force(graph, induced=True)
        }
        for sizes in (1, 1), (2, 67), (66, 26), (1, 92):
            check("auto", wide, pairs, *sizes)


@pytest.mark.parametrize("seed", range(6))
def test_the_methods_agree_with_a_clique_search_on_larger_graphs(seed):
    graph = nx.gnp_random_graph(18, 0.15 + 0.1 * seed, seed)
    pairs = by_cliques(graph)
    for method in METHODS:
        check(method, graph, pairs)


def test_a_search_resumes_wherever_a_slice_ends(monkeypatch):
    graph = nx.bipartite.random_graph(4, 85, 0.85, seed=1)
    graph.add_edges_from([(0, 1), (10, 11), (11, 12), (20, 21)])
    pairs = by_cliques(graph)
    monkeypatch.setattr(doubled_graph, "SLICE", 0)
    check("auto", graph, pairs)


@pytest.mark.parametrize("search", SEARCHES)
def test_a_block_has_the_smaller_side_left_unless_the_sizes_ask_otherwise(search):
    graph = general.Graph.from_edges("xyzxyz", "aaabbb")
    listing = SEARCHES[search][0]
    assert list(listing(graph)) == [Block(("a", "b"), ("x", "y", "z"), 6)]
    assert list(listing(graph, 3, 1)) == [Block(("x", "y", "z"), ("a", "b"), 6)]


def endless(search):
    """2^70 induced bicliques around a hub, or 2^69 - 1 that are not induced."""
    return nx.windmill_graph(70, 3) if search in METHODS else nx.complete_graph(70)


@pytest.mark.parametrize("search", SEARCHES)
def test_output_is_lazy(search):
    graph = endless(search)
    blocks = list(islice(SEARCHES[search][0](graph), 300))
    assert len(set(blocks)) == 300
    for block in blocks[::30]:
        assert not joinable(graph, block.left, block.right, search in METHODS)
        assert not joinable(graph, block.right, block.left, search in METHODS)


@pytest.mark.parametrize("search", SEARCHES)
def test_a_stopped_enumeration_is_never_taken_for_a_whole_one(search):
    listing, counting = SEARCHES[search]
    for run in (lambda *graph, **limit: list(listing(*graph, **limit)), counting):
        cancel = threading.Event()
        threading.Timer(0.05, cancel.set).start()
        for limit in ({"cancel": cancel}, {"time_limit": 0.05}, {"work_limit": 10**4}):
            with pytest.raises(IncompleteError):
                run(endless(search), **limit)
    assert counting(nx.cycle_graph(5), time_limit=600, work_limit=10**9) == 5


@pytest.mark.parametrize("method", METHODS)
def test_a_work_limit_is_repeatable(method):
    def until_stopped():
        blocks = []
        with pytest.raises(IncompleteError):
            blocks += SEARCHES[method][0](endless(method), work_limit=3 * 10**5)
        return blocks

    assert until_stopped() == until_stopped() != []


def test_minimum_sizes_prune_the_stars_around_a_hub():
    graph = nx.windmill_graph(70, 3)
    graph.add_edges_from(("twin", vertex) for vertex in (1, 71, 81))
    nx.add_cycle(graph, range(1, 141))  # so that no vertex peels away
    blocks = list(general.maximal_induced_bicliques(graph, 2, 3))
    assert blocks == [Block((0, "twin"), (1, 71, 81), 6)]


def test_a_huge_star_takes_no_matrix():
    graph = general.Graph.from_edges([0] * 200_000, range(1, 200_001))
    [block] = general.maximal_induced_bicliques(graph)
    assert block.edges == 200_000


@pytest.mark.parametrize(
    ("problem", "search"), [("bicliques", "not induced"), ("induced_bicliques", "auto")]
)
def test_the_known_counts(problem, search, known_answers):
    for graph, _, row in known_answers(problem):
        if int(row["answer"]) < 100_000:
            assert SEARCHES[search][1](graph) == int(row["answer"]), row
