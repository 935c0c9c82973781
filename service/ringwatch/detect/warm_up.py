"""Compiles or loads every kernel ahead of the first real search."""

from denseblocks.precompile import Compilation, plan_compilation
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
    """Plan the compilation of the engines' kernels, and of the detector's if `detecting`.

    With `deferring`, the search over both sides is compiled only when it is first needed.
    """
    return plan_compilation(__package__ if detecting else None, defer_two_sided=deferring)


def is_compiled() -> bool:
    """Whether every kernel is in the cache on disk."""
    return not compilation().is_needed


def warm_up() -> None:
    """Compile the kernels that are not cached, and load them all by scanning a tiny market."""
    with compilation() as work:
        work.wait()
    lone = [Review(n * DAY // 10, f"u{n}", f"p{n}", 3, False, "") for n in range(400)]
    pairs = [(f"a{user}", f"b{product}") for user in range(8) for product in range(6)][4:]
    ring = [Review(10 * DAY, user, product, 5, False, "") for user, product in pairs]
    list(Backtest(Detection(history=0), Allowlist()).run(sorted(lone + ring)))
