"""Values and columns that one row alone would let be misread."""

import json
from datetime import UTC, datetime

import pytest

from ringwatch.errors import RingwatchError
from ringwatch.units import SECOND

START = 1717200000  # 1 June 2024
USERS = [str(7001 + n) for n in range(40)]
DAYS = [START + 86400 * (n % 28) for n in range(40)]


def rows(count=40, **columns):
    usual = {
        "user_id": lambda n: 7001 + n % 40,
        "product_id": lambda n: f"p{n % 8}",
        "timestamp": lambda n: START + 60 * n,
    }
    return [{name: make(n) for name, make in (usual | columns).items()} for n in range(count)]


def table(count=40, **columns):
    made = rows(count, **columns)
    return "".join(";".join(map(str, it)) + "\n" for it in [made[0], *map(dict.values, made)])


def lines(count=40, **columns):
    return "".join(json.dumps(row) + "\n" for row in rows(count, **columns))


def spelt(time, pattern):
    return datetime.fromtimestamp(time, UTC).strftime(pattern)


def users(reviews):
    return [review.user for review in reviews]


def test_a_run_opens_with_its_columns_and_counts_what_it_read(read):
    read(table(sku=lambda n: n % 3, stars=lambda n: 5), {"product_id": "SKU"})
    assert read.said.splitlines() == [
        "Reading export: a table with semicolons",
        "  user_id     'user_id'",
        "  product_id  'sku'",
        "  timestamp   'timestamp'",
        "  rating      'stars'",
        "  not used    'product_id'",
    ]
    read(table(12_000, user_id=lambda n: f"u{n % 7000}"))
    statistics = read.statistics
    assert (len(statistics.users), statistics.users.returning, len(statistics.products)) == (
        7000,
        5000,
        8,
    )
    assert (statistics.first, statistics.last) == (START * SECOND, (START + 60 * 11_999) * SECOND)


@pytest.mark.parametrize(
    "spell",
    ["{}.0", "{}.00", "{},0", "\ufeff{}", "\ufeff{}.0", "{:.18e}", "{:.3E}"],
)
def test_one_number_is_one_id(read, spell):
    for share in (1, 2):
        reviews = read(
            table(user_id=lambda n, k=share: ("{}" if n % k else spell).format(7001 + n))
        )
        assert users(reviews) == USERS
        assert ("read as such" in read.notes) == (spell != "\ufeff{}")


@pytest.mark.parametrize(
    "ids",
    [["1", "1.0", "1.10", "1.1"], ["12e45678", "1E5", "007.0", "7.000", "1.0.0", "v1.0", "a+1.0"]],
)
def test_ids_that_only_look_like_numbers_stay(read, ids):
    assert users(read(table(len(ids), user_id=ids.__getitem__))) == ids and read.notes == ""


@pytest.mark.parametrize(
    "rounded",
    [
        "1.23457e+17", "1.23457E+17", "1,23457E+17", "1.23457E17", "1.23457e+017", "1E+17", "2e+06",
        "1.2345678901234568e+17", "123456789012345680.0", "9.01943E+11", "1.23457e+06", "7.00E+03",
    ],
)  # fmt: skip
def test_every_spelling_of_a_rounded_id_is_refused(read, rounded):
    for column in ("user_id", "product_id", "parent_id"):
        with pytest.raises(RingwatchError, match="rounded the id"):
            read(table(**{column: lambda n: rounded}))


def test_an_exponent_that_loses_no_digit(read):
    assert users(read(table(user_id=lambda n: 7001 + n if n else "1e+05")))[0] == "100000"
    java = ["1.2345678E7", "1.234567E7", "1.0E7"]
    assert users(read(table(3, user_id=java.__getitem__))) == ["12345678", "12345670", "10000000"]


def test_rounded_ids_in_json_and_in_full(read):
    with pytest.raises(RingwatchError, match="rounded"):
        read(lines(user_id=lambda n: 1.23457e17))
    for form in (table, lines):
        read(form(user_id=lambda n: 1234567890123450 + 10 * n))
        assert "end in 0" in read.notes
        read(form(user_id=lambda n: 1234567890123450 + n))
        assert read.notes == ""


