import random

import numpy as np
import pytest

from ringwatch.detect.kernels.peeling import densest, trim_to_core
from ringwatch.detect.search.blocks import side_of


@pytest.mark.parametrize("seed", range(30))
def test_peeling_matches_plain_python(seed):
    rng = random.Random(seed)
    edges = sorted({(rng.randrange(15), rng.randrange(12)) for _ in range(rng.randint(20, 90))})
    sides = [side_of(np.array(ends, np.int32))[0] for ends in zip(*edges, strict=True)]
    edges = list(zip(sides[0].ends.tolist(), sides[1].ends.tolist(), strict=True))
    core = edges
    for _ in edges:
        users, products = [u for u, _ in core], [p for _, p in core]
        core = [(u, p) for u, p in core if users.count(u) >= 2 and products.count(p) >= 3]
    alive = np.ones(len(edges), bool)
    trim_to_core(*sides, 2, 3, alive)
    assert [edge for edge, kept in zip(edges, alive, strict=True) if kept] == core

    # Greedy peeling is within a factor of two of the densest block, and so of any core.
    user_count = len(sides[0].starts) - 1
    kept = densest(*sides, np.ones(len(edges), bool), np.zeros(len(sides[1].starts) - 1, np.int64))
    density = sum(kept[u] and kept[user_count + p] for u, p in edges) / kept.sum()
    assert density >= len(edges) / len(kept)
    assert 2 * density >= len(core) / max(len({u for u, _ in core}) + len({p for _, p in core}), 1)
