import random

from support.brute_force import SEARCHES, graph_of, random_edges


def test_a_hub_is_searched_without_reading_all_of_it():
    rng = random.Random(1)
    edges = [(u, "hub") for u in range(6000)] + random_edges(rng, 30, 12, 0.5)
    near = [edge for edge in edges if edge[0] < 30]
    for search in SEARCHES.values():
        with_hub, without = (search(graph_of(some), 1, 4, 4, 20).blocks for some in (edges, near))
        assert [block.edges for block in with_hub] == [block.edges for block in without]
        assert len(with_hub) == 20