def test_placeholders_are_kept_and_named(read):
    ids = ["NULL", "Anonymous", "0", "7", "-1"]
    assert len(read(table(user_id=lambda n: ids[n % 5], product_id=lambda n: "N/A"))) == 40
    assert all(f"'{it}' (8 reviews)" in read.notes for it in ids if it != "7")
    assert "'7'" not in read.notes and "'N/A' (40 reviews)" in read.notes


@pytest.mark.parametrize(
    ("pattern", "seconds"),
    [
        ("%Y%m%d.0", 0), ("%Y%m%d,00", 0), ("%Y%m%d%H", 46800), ("%Y%m%d%H%M", 47100),
        ("%Y%m%d%H%M.0", 47100), ("%Y%m%d%H%M%S", 47107), ("%Y%m%d%H%M%S.0", 47107),
        ("%Y%m%d%H%M%S000", 47107), ("2.024%m%dE7", 0),
    ],
)  # fmt: skip
def test_dates_in_digits(read, pattern, seconds):
    wanted = sorted((day + seconds) * SECOND for day in DAYS)
    text = table(timestamp=lambda n: spelt(DAYS[n] + 47107, pattern))
    assert [review.time for review in read(text, strict=True)] == wanted


@pytest.mark.parametrize("number", [int, float])
def test_dates_as_json_numbers(read, number):
    made = rows(timestamp=lambda n: number(spelt(DAYS[n], "%Y%m%d")))
    for text in (json.dumps(made), "\n".join(map(json.dumps, made))):
        assert [review.time // SECOND for review in read(text)] == sorted(DAYS)


@pytest.mark.parametrize("pattern", ["%y%m%d", "%d%m%Y", "%m%d%Y", "%y%m%d%H%M%S", "%d%m%Y%H%M"])
def test_digits_in_another_order_need_the_pattern_that_is_offered(read, pattern):
    text = table(timestamp=lambda n: int(spelt(DAYS[n], pattern)))
    with pytest.raises(RingwatchError, match=f"--time-format {pattern}[ ,]"):
        read(text)
    assert [it.time // SECOND for it in read(text, time_format=pattern)] == sorted(DAYS)


def test_days_since_1970_and_seconds_with_an_exponent(read):
    text = table(timestamp=lambda n: DAYS[n] // 86400)
    with pytest.raises(RingwatchError, match="--time-format days"):
        read(text)
    exponents = table(timestamp=lambda n: f"{DAYS[n]:.18e}")
    assert (
        read(text, time_format="days") == read(exponents) == read(table(timestamp=DAYS.__getitem__))
    )


def test_dates_in_digits_that_begin_late_in_a_file(read):
    reviews = read(table(5100, timestamp=lambda n: START if n < 5050 else 20240602))
    assert {review.time // SECOND for review in reviews} == {START, START + 86400}


def test_a_clock_that_starts_at_zero_is_kept_with_a_warning(read):
    def clock(n):
        return 997 * n if n < 5000 else 20240601

    assert [it.time // SECOND for it in read(table(5001, timestamp=clock))] == [
        *map(clock, range(5001))
    ]
    assert "dated before 1995: 5,001" in read.notes


@pytest.mark.parametrize("form", [table, lines])
@pytest.mark.parametrize("none", [0, "", "NULL", -1])
@pytest.mark.parametrize("first_reply", [5, 5005])
def test_a_parent_that_means_a_reply_is_not_used(read, form, none, first_reply):
    count = first_reply + 35
    reviews = read(form(count, parent_id=lambda n: n if n >= first_reply and n % 5 == 0 else none))
    assert [review.product for review in reviews] == [f"p{n % 8}" for n in range(count)]
    assert "parent_id was not used" in read.notes


def test_a_parent_that_means_a_family_is_used(read):
    def products(*arguments):
        return {review.product for review in read(*arguments)}

    assert products(table(parent_id=lambda n: n % 4)) == {*"0123"}
    assert products(table(parent_id=lambda n: "shirt" * (n % 8 < 6))) == {"shirt", "p6", "p7"}
    assert read.notes == ""
    assert products(table(parent_id=lambda n: 9 * (n % 8 < 2))) == {
        "9",
        *(f"p{n}" for n in range(2, 8)),
    }
    assert "'0' was read as no parent" in read.notes
    assert len(products(table(parent_id=lambda n: n + 1), {"parent_id": "parent_id"})) == 40
    assert len(products(table(parent_id=lambda n: n % 4), {"parent_id": ""})) == 8


def test_a_market_that_may_be_a_region(read):
    text = table(Market=lambda n: "NSE"[n % 3])
    assert {review.market for review in read(text)} == {*"NSE"}
    assert "'E', 'N', 'S' share" in read.notes and "--fields market=" in read.notes
    assert {review.market for review in read(text, {"market": ""})} == {"default"}
    for arguments in ((text, {"market": "Market"}), (table(market=lambda n: "NS"[n % 2]),)):
        read(*arguments)
        assert read.notes == ""


def test_an_action_that_means_something_else(read):
    text = table(action=lambda n: "like")
    with pytest.raises(RingwatchError, match=r"not 'like'.*--fields action="):
        read(text)
    assert len(read(text, {"action": ""})) == 40


def test_a_mistyped_name_is_remarked(read):
    text = lines(score=lambda n: 5, meta=lambda n: {"shop": "de"})
    read(text, {"rating": "scroe", "market": "meta.shpo"})
    assert "'scroe', which --fields gives for rating; did you mean score?" in read.notes
    assert "'meta.shpo'" in read.notes
    read(lines(5001) + text, {"rating": "score", "market": "meta.shop"})
    assert read.notes == ""
    with pytest.raises(RingwatchError, match=r"no column 'scroe'.*did you mean score"):
        read(table(score=lambda n: 5), {"rating": "scroe"})


def test_each_unreadable_rating_is_counted_once(read):
    read(table(600, rating=lambda n: "fine" * (n % 2), product_id=lambda n: "p" * (n != 301)))
    assert "not a number: 299, such as 'fine'" in read.notes
    assert "--fields rating=" in read.notes


@pytest.mark.parametrize(
    ("column", "spell", "advice"),
    [
        ("Review Score", lambda n: 5, "'rating=Review Score'"),
        ("betyg", lambda n: n % 5 + 1, "rating=betyg"),
        ("voted_up", lambda n: n % 2 == 0, "rating=voted_up"),
        ("review", lambda n: {"title": "ok", "stars": "FIVE"}, "rating=review.stars"),
    ],
)
def test_a_rating_that_no_field_took_is_named(read, column, spell, advice):
    text = lines(rating_count=lambda n: 90 + n, helpful=lambda n: n % 4, **{column: spell})
    read(text)
    assert "no review has a rating" in read.notes and read.notes.endswith(f"--fields {advice}")
    reviews = read(text, {"rating": advice.strip("'").removeprefix("rating=")})
    assert None not in {it.rating for it in reviews} and read.notes == ""
    read(text, {"rating": ""})
    assert read.notes == ""


def test_columns_that_are_no_rating_and_no_status_pass_in_silence(read):
    read(table(id=int, price=lambda n: 7 * n, note=lambda n: "ok", state=lambda n: "Delaware"))
    assert read.notes == ""


@pytest.mark.parametrize(
    "spell", ["buyer{}@example.com".format, "{:08}-aaaa-4bbb-8ccc-0123456789ab".format]
)
def test_one_address_in_two_cases_is_remarked(read, spell):
    read(table(user_id=lambda n: spell(n % 20).upper() if n < 3 else spell(n % 20)))
    assert f"as {spell(0).upper()!r} and {spell(0)!r} are: 3. " in read.notes
    read(table(user_id=lambda n: spell(n % 20).upper(), product_id=lambda n: "aA"[n % 2] + "-1"))
    assert read.notes == ""


@pytest.mark.parametrize("form", [table, lines])
@pytest.mark.parametrize("field", ["user_id", "product_id"])
def test_most_reviews_may_be_by_guests_or_of_the_shop(read, form, field):
    assert len(read(form(**{field: lambda n: "" if n % 4 else n + 1}))) == 10
    assert f"an empty {field} can be in no ring: 30" in read.notes
    with pytest.raises(RingwatchError, match=f"{field} is empty"):
        read(form(**{field: lambda n: ""}))
