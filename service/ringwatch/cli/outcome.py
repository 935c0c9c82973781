"""The lines that end a run: what it read, what it found, and why that may be nothing."""

import math
from collections import Counter
from collections.abc import Sequence

from ringwatch.events.review import DEFAULT_MARKET
from ringwatch.files.checks.census import Census
from ringwatch.report.terminal import some_of
from ringwatch.settings import KINDS, Detection
from ringwatch.text import counted
from ringwatch.units import iso_text


def census_line(census: Census) -> str:
    line = (
        f"Reviews: {census.reviews:,}. Users: {len(census.users):,}. "
        f"Products: {len(census.products):,}. Markets: {census.markets:,}."
    )
    if census.deletions:
        line += f" Deletions among them: {census.deletions:,}."
    if census.reviews:
        line += f"\nDates: {iso_text(census.first)[:10]} to {iso_text(census.last)[:10]}."
    return line


def tally_line(searches: int, opened: Counter[str], detection: Detection) -> str:
    kinds = [kind for kind in KINDS if kind in detection.kinds or opened[kind]]
    return f"Searches: {searches:,}." + "".join(f" {it.title()}s: {opened[it]:,}." for it in kinds)


def why_no_ring(
    census: Census,
    detection: Detection,
    nearest: tuple[str, Sequence[str], Sequence[str], float] | None = None,
) -> str:
    """`nearest` is the market, users, products and score of the best group that fell short."""
    if nearest:
        return _nearest_line(*nearest, detection.threshold)
    if obstacle := _obstacle(census, detection):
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


def _obstacle(census: Census, detection: Detection) -> str:
    if census.deletions == census.reviews:
        return "every row is a deletion" if census.reviews else "there are no reviews"
    where = " in one market" * (census.markets > 1)
    for noun, side, least in (
        ("user", census.users, detection.min_users),
        ("product", census.products, detection.min_products),
    ):
        needed = f"and --min-{noun}s is {least}"
        if len(side) < least:
            return f"the reviews have only {counted(len(side), noun)}, {needed}"
        if not side.returning:
            return f"no {noun} has two reviews{where}"
        if side.returning < least:
            return f"only {counted(side.returning, noun)} had two reviews or more{where}, {needed}"
    return ""
