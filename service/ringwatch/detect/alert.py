"""The alert, as schemas/alert.schema.json describes it."""

from collections.abc import Container
from itertools import compress
from typing import Literal, NotRequired, TypedDict

from ringwatch.settings import RING

SCHEMA_VERSION = 1

MIRRORED, SEARCH_INCOMPLETE, CUT_SHORT = "mirrored", "search_incomplete", "cut_short"
PLACEHOLDER, ERASED = "placeholder", "erased"

Status = Literal["opened", "updated", "closed"]
CloseReason = Literal["expired", "dissolved", "merged"]


class Period(TypedDict):
    start: str
    end: str


class Ratings(TypedDict):
    count: int
    mean: float | None
    min: float | None
    max: float | None
    most_common: float | None
    agreement: float | None


class ExactBlock(TypedDict):
    model: str
    k: int
    users: list[str]
    products: list[str]
    edges: int
    complete: bool


class Grid(TypedDict):
    """The ring's reviews as columns. Users and products are places in the alert's lists."""

    users: list[int]
    products: list[int]
    times: list[int]
    ratings: list[float | None]


class Timeline(TypedDict):
    start: str
    slot_seconds: float
    ring: list[int]
    others: list[int]


class Evidence(TypedDict):
    # Both are in every new alert, and in none from before stored format 2.
    kind: NotRequired[str]
    signals: NotRequired[dict[str, float]]
    users: list[str]
    products: list[str]
    user_count: int
    product_count: int
    reviews: int
    expected_reviews: float
    density: float
    score: float
    first_review: str
    last_review: str
    window: Period
    ratings: Ratings
    hints: list[str]
    summary: str
    user_shares: list[float]
    product_shares: list[float]
    blocks: list[ExactBlock]
    timeline: Timeline
    grid: Grid


class Alert(Evidence):
    schema_version: int
    ring_id: str
    revision: int
    status: Status
    market: str
    close_reason: CloseReason | None
    merged_into: str | None


def kind_of(alert: Evidence) -> str:
    return alert.get("kind", RING)


def without(alert: Alert, users: Container[str]) -> Alert:
    """The alert with no trace of who these users were. Its counts and its score stay."""
    kept, grid = [user not in users for user in alert["users"]], alert["grid"]
    if all(kept):
        return alert
    moved_to = {old: new for new, old in enumerate(compress(range(len(kept)), kept))}
    rows = [kept[user] for user in grid["users"]]
    return {
        **alert,
        "users": list(compress(alert["users"], kept)),
        "user_shares": list(compress(alert["user_shares"], kept)),
        "hints": list(dict.fromkeys([*alert["hints"], ERASED])),
        "blocks": [it for it in alert["blocks"] if not any(user in users for user in it["users"])],
        "grid": Grid(
            users=[moved_to[user] for user in compress(grid["users"], rows)],
            products=list(compress(grid["products"], rows)),
            times=list(compress(grid["times"], rows)),
            ratings=list(compress(grid["ratings"], rows)),
        ),
    }
