"""The model: a review and the table of its fields, an erasure, and the reasons to reject either.

`Review` is that table. The Arrow schema, the names that `--fields` takes, the optional arrays of
the detector and the optional columns of a stored record are all made from its annotations.
"""

from enum import Enum, StrEnum, auto
from typing import Annotated, Any, NamedTuple, get_type_hints

from ringwatch.units import iso_text

DEFAULT_MARKET = "default"
REVIEWS_UNTIL = "reviews_until"
"""The key by which an erasure gives its own date."""


class Kind(Enum):
    """The type of a field's values, and how the detector keeps them if the field is optional."""

    ID = auto()
    """Text. An optional one is parsed as any id is, and kept whole."""
    DIGEST = auto()
    """Text of which only a CRC-32 is kept."""
    TIME = auto()
    """Microseconds since 1970."""
    RATING = auto()
    FLAG = auto()
    HASHES = auto()
    """Pairs of a name and a 64-bit hash other than 0. Each name gets an array, `KEY.NAME`."""


class Field(NamedTuple):
    """What the readers, the detector and the stored records need to know about one field."""

    kind: Kind
    input_name: str = ""
    """Its name in a message and in `--fields`, if the input gives it."""
    key: str = ""
    """For an optional field, the name of its array. It is stored, so it can never change."""


class Review(NamedTuple):
    """One post or deletion by a user, about a product. A new field goes last, with a `key`."""

    time: Annotated[int, Field(Kind.TIME, "timestamp")]
    user: Annotated[str, Field(Kind.ID, "user_id")]
    product: Annotated[str, Field(Kind.ID, "product_id")]
    """The parent, where there is one."""
    rating: Annotated[float | None, Field(Kind.RATING, "rating")]
    deleted: Annotated[bool, Field(Kind.FLAG, "action")]
    market: Annotated[str, Field(Kind.ID, "market")]
    created: Annotated[int | None, Field(Kind.TIME, "account_created")] = None
    """When the user's account was opened."""
    variant: Annotated[str | None, Field(Kind.DIGEST, "parent_id", key="variants")] = None
    """The `product_id` as it was given, where a parent stands in for it."""
    order: Annotated[int | None, Field(Kind.TIME, key="orders")] = None
    """When a change to a database's row happened, which ranks that row's changes."""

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
        for name, field in OPTIONAL_IDS.items():
            if (value := getattr(self, name)) is not None:
                message[field.input_name] = value
        return message


FIELDS: dict[str, Field] = {
    name: hint.__metadata__[0] for name, hint in get_type_hints(Review, include_extras=True).items()
}
"""Every field, by the name of its attribute, which is also its column in an Arrow table."""
OPTIONAL = {name: field for name, field in FIELDS.items() if field.key}
"""The fields that cost nothing in a market that does not use them."""
OPTIONAL_IDS = {name: field for name, field in OPTIONAL.items() if field.kind is Kind.ID}

_LISTED_FIRST = "user_id", "product_id", "timestamp", "rating", "market", "parent_id"
INPUT_NAMES = tuple(
    dict.fromkeys([*_LISTED_FIRST, *(it.input_name for it in FIELDS.values() if it.input_name)])
)
"""The names of the fields that the input can give, in the order in which messages list them."""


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
