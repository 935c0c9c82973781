"""Compiles or loads every kernel ahead of the first real search."""

from typing import Any

from denseblocks.kernels.base.adjacency import adjacency_of
from denseblocks.kernels.base.ahead import Compilation
from denseblocks.kernels.base.jit import KERNELS
from denseblocks.kernels.inclusion_exclusion import search_anchors
from denseblocks.kernels.reduce.cores import core_of
from denseblocks.kernels.reduce.greedy import greedy_rows
from denseblocks.kernels.two_sided.search import two_sided
from ringwatch.detect.backtest import Backtest
from ringwatch.detect.markets import Allowlist
from ringwatch.events.review import Review
from ringwatch.settings import Detection
from ringwatch.units import DAY

FIRST_RUN_NOTICE = (
    "First run: compiling the search engines, which takes up to half a minute. "
    "Later runs reuse the result."
)


def compilation(detecting: bool = True, deferring: bool = False) -> Compilation:
    """Of the engines' searches, and if `detecting`, of every kernel of the detector's own."""
    kernels: list[Any] = [core_of, greedy_rows, adjacency_of]
    if detecting:
        kernels += [it for it in KERNELS if it.__module__.startswith(f"{__package__}.")]
    if deferring:
        return Compilation([search_anchors, *kernels], [two_sided])
    return Compilation([search_anchors, two_sided.kernel, *kernels])


def is_compiled() -> bool:
    return not compilation().is_needed


def warm_up() -> None:
    with compilation() as work:
        work.wait()
    lone = [Review(n * DAY // 10, f"u{n}", f"p{n}", 3, False, "") for n in range(400)]
    pairs = [(f"a{user}", f"b{product}") for user in range(8) for product in range(6)][4:]
    ring = [Review(10 * DAY, user, product, 5, False, "") for user, product in pairs]
    list(Backtest(Detection(history=0), Allowlist()).run(sorted(lone + ring)))
