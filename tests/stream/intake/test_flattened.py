"""Rows as Debezium flattens them by default, with nothing but their columns."""

import pytest

from ringwatch.events.row_parser import UNAVAILABLE
from ringwatch.units import DAY
from support.packing import NOW, Intake, Message, events_in, in_connect_envelope, ratings_after

THEN = (NOW // DAY - 3) * DAY
ROW = {"id": 1, "user_id": "u", "product_id": "p", "rating": 5, "timestamp": THEN}
PAIR = {"user_id": "u", "product_id": "p"}


def among_others(count, *messages):
    """Many messages are read by the column, and a few a field at a time."""
    return [*(ROW | {"user_id": f"other-{it}"} for it in range(count)), *messages]


def rating_after(*messages):
    ratings = [ratings_after(Intake().pack(*among_others(it, *messages))) for it in (0, 9, 600)]
    (rating,) = {it.get(("u", "p")) for it in ratings}
    return rating


@pytest.mark.parametrize("key", [{"id": 1}, PAIR, in_connect_envelope({"id": 1}), b"Struct{id=1}"])
def test_under_a_primary_key_the_last_rating_holds(key):
    assert rating_after(Message(ROW, key), Message(ROW | {"rating": 1}, key)) == 1


@pytest.mark.parametrize("key", [None, b"u", b"{", {"user_id": "u"}, {"market": "x"}, b"Struct{}"])
def test_under_any_other_key_a_tie_goes_to_the_higher_rating_as_in_a_scan(key):
    assert rating_after(Message(ROW, key), Message(ROW | {"rating": 1}, key)) == 5


def test_with_no_key_a_row_is_known_by_its_operation_or_its_schema():
    assert rating_after(ROW | {"__op": "c"}, ROW | {"__op": "u", "rating": 1}) == 1
    assert rating_after(ROW | {"__op": "c"}, ROW | {"__op": "d"}) is None
    assert rating_after(*map(in_connect_envelope, (ROW, ROW | {"rating": 1}))) == 1


def test_a_row_comes_back_after_its_tombstone():
    steps = [Message(it, PAIR) for it in (ROW, None, ROW | {"rating": 2})]
    assert (rating_after(*steps[:2]), rating_after(*steps)) == (None, 2)


def test_plain_events_with_keys_of_their_own_still_delete():
    deletion = ROW | {"action": "delete", "timestamp": THEN + 1}
    assert rating_after(Message(ROW, {"event": 1}), Message(deletion, {"event": 2})) is None


def test_a_date_is_a_count_of_days():
    rows = [Message(ROW | {"timestamp": THEN // DAY}, {"id": it}) for it in range(600)]
    assert [it.time for it in events_in(Intake().pack(*rows))] == [THEN] * 600


@pytest.mark.parametrize("others", [9, 600])
@pytest.mark.parametrize("field", ["user_id", "product_id", "parent_id", "market"])
def test_the_placeholder_for_an_unlogged_column_is_no_id(field, others):
    rows = among_others(others, *(ROW | {field: it} for it in UNAVAILABLE))
    reviews, rejections = Intake().read(*({field: "x"} | it for it in rows))
    assert len(reviews) == others and [it.reason for it in rejections] == ["bad_id"] * 2
    assert rejections[0].detail.startswith(f"{field} is Debezium's placeholder")
