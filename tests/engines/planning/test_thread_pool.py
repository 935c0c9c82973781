import random

import numpy as np
import pytest

import denseblocks
from denseblocks.kernels.two_sided.search import two_sided
from denseblocks.planning import thread_pool
from support.brute_force import SEARCHES, graph_of, medium_case, random_edges


@pytest.mark.parametrize("seed", range(40))
def test_any_thread_count_gives_the_same_blocks(seed):
    edges, defective, arguments = medium_case(seed)
    graph = graph_of(edges)
    assert (
        len({SEARCHES[defective](graph, *arguments, threads).blocks for threads in (1, 2, 5)}) == 1
    )


@pytest.mark.parametrize("seed", range(12))
def test_subproblems_too_large_for_memory_are_split(seed, monkeypatch):
    rng = random.Random(seed)
    graph, defective = graph_of(random_edges(rng, 11, 40, 0.6)), seed % 2 == 0
    whole = SEARCHES[defective](graph, 1, 3, 4, 25)
    monkeypatch.setattr(thread_pool, "ARENA_WORDS", rng.choice([1, 800, 1000]))
    split = SEARCHES[defective](graph, 1, 3, 4, 25)
    assert [block.edges for block in split.blocks] == [block.edges for block in whole.blocks]
    assert len(set(split.blocks)) == 25


@pytest.mark.parametrize("method", ["auto", "pivot"])
@pytest.mark.parametrize("sizes", [(1, 1), (3, 4)])
def test_split_subproblems_lose_and_repeat_nothing(method, sizes, monkeypatch):
    graph = graph_of(random_edges(random.Random(2), 9, 12, 0.6))
    whole = sorted(denseblocks.maximal_biplexes(graph, 1, *sizes), key=repr)
    monkeypatch.setattr(thread_pool, "ARENA_WORDS", 1)
    assert sorted(denseblocks.maximal_biplexes(graph, 1, *sizes, method=method), key=repr) == whole


def test_a_deferred_search_is_loaded_when_it_is_needed_and_a_failure_is_raised(monkeypatch):
    graph = denseblocks.Graph.from_edges(*np.nonzero(1 - np.eye(9)[np.arange(30) % 9]))
    wanted = denseblocks.top_biplexes(graph, method="pivot")
    monkeypatch.setattr(two_sided, "_address", 0)
    monkeypatch.setattr(two_sided, "await_compilation", lambda: 1 / 0)
    assert denseblocks.top_biplexes(graph, method="short_side").complete
    with pytest.raises(ZeroDivisionError):
        denseblocks.top_biplexes(graph, method="pivot")
    monkeypatch.setattr(two_sided, "await_compilation", lambda: None)
    assert denseblocks.top_biplexes(graph, method="pivot") == wanted
