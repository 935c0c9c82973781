"""The dissertation's co-path algorithm (Algorithm 2): branch on high degrees, then Cut&Count.

It finds the optimum, where the original decides one size. Its kernel is only cited there, and
peeling the leaves stands in for it.
"""

from collections import Counter
from collections.abc import Iterator
from itertools import combinations
from math import comb

import numpy as np

from denseblocks.general.paths.cut_and_count import FIELD_SIZE, Trial
from denseblocks.general.paths.decomposition import Decomposition, decompose
from denseblocks.general.paths.forests import (
    Instance,
    SearchProgress,
    greedy_forest,
    without_leaves,
)
from denseblocks.planning.limits import Control

HIGH_DEGREE = 11
MOST_BRANCHES = 200
_ERROR = 1e-6


def solve(core: Instance, progress: SearchProgress, seed: int, control: Control) -> None:
    random = np.random.default_rng(seed)

    def search() -> None:
        for branch, tree in _narrow_instances(core, 1, progress, control):
            _repeat(branch, tree, progress, random, control)
        progress.upper_bound = len(progress.forest)

    control.run(search)


def _narrow_instances(
    core: Instance, branches: int, progress: SearchProgress, control: Control
) -> Iterator[tuple[Instance, Decomposition]]:
    """Algorithm 1: branch on the edges that a vertex of high degree keeps.

    A branching costs more than the width that it saves, so only what is too wide is branched on.
    """
    if not core.edges:
        progress.offer(core.taken)
    if min(core.upper_bound, progress.upper_bound) <= len(progress.forest):
        return
    if tree := decompose(core, control):
        yield core, tree
        return
    [(hub, degree)] = Counter(vertex for edge in core.edges for vertex in edge).most_common(1)
    branches *= comb(degree, core.room[hub])
    if degree < HIGH_DEGREE or branches > MOST_BRANCHES:
        raise ValueError("the graph is too wide for the treewidth method: use auto")
    others = [edge for edge in core.edges if hub not in edge]
    for staying in combinations([edge for edge in core.edges if hub in edge], core.room[hub]):
        branch = without_leaves([*others, *staying], core.room)
        branch.taken.extend(core.taken)
        yield from _narrow_instances(branch, branches, progress, control)


def _repeat(
    core: Instance,
    tree: Decomposition,
    progress: SearchProgress,
    random: np.random.Generator,
    control: Control,
) -> None:
    """Only a miss in the one branch that holds the optimum matters, so chances do not add up."""
    chance, certain = 1.0, 0
    while chance >= _ERROR or len(progress.forest) < certain:
        trial = Trial(tree, random, control)
        chance *= len(core.room) / FIELD_SIZE
        certain = max(certain, len(core.taken) + trial.size)
        if len(core.taken) + trial.size > len(progress.forest):
            # An unlucky zero leaves spare edges. They are dropped here, and the loop tries again.
            needed = (core.edges[edge] for edge in trial.needed_edges())
            progress.offer(core.taken + greedy_forest(needed, core.room))
