"""The lines that end a run: what it read, what it found, and why that may be nothing."""

import math
from collections import Counter
from collections.abc import Sequence

from ringwatch.events.review import DEFAULT_MARKET
from ringwatch.files.checks.statistics import DatasetStatistics
from ringwatch.report.terminal import some_of
from ringwatch.settings import KINDS, Detection
from ringwatch.text import counted
from ringwatch.units import iso_text


def statistics_line(statistics: DatasetStatistics) -> str:
    """The lines that count what was read, and give its dates."""
    line = (
        f"Reviews: {statistics.reviews:,}. Users: {len(statistics.users):,}. "
        f"Products: {len(statistics.products):,}. Markets: {statistics.markets:,}."
    )
    if statistics.deletions:
        line += f" Deletions among them: {statistics.deletions:,}."
    if statistics.reviews:
        line += f"\nDates: {iso_text(statistics.first)[:10]} to {iso_text(statistics.last)[:10]}."
    return line


def tally_line(searches: int, opened: Counter[str], detection: Detection) -> str:
    """The line that counts the searches, and the rings and surges that were `opened`."""
    kinds = [kind for kind in KINDS if kind in detection.kinds or opened[kind]]
    return f"Searches: {searches:,}." + "".join(f" {it.title()}s: {opened[it]:,}." for it in kinds)


def why_no_ring(
    statistics: DatasetStatistics,
    detection: Detection,
    nearest: tuple[str, Sequence[str], Sequence[str], float] | None = None,
) -> str:
    """The line that explains a run with no ring.

    `nearest` is the market, users, products and score of the best group that fell short.
    """
    if nearest:
        return _nearest_line(*nearest, detection.threshold)
    if obstacle := _obstacle(statistics, detection):
        return f"No ring was possible: {obstacle}."
    return (
        f"No group of {detection.min_users} users and {detection.min_products} products reached "
        f"--threshold {detection.threshold:g}."
    )


def _nearest_line(
    market: str, users: Sequence[str], products: Sequence[str], score: float, threshold: float
) -> str:
    where = f" in the market {some_of([market])}" * (market != DEFAULT_MARKET)
    shown = math.floor(10 * score) / 10  # so that 19.97 is not said to be 20
    return (
        f"Nearest to a ring: {counted(len(users), 'user')} on {counted(len(products), 'product')}"
        f"{where}, with a score of {shown:g}, under --threshold {threshold:g}. That is no "
        f"evidence against them.\n  Users: {some_of(users)}\n  Products: {some_of(products)}"
    )


def _obstacle(statistics: DatasetStatistics, detection: Detection) -> str:
    if statistics.deletions == statistics.reviews:
        return "every row is a deletion" if statistics.reviews else "there are no reviews"
    where = " in one market" * (statistics.markets > 1)
    for noun, side, least in (
        ("user", statistics.users, detection.min_users),
        ("product", statistics.products, detection.min_products),
    ):
        needed = f"and --min-{noun}s is {least}"
        if len(side) < least:
            return f"the reviews have only {counted(len(side), noun)}, {needed}"
        if not side.returning:
            return f"no {noun} has two reviews{where}"
        if side.returning < least:
            return f"only {counted(side.returning, noun)} had two reviews or more{where}, {needed}"
    return ""
