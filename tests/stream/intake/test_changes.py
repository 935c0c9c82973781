"""The messages have the forms that Debezium 3.7 wrote for PostgreSQL."""

import itertools
import json
import random

import pytest

from ringwatch.events.arrays import ReviewArrays
from ringwatch.events.review import Erasure, RejectedError, Review
from ringwatch.events.row_parser import RowParser
from ringwatch.settings import Parsing
from ringwatch.stream.intake.cdc.changes import (
    BARE_TOMBSTONE,
    NO_TIME_COLUMN,
    Ignored,
    MessageReader,
)
from ringwatch.units import DAY, SECOND, iso_text
from support.packing import NOW, change, in_connect_envelope, ratings_in, raw
from support.tools import conforms

THEN = (NOW // DAY - 40) * DAY
ROW = {"id": 1, "user_id": 7, "product_id": "p", "rating": 5, "timestamp": THEN}
REVIEW = Review(THEN, "7", "p", 5, False, "default")
CONNECT = "org.apache.kafka.connect.data"


def reader(**settings):
    return MessageReader(RowParser(Parsing(**settings), NOW))


def read(value, key=None, by=None, sent=NOW):
    return (by or reader()).read(raw(key), raw(value), sent)


def alive(outcomes):
    """What a market holds, when the row's time is before its window."""
    return ratings_in(ReviewArrays.of([it]) for it in outcomes if isinstance(it, Review))


def unordered(outcomes):
    return [it._replace(order=None) for it in outcomes]


def test_a_snapshot_and_a_new_row_keep_their_times_in_any_envelope():
    for message in (ROW, change("r", after=ROW), change("c", after=ROW, at=THEN + 5000)):
        assert unordered(read(message) + read(in_connect_envelope(message))) == [REVIEW] * 2
    as_text = json.dumps(ROW | {"user_id": {"$numberLong": "7"}})
    for message in (change("r", after=as_text), ROW | {"__deleted": "false", "__op": "r"}):
        assert unordered(read(message)) == [REVIEW]
    long = read(change("d", before=ROW | {"user_id": 10**25}))
    assert [(it.user, it.deleted) for it in long] == [(str(10**25), True)]


@pytest.mark.parametrize("flattened", [False, True])
@pytest.mark.parametrize("seed", range(30))
def test_a_market_ends_as_the_table_does(seed, flattened):
    """Also when the messages come again, and reach the market in any order."""
    rng, by, row, at, sent = random.Random(seed), reader(), None, NOW - DAY, []
    for _ in range(rng.randrange(1, 9)):
        at += rng.choice([0, 1000, SECOND // 2, SECOND, 600 * SECOND])
        new = ROW | {
            "rating": rng.randrange(1, 4),
            "user_id": 7 if flattened else rng.randrange(7, 9),
        }
        op, new = rng.choice([("u", new), ("d", None)] if row else [("c", new), ("r", new)])
        flat = (new or row) | {"__deleted": json.dumps(op == "d")}
        sent.append((flat if flattened else change(op, row, new, at), at))
        row = new
    again = sent[rng.randrange(len(sent) + 1) :]
    outcomes = [it for message, at in sent + again for it in read(message, {"id": 1}, by, at)]
    rng.shuffle(outcomes)
    assert alive(outcomes) == ({(str(row["user_id"]), "p"): row["rating"]} if row else {})
    assert all(it.time == THEN for it in outcomes)


def test_changes_seconds_apart_need_no_memory():
    steps = [("r", None, ROW), ("u", ROW, ROW | {"rating": 1}), ("d", ROW, None), ("c", None, ROW)]
    outcomes = [read(change(*it, at=NOW + n * SECOND))[0] for n, it in enumerate(steps)]
    ratings = [alive(outcomes[:count]).get(("7", "p")) for count in (1, 2, 3, 4)]
    assert ratings == [5, 1, None, 5]


def after_each(*steps):
    """The rating that holds after each change. They are an hour apart, and no worker reads two."""
    times = itertools.count(NOW - DAY, 3600 * SECOND)
    outcomes = [read(change(*step, at=at)) for step, at in zip(steps, times, strict=False)]
    return [alive(some).get(("7", "p")) for some in itertools.accumulate(outcomes)]


def test_a_second_snapshot_repairs_what_was_missed():
    created, key_only = ("c", None, ROW), {"user_id": 7, "product_id": "p"}
    assert after_each(created, ("d", ROW), ("r", None, ROW)) == [5, None, 5]
    assert after_each(created, ("d", key_only), ("r", None, ROW)) == [5, None, 5]
    assert after_each(created, ("r", None, ROW | {"rating": 1})) == [5, 1]


def test_a_row_that_moves_to_an_earlier_time_can_still_be_deleted():
    earlier = ROW | {"timestamp": THEN - DAY, "rating": 1}
    assert after_each(("c", None, ROW), ("u", ROW, earlier), ("d", earlier)) == [5, 1, None]


def test_an_older_row_of_the_same_pair_leaves_the_newer_alone():
    old = ROW | {"id": 0, "timestamp": THEN - DAY, "rating": 1}
    steps = ("r", None, ROW), ("r", None, old), ("u", old, old | {"rating": 2}), ("d", old)
    assert after_each(*steps) == [5] * 4


def test_a_row_of_one_variant_leaves_its_sibling_alone():
    red, blue, green = (
        ROW | {"parent_id": "p", "product_id": name, "rating": rating}
        for rating, name in enumerate(("red", "blue", "green"), 1)
    )
    steps = ("c", None, red), ("c", None, blue), ("u", blue, green), ("d", green), ("d", red)
    assert after_each(*steps) == [1, 2, 3, 1, None]


def test_a_row_that_gets_a_new_key_stays_whoever_reads_which_half_first():
    halves = (change("d", ROW), {"id": 1}), (change("c", after=ROW), {"id": 2})
    for order, shared in itertools.product(itertools.permutations(halves), (True, False)):
        by = reader() if shared else None
        assert alive([read(*half, by)[0] for half in order]) == {("7", "p"): 5}


def test_updates():
    def after(**columns):
        outcomes = read(change("u", ROW, ROW | columns))
        return alive([REVIEW, *outcomes]), [
            it.reason for it in outcomes if type(it) is RejectedError
        ]

    assert unordered(read(change("u", ROW, ROW | {"helpful": 3}))) == [REVIEW]
    assert after(product_id="q") == ({("7", "q"): 5}, [])
    assert after(action="delete") == ({}, [])
    assert after(user_id=None) == ({}, ["missing_field"])
    assert after(timestamp="never") == ({("7", "p"): 5}, ["bad_timestamp"])
    assert after(timestamp=THEN - DAY, rating=1) == ({("7", "p"): 1}, [])
    moved = read(change("u", ROW, ROW | {"market": "de"}))
    assert [(it.market, it.deleted) for it in moved] == [("default", True), ("de", False)]


def test_a_database_that_logs_only_the_key():
    zeros = {"id": 1, "user_id": 0, "product_id": "", "rating": None, "timestamp": 0}
    for before in (zeros, zeros | {"product_id": 0}, {"id": 1}, None):
        (error,) = read(change("d", before))
        assert error.reason == "missing_field" and "REPLICA IDENTITY" in error.detail
    assert alive([REVIEW, *read(change("d", zeros | {"user_id": 7, "product_id": "p"}))]) == {}
    assert alive([REVIEW, *read(change("u", None, ROW | {"rating": 1}))]) == {("7", "p"): 1}


@pytest.mark.parametrize(
    ("connector", "advice"),
    [
        ("mongodb", "changeStreamPreAndPostImages"),
        ("mysql", "binlog_row_image"),
        ("oracle", "supplemental logging"),
        ("db2", "log whole rows"),
    ],
)
def test_a_delete_without_its_row_gets_its_own_databases_advice(connector, advice):
    (error,) = read(change("d", connector=connector))
    assert error.reason == "missing_field" and advice in error.detail
    assert ("PostgreSQL" in error.detail) == (connector == "db2")


def test_mongodbs_update_without_its_document_names_the_setting():
    assert "capture.mode" in read(change("u", connector="mongodb"))[0].detail


def test_tombstones():
    by, pair = reader(), {"user_id": 7, "product_id": "p"}
    for key in (in_connect_envelope(pair), b"Struct{id=1}"):
        read(change("d", ROW), key, by)
        assert read(None, key, by) == [Ignored.TOMBSTONE] and not by.warnings
    assert alive([REVIEW, *read(None, in_connect_envelope(pair), by)]) == {}
    assert read(None, {"id": 2}, by) == read(in_connect_envelope(None), {"id": 2}) == ["tombstone"]
    assert by.warnings == {BARE_TOMBSTONE}
    assert [read(None, key)[0].reason for key in (None, b"user-7", b"7")] == ["empty"] * 3


def test_what_is_no_change_of_a_row():
    notices = {"ts_ms": 1}, {"status": "BEGIN", "id": "7:1"}, change("m")
    for notice in (*notices, {"source": {}, "ddl": "", "tableChanges": []}):
        assert read(notice) == read(in_connect_envelope(notice)) == [Ignored.NOTICE]
    assert "truncated" in read(change("t"))[0].detail
    assert read(change("x", after=ROW))[0].reason == "bad_action"
    assert read(change("c"))[0].reason == "not_an_object"


@pytest.mark.parametrize(
    ("kind", "value"),
    [
        (f"{CONNECT}.Date", THEN // DAY),
        (f"{CONNECT}.Timestamp", THEN // 1000),
        ("io.debezium.time.Date", THEN // DAY),
        ("io.debezium.time.Timestamp", THEN // 1000),
        ("io.debezium.time.MicroTimestamp", THEN),
        ("io.debezium.time.NanoTimestamp", THEN * 1000),
        ("io.debezium.time.ZonedTimestamp", iso_text(THEN)),
        ("io.debezium.time.IsoDate", iso_text(THEN)[:10] + "Z"),
    ],
)
def test_times(kind, value):
    row = ROW | {"timestamp": value, "expires": 2**63 - 1}
    assert unordered(read(row, {"id": 1})) == [REVIEW]
    message = in_connect_envelope(row, timestamp=kind, expires=kind)
    assert unordered(read(message, by=reader(time_format="seconds"))) == [REVIEW]
    assert unordered(read(change("r", after=row))) == [REVIEW]


def test_a_date_with_no_schema_may_be_the_accounts_or_lie_ahead():
    assert read(change("c", after=ROW | {"account_created": 19000}))[0].created == 19000 * DAY
    ahead = ROW | {"timestamp": NOW // DAY + 9}
    assert read(change("c", after=ahead))[0].reason == "future_timestamp"
    assert read(ROW | {"timestamp": 19000})[0].time == 19000 * SECOND  # this is no table's


def test_decimals():
    def fixed(scale):
        return {"name": f"{CONNECT}.Decimal", "parameters": {"scale": str(scale)}}

    row = ROW | {"user_id": "AQAAAAAAAAAA", "rating": "0w=="}
    message = in_connect_envelope(change("r", after=row), user_id=fixed(0), rating=fixed(1))
    assert unordered(read(message)) == [REVIEW._replace(user=str(2**64), rating=-4.5)]
    assert read(in_connect_envelope(ROW | {"rating": 4.5}, rating=fixed(1)))[0].rating == 4.5
    scaled = ROW | {"rating": {"scale": 1, "value": "LQ=="}}
    assert read(change("r", after=scaled))[0].rating == 4.5


def test_each_message_is_read_by_its_own_schema():
    by, row = reader(), ROW | {"rating": "LQ=="}
    for scale in (1, 1, 0, 1, 0, 0):
        decimal = {"name": f"{CONNECT}.Decimal", "parameters": {"scale": scale}}
        inside = decimal | {"parameters": {"scale": scale, "payload": 1}}
        for kind in (decimal, decimal, inside, inside):
            message = in_connect_envelope(row, rating=kind)
            assert read(message, by=by)[0].rating == 45 / 10**scale
    assert read(raw(in_connect_envelope(row, rating=decimal))[:-1], by=by)[0].reason == "not_json"


def test_fields_name_the_rows_columns_or_reach_into_an_envelope_as_they_always_could():
    row = {"author": 7, "product_id": "p", "rating": 5, "created_at": THEN}
    message = in_connect_envelope(change("r", after=row))
    names = dict(zip(("user_id", "product_id", "rating", "timestamp"), row, strict=True))
    for prefix in ("", "after.", "payload.after."):
        fields = {field: prefix + name for field, name in names.items()}
        assert unordered(read(message, by=(by := reader(fields=fields)))) == [REVIEW]
        assert not by.warnings
    assert read(message, by=(by := reader(fields={"user_id": "author"})))[0].time == NOW
    assert by.warnings == {NO_TIME_COLUMN}
    assert read(ROW | {"schema": 1, "payload": None, "op": "d", "source": "app"}) == [REVIEW]


def test_erasures():
    erase = {"action": "erase", "user_id": 7}
    assert conforms(erase, "review", exactly=False)
    assert read(erase) == read(erase, sent=-1000) == [Erasure(NOW, "7", None)]
    assert read(change("c", after=erase | {"market": "de"}), sent=5) == [Erasure(5, "7", "de")]
    assert read(change("d", before=erase)) == [Ignored.NOTICE]
    assert read({"action": " Erase", "reviewerID": 10**25})[0].user == str(10**25)
    assert read({"action": "erase", "product_id": "p"})[0].reason == "missing_field"
    assert read(erase | {"market": []})[0].reason == "bad_id"


def test_an_erasure_may_give_its_own_date():
    dated = Erasure(THEN + 1, "7", "de", dated=True)
    assert read(dated.message()) == [dated] and conforms(dated.message(), "review", exactly=False)
    assert read(dated._replace(time=NOW + DAY).message()) == [Erasure(NOW, "7", "de")]
    assert read(dated.message() | {"reviews_until": "soon"})[0].reason == "bad_timestamp"
    assert read(ROW | {"action": "erase"}) == [Erasure(NOW, "7", None)]  # that is a review's time


def test_no_envelope_raises():
    rng, by = random.Random(1), reader()
    junk = None, True, 0, -1, 10**30, 1.5, "", "d", "{", [], [1], {}, {"name": []}, {"fields": 1}

    def spoiled(value):
        if rng.random() < 0.04:
            return rng.choice(junk)
        if isinstance(value, dict):
            return {key: spoiled(it) for key, it in value.items() if rng.random() > 0.02}
        return list(map(spoiled, value)) if isinstance(value, list) else value

    kinds = set()
    for _ in range(5000):
        payload = rng.choice([change(rng.choice("crud"), ROW, ROW), ROW | {"__deleted": "true"}])
        decimal = {"name": f"{CONNECT}.Decimal", "parameters": {"scale": "1"}}
        message = in_connect_envelope(payload, timestamp=f"{CONNECT}.Date", rating=decimal)
        kinds |= set(map(type, read({key: spoiled(it) for key, it in message.items()}, by=by)))
    assert {Review, RejectedError} <= kinds
