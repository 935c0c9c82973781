import csv
from pathlib import Path

import networkx as nx
import numpy as np
import pytest

from denseblocks import general

KNOWN = Path(__file__).parents[4] / "shared/graphs/general"


@pytest.fixture(scope="session")
def small_graphs():
    """Seeded: sparse, dense, disconnected, bipartite and nearly so, with isolated vertices."""
    random = np.random.default_rng(1)
    graphs = [nx.empty_graph(0), nx.empty_graph(3), nx.complete_graph(6), nx.cycle_graph(7)]
    for number in range(160):
        size = int(random.integers(2, 10))
        groups = random.integers(2, size=size)
        density = random.uniform(0.2, 0.9)
        within, across = [(density, density), (density, 0), (0, density), (0.2, density)][
            number % 4
        ]
        chances = np.where(groups[:, None] == groups, within, across)
        graphs.append(nx.from_numpy_array(np.triu(random.random((size, size)) < chances, 1)))
    return graphs


@pytest.fixture(scope="session")
def known_answers():
    """The graphs and rows of a problem, from the real and generated graphs beside the project."""
    if not KNOWN.exists():
        pytest.skip("../shared/graphs/general is absent")

    def cases(problem):
        with (KNOWN / "answers.tsv").open() as file:
            rows = [
                row for row in csv.DictReader(file, delimiter="\t") if row["problem"] == problem
            ]
        assert rows
        for row in rows:
            edges = np.loadtxt(KNOWN / f"{row['graph']}.tsv.gz", dtype=np.int64)
            yield general.Graph.from_edges(*edges.T), edges, row

    return cases
