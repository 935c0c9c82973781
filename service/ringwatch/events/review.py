"""A review, a batch of them, and the reasons for refusing one."""

from collections.abc import Sequence
from enum import StrEnum
from typing import Any, NamedTuple

from ringwatch.units import iso_text

DEFAULT_MARKET = "default"
REVIEWS_UNTIL = "reviews_until"
"""The key by which an erasure gives its own date."""


class Review(NamedTuple):
    time: int
    user: str
    product: str  # the parent, where there is one
    rating: float | None
    deleted: bool
    market: str
    created: int | None = None  # when the account was opened
    variant: str | None = None  # the product as it was named, where a parent stands in for it
    order: int | None = None  # of a table's change: when it happened, which ranks a row's changes

    def message(self) -> dict[str, Any]:
        """The review as it is written on the topic."""
        message: dict[str, Any] = {
            "user_id": self.user,
            "product_id": self.variant or self.product,
            "timestamp": iso_text(self.time),
        }
        if self.variant:
            message["parent_id"] = self.product
        if self.rating is not None:
            message["rating"] = self.rating
        if self.market != DEFAULT_MARKET:
            message["market"] = self.market
        if self.deleted:
            message["action"] = "delete"
        if self.created is not None:
            message["account_created"] = iso_text(self.created)
        return message


class Batch(NamedTuple):
    """Reviews of one market, as columns."""

    times: Sequence[int]
    users: Sequence[str]
    products: Sequence[str]
    ratings: Sequence[float | None]
    deleted: Sequence[bool]
    created: Sequence[int | None]
    variants: Sequence[str | None] = ()
    orders: Sequence[int | None] = ()

    @classmethod
    def of(cls, reviews: Sequence[Review]) -> "Batch":
        times, users, products, ratings, deleted, _, *optional = zip(*reviews, strict=True)
        return cls(times, users, products, ratings, deleted, *optional)


class Erasure(NamedTuple):
    """A request to forget a user."""

    time: int  # when it was sent, unless it is dated
    user: str
    market: str | None  # None for every market
    dated: bool = False  # it gave its own time, and leaves the user's later reviews alone

    def message(self) -> dict[str, str]:
        """The request as written on the topic. Unless it is dated, its time is the record's."""
        message = {"action": "erase", "user_id": self.user}
        if self.market is not None:
            message["market"] = self.market
        if self.dated:
            message[REVIEWS_UNTIL] = iso_text(self.time)
        return message


class Reason(StrEnum):
    """Why a message or a row was rejected. The values appear in rejections and in metrics."""

    EMPTY = "empty"
    TOO_LARGE = "too_large"
    TOO_DEEP = "too_deep"
    NOT_JSON = "not_json"
    NOT_AN_OBJECT = "not_an_object"
    BAD_ROW = "bad_row"
    MISSING_FIELD = "missing_field"
    BAD_ID = "bad_id"
    BAD_TIMESTAMP = "bad_timestamp"
    FUTURE_TIMESTAMP = "future_timestamp"
    BAD_ACTION = "bad_action"
    NEEDS_SCHEMA_REGISTRY = "needs_schema_registry"
    BAD_SCHEMA = "bad_schema"
    UNREADABLE = "unreadable"
    LATE = "late"
    TOO_MANY_MARKETS = "too_many_markets"


class RejectedError(Exception):
    """A message or a row that is no review, with a reason and a sentence for the user."""

    def __init__(self, reason: Reason, detail: str) -> None:
        super().__init__(detail)
        self.reason, self.detail = reason, detail


def quoted(value: object) -> str:
    """A user's value for a message: short, and with no control character left in it."""
    if isinstance(value, dict | list):
        return "an object" if isinstance(value, dict) else "a list"
    text = repr(value[:60] if isinstance(value, str) else value)
    return text if len(text) <= 60 else text[:57] + "..."
