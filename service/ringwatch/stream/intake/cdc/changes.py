"""Reads one message in any form: plain, in Kafka Connect's envelope, or a Debezium change."""

from collections import OrderedDict
from enum import StrEnum

from ringwatch.events.decoding import decode
from ringwatch.events.placeholders import is_placeholder
from ringwatch.events.review import REVIEWS_UNTIL, Erasure, Reason, RejectedError, Review, quoted
from ringwatch.events.row_parser import (
    CLOCK_SKEW,
    DELETED,
    OPERATION,
    ErasureError,
    RoundedIdError,
    RowParser,
    is_true,
)
from ringwatch.events.times import parse_time
from ringwatch.stream.intake.cdc.change_order import Change, ChangeOrder
from ringwatch.stream.intake.cdc.connect import ConnectEnvelopes, Decode, Payload, row_in
from ringwatch.stream.intake.cdc.flattened import RowKeys
from ringwatch.stream.intake.cdc.logical_types import scaled_decimal

_CREATE, _SNAPSHOT, _UPDATE, _DELETE, _TRUNCATE, _MESSAGE = "crudtm"
_TOMBSTONES_AWAITED = 50_000
_MONGODB = "mongodb"
_WHOLE_ROWS = {
    "postgresql": "set the table's REPLICA IDENTITY to FULL",
    "mysql": "set the server's binlog_row_image to FULL",
    "mariadb": "set the server's binlog_row_image to FULL",
    "oracle": "turn on supplemental logging of all the table's columns",
    _MONGODB: "enable the collection's changeStreamPreAndPostImages, and set the connector's "
    "capture.mode to change_streams_update_full_with_pre_image",
}
"""How to have each connector send a changed row whole."""
_WHOLE_ROWS_ANYWHERE = (
    "have the database log whole rows, as PostgreSQL's REPLICA IDENTITY FULL does"
)
NO_TIME_COLUMN = (
    "A table's rows have no timestamp, so each is dated when it was sent, and a snapshot looks "
    "like one burst: name the column with --fields timestamp=NAME"
)
BARE_TOMBSTONE = (
    "A tombstone came without the deleted row, and its key names no user and product, so no review "
    "was removed. If rows are flattened, set delete.tombstone.handling.mode=rewrite"
)


class Ignored(StrEnum):
    """The kinds of message that are valid and change no review. The values label a metric."""

    TOMBSTONE = "tombstone"
    NOTICE = "notice"


Event = Review | Erasure | Ignored | RejectedError


