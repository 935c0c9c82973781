"""The largest path forest by HiGHS: limit the degrees, and cut off cycles as they appear.

Each solution is a bound. With its cycles opened and its ends rotated it is also a forest, which
usually meets the bound long before a solution is free of cycles.
"""

import time
from concurrent.futures import wait
from functools import partial
from typing import Any

import numpy as np

from denseblocks.general.graph import Mask
from denseblocks.general.paths.forests import Edge, Instance, SearchProgress, greedy_forest
from denseblocks.general.paths.rotations import NO_LINK, rotate
from denseblocks.kernels.base.adjacency import adjacency_of
from denseblocks.planning.limits import POLL_SECONDS, Control, in_background

# In units of work, for each edge.
_ROTATING, _SOLVING = 2000, 5000


def solve(core: Instance, progress: SearchProgress, seed: int, control: Control) -> None:
    try:
        from scipy import optimize, sparse  # type: ignore[import-untyped]
    except ImportError:
        raise ImportError(
            "this co-path method needs SciPy: pip install 'ringwatch[general]', "
            "or use the treewidth method"
        ) from None
    if progress.complete:
        return
    program = _Program(core, sparse)
    random, count = np.random.default_rng(seed), len(core.edges)
    chosen = np.ones(count, bool)
    while True:
        wanted = progress.upper_bound - len(core.taken)
        rotated = partial(program.forest, chosen, wanted, int(random.integers(2**62)), control)
        progress.offer(core.taken + control.run(rotated))
        if progress.complete:
            return
        control.spend(_SOLVING * count)
        program.cut_cycles(chosen)
        job = partial(
            optimize.milp,
            -np.ones(count),
            integrality=np.ones(count),
            bounds=(0, 1),
            constraints=(program.rows, 0, program.limits),
            options={"mip_rel_gap": 0, "time_limit": max(control._deadline - time.monotonic(), 0)},
        )
        # SciPy cannot interrupt HiGHS, so a cancellation leaves it to end on its own thread.
        future = in_background(job)
        while not wait([future], POLL_SECONDS).done:
            control.spend(0)
        if not future.result().success:
            control.spend(0)  # its time may have run out
            raise RuntimeError(f"HiGHS failed: {future.result().message}")
        chosen = future.result().x > 0.5
        progress.upper_bound = min(progress.upper_bound, len(core.taken) + int(chosen.sum()))


class _Program:
    """The integer program: a variable for each edge, under `rows @ edges <= limits`."""

    def __init__(self, core: Instance, sparse: Any) -> None:
        self._sparse = sparse
        self._vertices, ends = np.unique(np.array(core.edges).T, return_inverse=True)
        self._ends, size = ends.astype(np.int32, order="C"), len(self._vertices)
        self._graph, _ = adjacency_of(self._ends.ravel(), self._ends[::-1].ravel(), size, size)
        self._room = self.limits = np.array([core.room[at] for at in self._vertices.tolist()])
        self.rows = self._ones(ends.ravel(), np.tile(np.arange(len(core.edges)), 2), size)

    def _ones(self, rows: Any, columns: Any, count: int) -> Any:
        shape = count, self._ends.shape[1]
        return self._sparse.csr_array((np.ones(len(rows)), (rows, columns)), shape)

    def cut_cycles(self, chosen: Mask) -> None:
        """Where these edges join n vertices with a cycle, allow n - 1 edges among them."""
        size, (first, second) = len(self._vertices), self._ends
        joined = self._sparse.csr_array((chosen[chosen], self._ends[:, chosen]), (size, size))
        count, labels = self._sparse.csgraph.connected_components(joined, directed=False)
        sizes = np.bincount(labels)
        cyclic = np.bincount(labels[first[chosen]], minlength=count) >= sizes
        inside = np.flatnonzero(labels[first] == labels[second])
        cuts = self._ones(labels[first[inside]], inside, count)[cyclic]
        self.rows = self._sparse.vstack([self.rows, cuts])
        self.limits = np.concatenate([self.limits, sizes[cyclic] - 1])

    def forest(self, chosen: Mask, wanted: int, seed: int, control: Control) -> list[Edge]:
        """A forest made from these edges, and lengthened towards `wanted`."""
        order = self._ends.T[np.argsort(~chosen, kind="stable")]
        forest = greedy_forest(order.tolist(), dict(enumerate(self._room.tolist())))
        links = np.full((len(self._vertices), 2), NO_LINK)
        for edge in forest:
            for end, other in (edge, edge[::-1]):
                links[end, int(links[end, 0] != NO_LINK)] = other
        work = _ROTATING * len(order)
        rotate(self._graph, self._room, links, wanted - len(forest), work, seed, control.shared)
        first, slot = np.nonzero(links > np.arange(len(links))[:, None])
        ends = self._vertices[first].tolist(), self._vertices[links[first, slot]].tolist()
        return list(zip(*ends, strict=True))
