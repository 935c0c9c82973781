"""Precision, recall and time to detection of a run's alerts."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from statistics import median

from ringwatch.detect.alert import Alert
from ringwatch.lab.simulation import PlantedRing
from ringwatch.units import DAY, SECOND, iso_time

Figures = dict[str, float | None]
_Member = tuple[str, str, str]  # market, kind, id


@dataclass
class _Reported:
    members: set[_Member] = field(default_factory=set)
    """Everyone that the ring's id has ever named."""
    opened: int = 0


def against_truth(alerts: Iterable[Alert], truth: Sequence[PlantedRing]) -> Figures:
    """A ring is found when a reported ring lies mostly inside it."""
    reported: dict[str, _Reported] = {}
    for alert in alerts:
        ring = reported.setdefault(alert["ring_id"], _Reported(opened=_time_of(alert)))
        ring.members |= _members(alert)
    planted = [_members(ring) for ring in truth]
    delays: list[int] = []
    matched: set[str] = set()
    for real, members in zip(truth, planted, strict=True):
        inside = {
            ring_id: ring.opened
            for ring_id, ring in reported.items()
            if 2 * len(ring.members & members) > len(ring.members)
        }
        matched |= inside.keys()
        if inside:
            delays.append(min(inside.values()) - iso_time(real["first_review"]))
    flagged = set().union(*(ring.members for ring in reported.values()))
    guilty = set().union(*planted)
    return {
        "rings_planted": len(truth),
        "rings_found": len(delays),
        "false_rings": len(reported) - len(matched),
        "flagged": len(flagged),
        **_figures(len(flagged & guilty), len(flagged), len(guilty), delays),
    }


def against_labels(alerts: Iterable[Alert], labels: dict[str, bool], rest_honest: bool) -> Figures:
    """Scores users alone. A delay runs from the user's first review in the ring."""
    delays: dict[str, int] = {}
    for alert in alerts:
        firsts: dict[int, int] = {}
        for place, second in zip(alert["grid"]["users"], alert["grid"]["times"], strict=True):
            firsts[place] = min(firsts.get(place, second), second)
        for place, user in enumerate(alert["users"]):
            first = firsts[place] * SECOND if place in firsts else iso_time(alert["first_review"])
            delays.setdefault(user, _time_of(alert) - first)
    judged = [user for user in delays if rest_honest or user in labels]
    caught = [delays[user] for user in judged if labels.get(user)]
    return {
        "flagged": len(delays),
        "flagged_and_labelled": len(judged),
        **_figures(len(caught), len(judged), sum(labels.values()), caught),
    }


def _figures(right: int, flagged: int, guilty: int, delays: list[int]) -> Figures:
    def share(part: int, whole: int) -> float | None:
        return round(part / whole, 4) if whole else None

    return {
        "precision": share(right, flagged),
        "recall": share(right, guilty),
        "f1": share(2 * right, flagged + guilty),
        "median_days_to_detection": round(median(delays) / DAY, 2) if delays else None,
        "longest_days_to_detection": round(max(delays) / DAY, 2) if delays else None,
    }


def _members(ring: Alert | PlantedRing) -> set[_Member]:
    users = {(ring["market"], "user", user) for user in ring["users"]}
    return users | {(ring["market"], "product", product) for product in ring["products"]}


def _time_of(alert: Alert) -> int:
    return iso_time(alert["window"]["end"])
