import random

import pytest

from denseblocks.kernels.models.rules import biplex_model, defective_model
from denseblocks.planning.limits import Control
from denseblocks.planning.query import Query
from denseblocks.planning.views import base_core, common_neighbour_core
from support.brute_force import SEARCHES, graph_of, random_edges, sizes_for


def edges_left(edges, model, *sizes):
    """The edges of the core, and those that the reduction keeps."""
    graph, control = graph_of(edges), Control(None, None, None)
    core = base_core(graph, Query(model, *sizes, method=0), control)
    left_ids, right_ids = graph._ids
    return [
        {
            (left_ids[view.rows.ids[row]], right_ids[view.columns.ids[column]])
            for row in range(len(view.rows.ids))
            for column in view.rows.targets[view.rows.starts[row] : view.rows.starts[row + 1]]
        }
        for view in (core, common_neighbour_core(core, *sizes, model, control))
    ]


@pytest.mark.parametrize("defective", [False, True])
def test_every_edge_of_a_block_stays(defective):
    reduced = 0
    for seed in range(150):
        rng = random.Random(seed)
        edges, k = random_edges(rng, 25, 25, rng.uniform(0.2, 0.45)), rng.randint(0, 1)
        sizes = sizes_for(rng, k, defective, spread=3)
        blocks = SEARCHES[defective](graph_of(edges), k, *sizes, 1000).blocks
        model = defective_model(k) if defective else biplex_model(k)
        core, kept = edges_left(edges, model, *sizes)
        in_blocks = {(u, v) for block in blocks for u in block.left for v in block.right}
        assert in_blocks & set(edges) <= kept <= core, seed
        reduced += bool(blocks) and kept < core
    assert reduced > 10


def test_a_regular_graph_that_peeling_cannot_touch_is_reduced_to_its_block():
    block = [(u, v) for u in range(100, 104) for v in range(100, 104)]
    # No two of these rows share more than one column.
    plane = [(u, (u + step) % 21) for u in range(21) for step in (0, 1, 4, 14, 16)]
    edges = block + plane + [(100, 0), (0, 100)]
    assert edges_left(edges, biplex_model(1), 4, 4) == [set(edges), set(block)]
