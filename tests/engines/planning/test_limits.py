import gc
import random
import signal
import subprocess
import sys
import threading
import time
import weakref

import pytest

import denseblocks
from support.brute_force import METHODS, graph_of, is_maximal_block, random_edges, triples

ENDLESS = random_edges(random.Random(1), 150, 150, 0.75)


def engine_threads():
    return [thread for thread in threading.enumerate() if thread.name == "denseblocks"]


@pytest.mark.parametrize("method", METHODS)
def test_a_time_limit_gives_real_blocks_and_a_bound(method):
    denseblocks.top_biplexes(graph_of(ENDLESS), work_limit=10**7)  # compiles
    result = denseblocks.top_biplexes(graph_of(ENDLESS), threads=2, method=method, time_limit=0.5)
    assert not result.complete
    assert result.upper_bound > result.blocks[0].edges
    assert is_maximal_block(set(ENDLESS), *triples(result.blocks)[0][:2], 1, False)


@pytest.mark.parametrize("search", [denseblocks.top_biplexes, denseblocks.top_defective_bicliques])
def test_a_work_limit_is_repeatable_and_its_bound_holds(search):
    graph = graph_of(random_edges(random.Random(2), 40, 50, 0.6))
    whole = search(graph)
    for limit in (0, whole.work // 100, whole.work // 10, whole.work // 2):
        cut = search(graph, work_limit=limit)
        assert not cut.complete and cut == search(graph, work_limit=limit)
        assert cut.upper_bound >= whole.blocks[0].edges
        assert len(set(cut.blocks)) == len(cut.blocks)
    assert search(graph, work_limit=whole.work) == whole


@pytest.mark.parametrize("size", [10, 20, 40])
def test_a_work_limit_that_is_not_reached_changes_nothing(size):
    graph, cancel = graph_of(random_edges(random.Random(2), size, size, 0.6)), threading.Event()
    limits = {"work_limit": 10**12, "cancel": cancel}
    assert denseblocks.top_biplexes(graph, **limits) == denseblocks.top_biplexes(graph)
    cancel.set()
    assert not denseblocks.top_biplexes(graph, **limits).complete


def test_another_thread_runs_during_a_search_and_cancels_it():
    cancel = threading.Event()
    threading.Timer(0.3, cancel.set).start()
    assert not denseblocks.top_defective_bicliques(graph_of(ENDLESS), cancel=cancel).complete


@pytest.mark.parametrize("limit", [{"time_limit": 0.1}, {"work_limit": 10**5}])
def test_a_stopped_enumeration_is_never_taken_for_a_whole_one(limit):
    graph = graph_of(ENDLESS)
    with pytest.raises(denseblocks.IncompleteError):
        denseblocks.count_maximal_bicliques(graph, **limit)
    for method in ("auto", "itraversal"):
        with pytest.raises(denseblocks.IncompleteError):
            list(denseblocks.maximal_biplexes(graph, method=method, **limit))


@pytest.mark.parametrize("method", ["auto", "itraversal"])
def test_dropping_an_iterator_ends_its_thread(method):
    blocks = denseblocks.maximal_bicliques(graph_of(ENDLESS), method=method)
    next(blocks)
    running = engine_threads()
    assert running
    del blocks
    for thread in running:
        thread.join(30)
        assert not thread.is_alive()


def test_ctrl_c_interrupts_a_search():
    program = (
        "import denseblocks, numpy\n"
        "edges = numpy.nonzero(numpy.random.default_rng(1).random((150, 150)) < 0.75)\n"
        "graph = denseblocks.Graph.from_edges(*edges)\n"
        "denseblocks.top_biplexes(graph, work_limit=10**7)\n"
        "print(flush=True)\n"
        "denseblocks.top_biplexes(graph, threads=2)\n"
    )
    # A shell may have started the tests with SIGINT ignored.
    program = "import signal; signal.signal(2, signal.default_int_handler)\n" + program
    with subprocess.Popen(
        [sys.executable, "-c", program], stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True
    ) as child:
        try:
            child.stdout.readline()
            time.sleep(0.3)
            child.send_signal(signal.SIGINT)
            assert "KeyboardInterrupt" in child.communicate(timeout=30)[1]
        finally:
            child.kill()


@pytest.mark.parametrize("work_limit", [None, 10**4])
def test_a_search_frees_its_memory_without_a_garbage_collection(work_limit):
    edges = random_edges(random.Random(2), 20, 20, 0.6)
    denseblocks.top_biplexes(graph_of(edges))  # compiling makes cycles of its own
    gc.disable()
    try:
        graph = graph_of(edges)
        watcher = weakref.ref(graph)
        denseblocks.top_biplexes(graph, threads=2, work_limit=work_limit)
        del graph
        for thread in engine_threads():
            thread.join(30)
        assert watcher() is None
    finally:
        gc.enable()
