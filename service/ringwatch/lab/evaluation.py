"""Precision, recall and time to detection of a run's alerts."""

import math
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from statistics import median

from ringwatch.detect.alert import Alert, kind_of
from ringwatch.lab.simulation import PlantedRing
from ringwatch.settings import KINDS, RING
from ringwatch.units import DAY, SECOND, iso_time

Figures = dict[str, float | None]
_Member = tuple[str, str, str]  # market, kind, id


@dataclass
class _Reported:
    """A ring or surge that a run reported. `opened` is in microseconds."""

    kind: str
    opened: int
    members: set[_Member] = field(default_factory=set)
    """Everyone that the ring's id has ever named."""


def admitted(
    alerts: Iterable[Alert],
    threshold: float = -math.inf,
    kinds: Collection[str] = KINDS,
    min_users: int = 0,
    min_products: int = 0,
) -> Iterator[Alert]:
    """The saved alerts that stricter settings would have sent.

    As in a run, a ring opens with its first alert that meets them, and stays open until it closes.
    """
    open_rings: set[str] = set()
    for alert in alerts:
        ring_id, kind, closes = alert["ring_id"], kind_of(alert), alert.get("status") == "closed"
        opens = (
            not closes
            and alert["score"] >= threshold
            and alert.get("user_count", len(alert["users"])) >= min_users
            and (kind != RING or alert.get("product_count", len(alert["products"])) >= min_products)
        )
        if kind in kinds and (opens or ring_id in open_rings):
            open_rings.add(ring_id)
            yield alert
        if closes:
            open_rings.discard(ring_id)


def against_truth(alerts: Iterable[Alert], truth: Sequence[PlantedRing]) -> Figures:
    """Precision, recall and time to detection, against the rings that a simulation planted.

    A ring or surge is found when one reported as that kind lies mostly inside it.

    A report is false when it lies mostly inside nothing planted. So a surge that is really one
    product of a planted ring is neither a find nor false.
    """
    reported: dict[str, _Reported] = {}
    for alert in alerts:
        ring = reported.setdefault(alert["ring_id"], _Reported(kind_of(alert), _time_of(alert)))
        ring.members |= _members(alert)
    planted = [_members(ring) for ring in truth]
    delays: dict[str, list[int]] = defaultdict(list)
    false = dict(reported)
    kinds = [real.get("kind", RING) for real in truth]
    for real, kind, members in zip(truth, kinds, planted, strict=True):
        opened = []
        for ring_id, ring in reported.items():
            if 2 * len(ring.members & members) > len(ring.members):
                false.pop(ring_id, None)
                opened += [ring.opened] * (ring.kind == kind)
        if opened:
            delays[kind].append(min(opened) - iso_time(real["first_review"]))
    counts: Figures = {}
    for kind in KINDS:
        counts[f"{kind}s_planted"] = kinds.count(kind)
        counts[f"{kind}s_found"] = len(delays[kind])
        counts[f"false_{kind}s"] = sum(ring.kind == kind for ring in false.values())
    flagged = set().union(*(ring.members for ring in reported.values()))
    guilty = set().union(*planted)
    return {
        **counts,
        "flagged": len(flagged),
        **_accuracy(len(flagged & guilty), len(flagged), len(guilty)),
        **_speed([delay for some in delays.values() for delay in some]),
    }


def against_labels(alerts: Iterable[Alert], labels: dict[str, bool], rest_honest: bool) -> Figures:
    """Precision, recall and time to detection, against labelled users.

    All named users are scored, and then as `ring_...` only those whom rings name. A delay runs from
    the user's first review in the ring.

    Args:
        alerts: A run's alerts, in order.
        labels: Whether each labelled user is a fraud.
        rest_honest: Whether a user with no label is honest, and not unknown.
    """
    delays: dict[str, int] = {}
    in_rings: set[str] = set()
    for alert in alerts:
        firsts: dict[int, int] = {}
        for index, second in zip(alert["grid"]["users"], alert["grid"]["times"], strict=True):
            firsts[index] = min(firsts.get(index, second), second)
        for index, user in enumerate(alert["users"]):
            first = firsts[index] * SECOND if index in firsts else iso_time(alert["first_review"])
            delays.setdefault(user, _time_of(alert) - first)
        if kind_of(alert) == RING:
            in_rings.update(alert["users"])

    def scored(flagged: Collection[str]) -> Figures:
        judged = [labels.get(user, False) for user in flagged if rest_honest or user in labels]
        return {
            "flagged": len(flagged),
            "flagged_and_labelled": len(judged),
            **_accuracy(sum(judged), len(judged), sum(labels.values())),
        }

    return {
        **scored(delays),
        **_speed([delay for user, delay in delays.items() if labels.get(user)]),
        **{f"ring_{name}": value for name, value in scored(in_rings).items()},
    }


def _accuracy(right: int, flagged: int, guilty: int) -> Figures:
    def share(part: int, whole: int) -> float | None:
        return round(part / whole, 4) if whole else None

    return {
        "precision": share(right, flagged),
        "recall": share(right, guilty),
        "f1": share(2 * right, flagged + guilty),
    }


def _speed(delays: list[int]) -> Figures:
    return {
        "median_days_to_detection": round(median(delays) / DAY, 2) if delays else None,
        "longest_days_to_detection": round(max(delays) / DAY, 2) if delays else None,
    }


def _members(ring: Alert | PlantedRing) -> set[_Member]:
    users = {(ring["market"], "user", user) for user in ring["users"]}
    return users | {(ring["market"], "product", product) for product in ring["products"]}


def _time_of(alert: Alert) -> int:
    return iso_time(alert["window"]["end"])
