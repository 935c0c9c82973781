import json
import random

import pytest

from ringwatch.events.review import RejectedError, Review, quoted
from ringwatch.events.row_parser import RowParser
from ringwatch.settings import Parsing
from ringwatch.stream.intake.cdc.changes import MessageReader
from ringwatch.units import SECOND, iso_time

NOW, SENT = iso_time("2025-01-01"), iso_time("2024-12-31")
MOMENT = 1_531_001_351 * SECOND  # 2018-07-07 22:09:11
MIDNIGHT = iso_time("2018-07-07")


def parse(raw, **settings):
    if isinstance(raw, dict):
        raw = json.dumps({"user_id": "u", "product_id": "p"} | raw)
    reader = MessageReader(RowParser(Parsing(**settings), NOW))
    (outcome,) = reader.read(None, raw.encode() if isinstance(raw, str) else raw, SENT)
    if isinstance(outcome, RejectedError):
        raise outcome
    return outcome


def reason(raw, **settings):
    with pytest.raises(RejectedError) as refusal:
        parse(raw, **settings)
    return refusal.value.reason


def test_defaults_and_unknown_fields():
    review = parse({"date": "yesterday", "stars": 1, "text": "\ud83d"})
    assert review == Review(SENT, "u", "p", None, False, "default")
    review = parse({"parent_id": 9, "market": "de", "action": "Delete"})
    assert (review.product, review.market, review.deleted) == ("9", "de", True)


@pytest.mark.parametrize(
    ("written", "text"),
    [
        ('"0205616461"', "0205616461"),
        ("901943132206", "901943132206"),
        ("1234567890123456789012345", "1234567890123456789012345"),
        ("-1234567890123456789012345", "-1234567890123456789012345"),
        ("18446744073709551615", "18446744073709551615"),
        ('"NA"', "NA"),
        ('"null"', "null"),
        ("7", "7"),
        ('"7"', "7"),
        ("7.0", "7"),
        ("0", "0"),
        ('" é\\u0000"', " é\0"),
    ],
)
def test_an_id_stays_its_text(written, text):
    review = parse(f'{{"user_id": {written}, "product_id": {written}}}')
    assert review.user == review.product == text


@pytest.mark.parametrize(
    "written", ["7.5", "1e25", "1e999999", "true", "[]", '"\\ud800"', "9" * 600]
)
def test_what_is_not_an_id(written):
    assert reason(f'{{"user_id": {written}, "product_id": 1}}') == "bad_id"


@pytest.mark.parametrize(
    ("written", "time"),
    [
        (1531001351, MOMENT),
        ("1531001351", MOMENT),
        (1531001351.25, MOMENT + 250_000),
        ("1531001351,25", MOMENT + 250_000),
        (1531001351001, MOMENT + 1000),
        ("1531001351000001", MOMENT + 1),
        (1531001351000000000, MOMENT),
        ("2018-07-07 22:09:11", MOMENT),
        ("2018-07-07T22:09:11Z", MOMENT),
        ("2018-07-08T00:09:11+02:00", MOMENT),
        ("2018-07-07 22:09:11 UTC", MOMENT),
        ("2018/7/7 10:09:11 PM", MOMENT),
        ("Sat, 07 Jul 2018 23:09:11 +0100", MOMENT),
        ("July 7, 2018", MIDNIGHT),
        ("2018-07-07", MIDNIGHT),
        (0, 0),
        (None, SENT),
    ],
)
def test_times(written, time):
    assert parse({"timestamp": written}).time == time


def test_day_and_month_are_never_guessed():
    assert reason({"timestamp": "01/02/2018"}) == "bad_timestamp"
    for time_format, day in {
        "day-first": "02-01",
        "month-first": "01-02",
        "%d/%m/%Y": "02-01",
    }.items():
        assert parse({"timestamp": "01/02/2018"}, time_format=time_format).time == iso_time(
            f"2018-{day}"
        )


@pytest.mark.parametrize(
    "written", [-1, True, "soon", "2018-13-01", "2018-07-07 10:00 CST", [], 1e300]
)
def test_what_is_not_a_time(written):
    assert reason({"timestamp": written}) == "bad_timestamp"


