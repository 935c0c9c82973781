"""Compiles or loads every kernel ahead of the first real search."""

from denseblocks.kernels.base.cache import is_cached
from denseblocks.kernels.inclusion_exclusion import search_anchors
from ringwatch.detect.backtest import Backtest
from ringwatch.detect.kernels.peeling import densest
from ringwatch.detect.markets import Allowlist
from ringwatch.events.review import Review
from ringwatch.settings import Detection
from ringwatch.units import DAY

FIRST_RUN_NOTICE = (
    "First run: compiling the search engines, which takes up to a minute. "
    "Later runs reuse the result."
)


def is_compiled() -> bool:
    return is_cached(search_anchors) and is_cached(densest)


def warm_up() -> None:
    lone = [Review(n * DAY // 10, f"u{n}", f"p{n}", 3, False, "") for n in range(400)]
    pairs = [(f"a{user}", f"b{product}") for user in range(8) for product in range(6)][4:]
    ring = [Review(10 * DAY, user, product, 5, False, "") for user, product in pairs]
    list(Backtest(Detection(history=0), Allowlist()).run(sorted(lone + ring)))
