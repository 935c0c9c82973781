import re
import subprocess
import sys
from pathlib import Path

import networkx as nx
import numpy as np
import pytest

import denseblocks
from denseblocks import Block, general


def test_loops_are_ignored_and_an_edge_counts_once():
    edges = [("a", "b"), ("b", "a"), ("a", "b"), ("b", "b"), ("c", "c")]
    for graph in (
        general.Graph.from_edges(*zip(*edges, strict=True)),
        general.Graph.from_networkx(nx.MultiDiGraph(edges)),
    ):
        assert (graph.vertex_count, graph.edge_count) == (3, 1)
        assert list(general.maximal_induced_bicliques(graph)) == [Block(("a",), ("b",), 1)]
        assert general.odd_cycle_transversal(graph) == set()
        assert len(general.vertex_cover(graph).vertices) == 1
        assert general.co_path_set(graph).edges == ()


@pytest.mark.parametrize(
    ("a_ids", "b_ids", "ids"),
    [
        (np.array([1, 2]), np.array(["1", "2"]), {1, 2, "1", "2"}),
        (np.array([2**63 + 1, 5], np.uint64), np.array([5, -1]), {2**63 + 1, 5, -1}),
        (iter([(0, 1), (1, 0)]), [(1, 0), "x"], {(0, 1), (1, 0), "x"}),
        ([], [], set()),
    ],
)
def test_ids_come_back_as_they_were(a_ids, b_ids, ids):
    graph = general.Graph.from_edges(a_ids, b_ids)
    assert graph.vertex_count == len(ids)
    assert {at for it in general.maximal_bicliques(graph) for at in it.left + it.right} == ids


def test_bad_input_is_named_at_the_call():
    path = nx.path_graph(3)
    for call, error, message in [
        (lambda: general.Graph.from_edges([1, 2], [3]), ValueError, "two ends"),
        (lambda: general.Graph.from_edges([1, None], [3, 4]), ValueError, "missing"),
        (lambda: general.Graph.from_edges([1], np.array([np.nan])), ValueError, "missing"),
        (lambda: general.Graph.from_edges(np.eye(2), [1, 2]), ValueError, "one-dimensional"),
        (lambda: general.vertex_cover([(1, 2)]), TypeError, "NetworkX graph, not builtins.list"),
        (
            lambda: general.vertex_cover(denseblocks.Graph.from_edges([1], [1])),
            TypeError,
            "general",
        ),
        (lambda: general.maximal_induced_bicliques(path, method="x"), ValueError, "oct_mib_2"),
        (lambda: general.maximal_induced_bicliques(path, 0), ValueError, "min_left"),
        (lambda: general.maximal_bicliques(path, 1, 1.5), TypeError, "min_right"),
        (lambda: general.maximal_bicliques(path, time_limit=-1), ValueError, "time_limit"),
        (lambda: general.co_path_set(path, method="x"), ValueError, "treewidth"),
        (lambda: general.co_path_set(path, seed=-1), ValueError, "seed"),
    ]:
        with pytest.raises(error, match=message):
            call()


def test_the_example_in_the_docs_runs():
    page = (Path(__file__).parents[3] / "docs/general.md").read_text()
    exec(re.findall(r"```python\n(.*?)```", page, re.S)[0])


def test_nothing_optional_is_imported_unasked():
    program = (
        "import sys, denseblocks\n"
        "assert 'denseblocks.general' not in sys.modules\n"
        "from denseblocks import general\n"
        "assert not {'scipy.optimize', 'networkx'} & set(sys.modules)\n"
    )
    subprocess.run([sys.executable, "-c", program], check=True)
