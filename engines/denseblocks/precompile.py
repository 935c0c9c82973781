"""Lets Ringwatch compile the searches, and kernels of its own, before their first call."""

from typing import Any

from denseblocks.kernels.base.adjacency import adjacency_of
from denseblocks.kernels.base.ahead import Compilation
from denseblocks.kernels.base.jit import KERNELS
from denseblocks.kernels.inclusion_exclusion import search_anchors
from denseblocks.kernels.reduce.cores import core_of
from denseblocks.kernels.reduce.greedy import greedy_rows
from denseblocks.kernels.two_sided.search import two_sided

__all__ = ["Compilation", "plan_compilation"]


def plan_compilation(package: str | None = None, defer_two_sided: bool = False) -> Compilation:
    """Return a `Compilation` of the bipartite searches' kernels that are not cached yet.

    Args:
        package: Also compile the kernels of this package's modules, as far as they are imported.
        defer_two_sided: Compile the search over both sides only when a search needs it. It is slow
            to compile, and many runs never call it.
    """
    kernels: list[Any] = [core_of, greedy_rows, adjacency_of]
    if package:
        kernels += [it for it in KERNELS if it.__module__.startswith(f"{package}.")]
    if defer_two_sided:
        return Compilation([search_anchors, *kernels], [two_sided])
    return Compilation([search_anchors, two_sided.kernel, *kernels])
