"""Why an alert was raised: the parts of its score, in plain words and as signed bars."""

from collections.abc import Mapping
from typing import Any, NamedTuple

# A signal's label, what it says above 0, and what it says below 0.
_WORDS = {
    "overlap": (
        "Overlap",
        "The accounts share more products than activity and popularity explain.",
        "The accounts share no more products than such accounts usually do.",
    ),
    "relatedness": (
        "Relatedness",
        "",
        "Honest people may share these products anyway, as in a series or a town.",
    ),
    "timing": (
        "Timing",
        "These reviews crowd together in time, unlike others of the same product.",
        "These reviews are spread in time like others of the same product.",
    ),
    "ratings": (
        "Ratings",
        "These ratings agree, against what others give the same product.",
        "These ratings are like those that honest reviewers give.",
    ),
    "account_age": (
        "Account age",
        "The accounts are newer or less used than other reviewers of the same product.",
        "The accounts are as established as other reviewers of the same product.",
    ),
    "volume": (
        "Volume",
        "There are more reviews at once than the product's own past or a sale explains.",
        "The product's own past explains this many reviews.",
    ),
    "popularity": ("Popularity", "", "The reviews came as in a launch or a sale."),
    "selection": (
        "Selection",
        "The starting score of any group, less a penalty for its size.",
        "The penalty for picking this group out of a whole market.",
    ),
}
_SILENT = "No evidence either way."


class Bar(NamedTuple):
    label: str
    meaning: str
    nats: float
    left: float  # these two are percentages of the chart's width
    width: float


class Chart(NamedTuple):
    bars: list[Bar]
    zero: float


def chart_of(alert: Mapping[str, Any]) -> Chart | None:
    """Strongest first. An alert of an earlier release has no signals."""
    if not (given := alert.get("signals")):
        return None
    signals = {name: round(nats, 1) for name, nats in given.items()}
    low, high = min(0, *signals.values()), max(0, *signals.values())
    unit, bars = 100 / (high - low or 1), []
    for name, nats in sorted(signals.items(), key=lambda signal: -signal[1]):
        label, above, below = _WORDS.get(name, (name.replace("_", " "), "", ""))
        meaning = above if nats > 0 else below if nats < 0 else _SILENT
        bars.append(Bar(label, meaning, nats, (min(nats, 0) - low) * unit, abs(nats) * unit))
    return Chart(bars, -low * unit)