@pytest.mark.parametrize(
    ("written", "rating"),
    [
        (0, 0),
        (-10, -10),
        ("4,5", 4.5),
        (None, None),
        ("", None),
        ("five", 5),
        ("fine", None),
        (float("nan"), None),
        (1e300, None),
        ({}, None),
    ],
)
def test_no_rating_costs_a_review(written, rating):
    assert parse({"rating": written}).rating == rating


def test_well_known_and_mapped_layouts():
    wanted = Review(MOMENT, "u", "p", 4, False, "default")
    for record in (
        {"reviewerID": "u", "asin": "p", "overall": 4, "unixReviewTime": 1531001351},
        {"user_id": "u", "asin": "x", "parent_asin": "p", "rating": 4, "timestamp": 1531001351000},
        {"user_id": "u", "business_id": "p", "stars": 4, "date": "2018-07-07 22:09:11"},
        {"userId": "u", "movieId": "p", "rating": 4, "timestamp": 1531001351},
    ):
        assert parse(json.dumps(record)) == wanted._replace(
            variant=record.get("parent_asin") and "x"
        )
    nested = {"by": {"id": "u"}, "items": [{"sku": "p"}], "rating": 4, "timestamp": 1531001351}
    assert (
        parse(json.dumps(nested), fields={"user_id": "by.id", "product_id": "items.0.sku"})
        == wanted
    )


def test_limits():
    def nested(depth):
        return '{"user_id": 1, "product_id": 1, "x": ' + "[" * depth + "]" * depth + "}"

    assert parse(nested(99)).user == "1" and parse({"user_id": "x" * 512}).product == "p"
    assert {reason(nested(depth)) for depth in (100, 2000, 200_000)} == {"too_deep"}
    assert reason({"user_id": "x" * 513}) == "bad_id"
    assert reason({"text": "x" * 2**20}) == "too_large"
    assert reason({"timestamp": "2025-01-03"}) == "future_timestamp"
    assert reason({"action": "edit"}) == "bad_action"


def test_any_message_is_a_review_that_survives_a_round_trip_or_a_rejection():
    rng = random.Random(1)
    values = [
        None, True, 0, -1, 7, 2**70, 1.5, 1e308, float("inf"), float("nan"), "", " ", "a", "\n\x1b",
        "\udc00", "٣", "1e5", "delete", "2020-02-30", "0001-01-01T00:00+23:00", "1/2/3",
        1531001351, [], {"a": []},
    ]  # fmt: skip
    fields = "user_id", "product_id", "timestamp", "rating", "market", "parent_id", "action"
    accepted = 0
    for _ in range(20_000):
        record = {"user_id": "u", "product_id": "p"}
        record |= {field: rng.choice(values) for field in rng.sample(fields, 2)}
        raw = bytearray(json.dumps(record).encode())
        for _ in range(rng.choice([0, 0, 1, 3])):
            at = rng.randrange(len(raw))
            raw[at : at + rng.randrange(2)] = rng.randbytes(rng.randrange(2))
        try:
            review = parse(bytes(raw))
        except RejectedError as error:
            assert error.detail.isprintable() and len(error.detail) < 250
        else:
            accepted += 1
            assert parse(json.dumps(review.message())) == review
    assert 1000 < accepted < 19_000


@pytest.mark.parametrize("rating", ["inf", "-Infinity", float("inf"), 1e30, -(10**400), "fine"])
def test_an_unreadable_rating_is_counted(rating):
    parser = RowParser(Parsing(), NOW)
    for value in (None, "", "nan", float("nan"), rating):
        assert parser.parse({"user_id": 1, "product_id": 2, "rating": value}, SENT).rating is None
    assert (parser.unreadable_ratings, parser.unreadable_example) == (1, quoted(rating))


@pytest.mark.parametrize(
    ("sent", "read"),
    [
        ("2020-02-03T00:00:00Z", 1580688000 * 10**6),
        (1580688000, 1580688000 * 10**6),
        *((junk, None) for junk in (None, "", "yesterday", 0, -5, 10**30, [1], {"a": 1}, True)),
    ],
)
def test_an_accounts_age_is_read_and_never_costs_the_review(sent, read):
    parser = RowParser(Parsing(), now=1700000000 * 10**6)
    record = {"user_id": "u", "product_id": "p", "timestamp": 1600000000, "account_created": sent}
    assert parser.parse(record).created == read