class MessageReader:
    """Reads messages one at a time, in the order in which they were sent.

    Args:
        parser: Parses the row in a message.
        decode: Turns a value's bytes into a record.
        decode_key: Does the same for a key.
    """

    def __init__(
        self, parser: RowParser, decode: Decode = decode, decode_key: Decode = decode
    ) -> None:
        self._parser, self._order = parser, ChangeOrder()
        self._opened = ConnectEnvelopes(decode, parser.names_a_user).opened
        self._opened_key = ConnectEnvelopes(decode_key, parser.names_a_user).opened
        self.row_keys = RowKeys(parser.parsing.fields)
        """A message with one of these is a table's row, however plain it looks."""
        self._deleted_rows: OrderedDict[int, None] = OrderedDict()
        self.warnings: set[str] = set()

    def read(self, key: bytes | None, value: bytes | None, sent: int) -> list[Event]:
        """What a message means. `sent` is its Kafka timestamp, in microseconds.

        Returns:
            One event, or two for an update that moves a review to another user or product.
        """
        try:
            if value is None and key is not None:
                return [self._tombstone(key, sent)]
            try:
                return self._events(self._opened(value, False), key, sent)
            except RoundedIdError:
                return self._events(self._opened(value, True), key, sent)
        except ErasureError as request:
            return [self._erasure(request, sent)]
        except RejectedError as error:
            return [error.with_traceback(None)]

    def _erasure(self, request: ErasureError, sent: int) -> Event:
        time = sent if 0 < sent <= self._parser.now + CLOCK_SKEW else self._parser.now
        if request.until is None:
            return Erasure(time, request.user, request.market)
        try:
            until = parse_time(request.until, "auto")
        except RejectedError:
            detail = f"{REVIEWS_UNTIL} is {quoted(request.until)}, and not a time in ISO 8601"
            return RejectedError(Reason.BAD_TIMESTAMP, detail)
        # A date ahead of the request is no reason to spare a review, nor to drop the next ones.
        return Erasure(max(min(until, time), 0), request.user, request.market, until <= time)

    def _events(self, payload: Payload | None, key: bytes | None, sent: int) -> list[Event]:
        if payload is None:
            return [self._tombstone(key, sent)]
        if self._parser.names_a_user(payload):
            return self._flat(payload, key, sent)
        if "op" in payload and ("after" in payload or "before" in payload or "source" in payload):
            source = payload.get("source")
            connector = source.get("connector", "") if type(source) is dict else ""
            change = Change(self._seen_at(payload, sent), hash(key), str(connector))
            return self._envelope(payload, change)
        if _is_notice(payload):
            return [Ignored.NOTICE]
        return [self._parser.parse(payload, sent)]

    def _flat(self, record: Payload, key: bytes | None, sent: int) -> list[Event]:
        """A plain review, or a row that Debezium has flattened."""
        if (deleted := record.get(DELETED)) is not None:
            op = _DELETE if is_true(deleted) else record.get(OPERATION, _CREATE)
        elif (op := record.get(OPERATION)) is None:
            if key not in self.row_keys:
                return [self._parser.parse(record, sent)]
            op = _UPDATE
        return self._change(op, None, record, Change(sent, hash(key)))

    def _seen_at(self, envelope: Payload, sent: int) -> int:
        """The connector's clock. The database's gives one time to a whole transaction."""
        for name, unit in (("ts_us", 1), ("ts_ms", 1000)):
            count = envelope.get(name)
            if type(count) is int and 0 < count * unit <= self._parser.now + CLOCK_SKEW:
                return count * unit
        return sent

    def _envelope(self, envelope: Payload, change: Change) -> list[Event]:
        op, before, after = envelope["op"], envelope.get("before"), envelope.get("after")
        if op == _MESSAGE:
            return [Ignored.NOTICE]
        if op == _TRUNCATE:
            detail = "the table was truncated, which names no rows: its reviews stay until they age"
            raise RejectedError(Reason.BAD_ACTION, detail)
        if op not in (_CREATE, _SNAPSHOT, _UPDATE, _DELETE):
            raise RejectedError(Reason.BAD_ACTION, f"op is c, r, u or d, not {quoted(op)}")
        if op == _DELETE:
            return self._change(
                op, None, {} if before is None else row_in(before, "before"), change
            )
        if after is None and op == _UPDATE and change.connector == _MONGODB:
            detail = f"an update came without its document: {_WHOLE_ROWS[_MONGODB]}"
            raise RejectedError(Reason.NOT_AN_OBJECT, detail)
        before = row_in(before, "before") if before and op == _UPDATE else None
        return self._change(op, before, row_in(after, "after"), change)

    def _change(self, op: str, before: Payload | None, row: Payload, change: Change) -> list[Event]:
        if op == _DELETE:
            self._deleted_rows[change.row] = None
            if len(self._deleted_rows) > _TOMBSTONES_AWAITED:
                self._deleted_rows.popitem(last=False)
            try:
                return [self._deletion(self._former(row, change), change)]
            except ErasureError:  # a request was cleared from its table
                return [Ignored.NOTICE]
        try:
            old = self._former(before, change) if before else None
        except RoundedIdError:
            raise
        except RejectedError:
            old = None
        try:
            new = self._review(row, change)
        except RejectedError as error:
            # A review goes when its author is set to null.
            if not old or error.reason != Reason.MISSING_FIELD:
                raise
            return [self._deletion(old, change), error.with_traceback(None)]
        # A change supersedes only what is dated no later, so an earlier time needs a deletion too.
        if old and (_subject_of(old) != _subject_of(new) or new.time < old.time < change.at):
            return [self._deletion(old, change), self._order.ordered(new, change, True)]
        return [self._order.ordered(new, change, op != _UPDATE)]

    def _review(self, row: Payload, change: Change) -> Review:
        for name, value in row.items():
            if type(value) is dict and value.keys() == {"scale", "value"}:
                row[name] = scaled_decimal(value)
        review = self._parser.parse(row, change.at, is_row=True)
        if review.time is change.at:  # the default itself, and not a time that equals it
            self.warnings.add(NO_TIME_COLUMN)
        return review

    def _former(self, row: Payload, change: Change) -> Review:
        """If the database logs only the key, Debezium fills the other columns with zeros."""
        try:
            review = self._review(row, change)
            blanks = is_placeholder(review.user) + is_placeholder(review.product)
            if blanks + (review.time == 0) < 2:
                return review._replace(time=review.time or change.at)
        except RejectedError as error:
            if error.reason != Reason.MISSING_FIELD:
                raise
        advice = _WHOLE_ROWS.get(change.connector, _WHOLE_ROWS_ANYWHERE)
        detail = f"a deleted row came without its user or product: {advice}"
        raise RejectedError(Reason.MISSING_FIELD, detail)

    def _deletion(self, review: Review, change: Change) -> Review:
        return self._order.ordered(review._replace(deleted=True), change, False)

    def _tombstone(self, key: bytes | None, sent: int) -> Event:
        if self._deleted_rows.pop(hash(key), True) is None:
            return Ignored.TOMBSTONE
        try:
            row = self._opened_key(key, True) or {}
        except RejectedError:
            raise RejectedError(Reason.EMPTY, "the message is empty") from None
        try:
            review = self._parser.parse(row, sent, is_row=True)
        except RejectedError:
            self.warnings.add(BARE_TOMBSTONE)
            return Ignored.TOMBSTONE
        return self._deletion(review, Change(sent, hash(key)))


def _subject_of(review: Review) -> tuple[str | None, ...]:
    return review.market, review.user, review.product, review.variant


def _is_notice(record: Payload) -> bool:
    """A heartbeat, the edge of a transaction, or a change of the table's definition."""
    return (
        record.keys() - {DELETED} == {"ts_ms"}
        or (record.get("status") in ("BEGIN", "END") and "id" in record)
        or ("source" in record and "tableChanges" in record)
    )
