"""The sentence in an alert. It holds no user's text."""

from ringwatch.detect.alert import MIRRORED, PLACEHOLDER, CloseReason, Evidence, kind_of
from ringwatch.settings import SURGE
from ringwatch.units import DAY, HOUR, iso_time

_ENDINGS: dict[CloseReason, str] = {
    "expired": "its reviews have left the window",
    "dissolved": "its reviews were deleted or no longer stand out",
    "merged": "it is now part of another alert",
}
_SILENCE = "its market has had no review for the length of a window"


def summary_of(ring: Evidence) -> str:
    expected = ring["expected_reviews"]
    usual = "fewer than 1" if expected < 1 else f"about {expected:,.0f}"
    reviews, within = f"{ring['reviews']:,} reviews", f"within {_duration(ring)}"
    if kind_of(ring) == SURGE:
        products = "One product" if ring["product_count"] == 1 else "Two products"
        sentence = f"{products} got {reviews} {within} from {ring['user_count']:,} similar accounts"
    else:
        products = f"the same {ring['product_count']:,} products"
        sentence = f"{ring['user_count']:,} accounts wrote {reviews} of {products} {within}"
    sentence += f", where {usual} would be expected"
    ratings = ring["ratings"]
    if (ratings["agreement"] or 0) > 0.5:
        sentence += f"; {ratings['agreement']:.0%} of the ratings are {ratings['most_common']:g}"
    if MIRRORED in ring["hints"]:
        sentence += "; the reviews repeat each other, so these may be variants of one product"
    if PLACEHOLDER in ring["hints"]:
        sentence += "; an id here looks like a placeholder, which may stand for many"
    if kind_of(ring) == SURGE:
        sentence += "; any one of these accounts may be genuine"
    return sentence + "."


def closing_summary(ring: Evidence, reason: CloseReason, silent: bool = False) -> str:
    ending = _SILENCE if silent else _ENDINGS[reason]
    if kind_of(ring) == SURGE:
        return f"The surge of {ring['reviews']:,} reviews has closed: {ending}."
    size = f"{ring['user_count']:,} accounts and {ring['product_count']:,} products"
    return f"The ring of {size} has closed: {ending}."


def _duration(ring: Evidence) -> str:
    first, last = iso_time(ring["first_review"]), iso_time(ring["last_review"])
    # Whole dates name days, and both ends count.
    length = last - first + DAY * (first % DAY == last % DAY == 0)
    unit, word = (DAY, "day") if length >= DAY else (HOUR, "hour")
    count = max(-(-length // unit), 1)
    return f"{count:,} {word}{'s' * (count > 1)}"
