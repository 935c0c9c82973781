import csv
import io
from collections import Counter

import pytest
from playwright.sync_api import sync_playwright

from ringwatch.report.digest import Digest
from ringwatch.report.grid import MOST_CELLS, grid_of, rating_scale
from ringwatch.report.page import page_of
from ringwatch.report.spreadsheet import write_members
from ringwatch.units import DAY, SECOND, iso_text
from support.markets import START, names, ring
from support.tools import conforms, program

HOSTILE = [
    "<b>",
    "</textarea><script>document.title='run'</script>",
    '"><img src=x>',
    "&amp;",
    "=1+1",
]
QUIET_BROWSER = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]
CREW = names("user", 8), names("product", 5)
SIGNALS = {"overlap": 120, "timing": -15, "ratings": 30, "relatedness": -0.01, "selection": -60}


def alert(reviews, ring_id="a", revision=1, past_days=0, others=2, **more):
    """As the last release wrote it, unless `more` adds to it. `others` is reviews a day."""
    users = Counter(it.user for it in reviews)
    products = Counter(it.product for it in reviews)
    rows, columns = ({name: at for at, name in enumerate(sorted(it))} for it in (users, products))
    times = [it.time for it in reviews]
    start, end = (min(times) // DAY - past_days) * DAY, (max(times) // DAY + 1) * DAY
    slot = -((start - end) // (60 * DAY)) * DAY
    slots = Counter((time - start) // slot for time in times)
    rating = reviews[0].rating
    return {
        "schema_version": 1,
        "ring_id": ring_id,
        "revision": revision,
        "hints": [],
        "status": "updated",
        "close_reason": None,
        "merged_into": None,
        "blocks": [],
        "market": reviews[0].market,
        "users": list(rows),
        "products": list(columns),
        "user_count": len(users),
        "product_count": len(products),
        "reviews": len(reviews),
        "expected_reviews": 1,
        "score": len(reviews),
        "summary": f"{len(reviews)} reviews.",
        "first_review": iso_text(min(times)),
        "last_review": iso_text(max(times)),
        "density": len(reviews) / len(users) / len(products),
        "window": {"start": iso_text(end - 30 * DAY), "end": iso_text(end)},
        "ratings": {"count": len(reviews), "agreement": 1}
        | dict.fromkeys(("mean", "min", "max", "most_common"), rating),
        "user_shares": [users[it] / len(products) for it in rows],
        "product_shares": [products[it] / len(users) for it in columns],
        "timeline": {
            "start": iso_text(start),
            "slot_seconds": slot // SECOND,
            "ring": [slots[at] for at in range(max(slots) + 1)],
            "others": [others * slot // DAY] * (max(slots) + 1),
        },
        "grid": {
            "users": [rows[it.user] for it in reviews],
            "products": [columns[it.product] for it in reviews],
            "times": [time // SECOND for time in times],
            "ratings": [it.rating for it in reviews],
        },
        **more,
    }


def merged(last, heir):
    ending = {"status": "closed", "close_reason": "merged", "merged_into": heir}
    return last | ending | {"revision": last["revision"] + 1}


def surge():
    reviews = ring(names("once", 36), ["kettle"], day=355, days=4, rating=1)
    signals = {"volume": 60, "account_age": 12, "popularity": -9, "selection": -27}
    return alert(reviews, "s", past_days=355, others=1, kind="surge", signals=signals)


def relay(days):
    """Every ten days a new product, and a crew in which one account replaces another."""
    crew = names("crew", days // 10 + 12)
    return [
        review
        for job in range(days // 10)
        for review in ring(crew[job : job + 12], [f"job{job}"], day=10 * job, days=4)
    ]


def as_remembered(reviews, days, every=10):
    """The alerts of a market with a year of history."""
    for day in range(35, days, every):
        seen = [it for it in reviews if day - 365 <= (it.time - START) // DAY < day]
        yield alert(seen, revision=day)


def digest_of(alerts):
    digest = Digest()
    for it in alerts:
        digest.add(it)
    return digest.ranked()


def rows_of(alerts):
    write_members(digest_of(alerts), file := io.StringIO())
    return list(csv.DictReader(io.StringIO(file.getvalue())))


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program("chromium"), args=QUIET_BROWSER)


@pytest.fixture
def show(browser, tmp_path):
    """Opens a report, and checks afterwards that it fetched nothing and ran nobody's text."""
    page = browser.new_page(permissions=["clipboard-read", "clipboard-write"])
    path, requests, complaints = tmp_path / "report.html", [], []
    page.on("request", lambda request: requests.append(request.url))
    page.on("console", lambda message: complaints.append(message.text))

    def opened(*alerts):
        path.write_text(page_of(digest_of(alerts)), "utf-8")
        page.goto(path.as_uri())
        return page

    yield opened
    assert page.title() == "Ringwatch report" and page.locator("img").count() == 0
    assert (requests, complaints) == ([path.as_uri()], [])
    page.close()


def test_alerts_of_the_last_release_in_a_browser(show):
    small = alert(ring([*HOSTILE, "x", "y", "z"], HOSTILE, days=3, market="<i>"), "0" * 16)
    large = alert(ring(names("user", 40), names("product", 12), density=0.8, rating=None), "b")
    assert conforms(small, "alert", exactly=False)
    page = show(small, large)

    assert page.locator("h1").inner_text() == "2 rings, with 48 accounts and 17 products"
    assert page.locator("nav td:nth-child(5)").all_inner_texts() == ["40", "8"]
    assert page.locator(".signals, .note, #ring-1 .by-rating").count() == 0
    page.locator("nav a").nth(1).click()
    card = page.locator("#ring-2")
    assert card.locator(".summary").inner_text() == "40 reviews."
    assert card.locator("g.by-rating").is_visible() and not card.locator("g.by-time").is_visible()
    card.get_by_text("Time", exact=True).click()
    assert card.locator("g.by-time").is_visible() and not card.locator("g.by-rating").is_visible()
    cells = card.locator("g.by-time path").evaluate_all("all => all.map(it => it.getTotalLength())")
    assert sum(cells) == pytest.approx(40) and len(cells) > 2
    assert card.locator(".timeline rect.own").count() == 3

    card.get_by_role("button").last.click()
    card.get_by_text("Copied").wait_for()
    assert page.evaluate("navigator.clipboard.readText()").split("\n") == sorted(HOSTILE)


def test_signals_are_signed_bars_with_words_for_their_sign(show):
    page = show(alert(ring(*CREW), kind="ring", signals=SIGNALS | {"<img src=x>_new": 10}))
    rows = page.locator(".signals li")
    labels = ["Overlap", "Ratings", "<img src=x> new", "Relatedness", "Timing", "Selection"]
    assert rows.locator("b").all_inner_texts() == labels
    values = [it.replace("\N{MINUS SIGN}", "-") for it in rows.locator(".n").all_inner_texts()]
    assert values == ["+120.0", "+30.0", "+10.0", "0", "-15.0", "-60.0"]
    meanings = rows.locator("small").all_inner_texts()
    assert "agree" in meanings[1] and "No evidence" in meanings[3] and "spread" in meanings[4]
    boxes = rows.locator("i").evaluate_all("all => all.map(it => it.getBoundingClientRect())")
    zero, unit = boxes[0]["left"], boxes[0]["width"] / 120
    for box, nats in zip(boxes, map(float, values), strict=True):
        ends = sorted([zero, zero + nats * unit])
        assert [box["left"], box["right"]] == pytest.approx(ends, abs=1)


def test_a_surge_shows_the_products_past_and_accuses_no_account(show):
    page = show(surge(), alert(ring(*CREW)))
    assert page.locator("h1").inner_text() == "1 ring, with 8 accounts and 5 products, and 1 surge"
    card = page.locator("#ring-2")
    card.scroll_into_view_if_needed()
    assert card.locator(".grid").count() == 0 and card.locator(".badge.surge").is_visible()
    heights = "all => all.map(it => it.getBBox().height > 0)"
    assert card.locator("rect.others").evaluate_all(heights) == [True] * 60
    assert card.locator("rect.own").evaluate_all(heights) == [False] * 59 + [True]
    text = card.inner_text()
    assert "own past" in text and "may be a real customer's" in text and "as in a launch" in text
    assert not {"ring", "fake", "fraud"} & set(text.lower().replace(",", " ").split())


def test_a_rating_has_one_colour_on_the_page(show):
    blame = ring(*CREW, rating=-10)
    mixed = [it._replace(rating=10) if it.product == "product0" else it for it in blame[1:]]
    page = show(alert(blame), alert(mixed, "b"))
    strokes = "all => all.map(it => getComputedStyle(it).stroke)"
    alone, both = (page.locator(f"#ring-{n} g.by-rating path").evaluate_all(strokes) for n in "12")
    assert len(set(both)) == 2 and alone == both[:1]
    legends = page.locator(".legend.by-rating").all_text_contents()
    assert [it.split() for it in legends] == [["-10", "10"]] * 2


@pytest.mark.parametrize(
    ("given", "scale"),
    [([5], (1, 5)), ([0, 1], (0, 1)), ([-1], (-1, 1)), ([-10, 2], (-10, 10)), ([9], (1, 9))],
)
def test_the_scale_is_a_likely_one(given, scale):
    assert rating_scale(alert(ring(*CREW, rating=it)) for it in [*given, None]) == scale


def test_a_campaign_that_outlasts_the_history_is_shown_whole(show):
    reviews = relay(900)
    alerts = list(as_remembered(reviews, 1200, every=3))
    (entry,) = digest_of(alerts)
    whole, true = entry.whole, alert(reviews)
    assert entry.peak["reviews"] < len(reviews) / 2 and len(entry.intervals) < 8
    assert (whole["first_review"], whole["last_review"]) == (
        true["first_review"],
        true["last_review"],
    )
    assert sorted(whole["grid"]["times"]) == sorted(true["grid"]["times"])
    assert dict(zip(whole["users"], whole["user_shares"], strict=True)) == pytest.approx(
        dict(zip(true["users"], true["user_shares"], strict=True)), abs=0.001
    )
    assert sum(whole["timeline"]["ring"]) == len(reviews)
    assert sum(whole["timeline"]["others"]) == pytest.approx(2 * 900, rel=0.03)
    assert len(rows_of(alerts)) == true["user_count"] + true["product_count"]

    page = show(*alerts)
    assert page.locator("h1").inner_text() == "1 ring, with 101 accounts and 90 products"
    assert "1,080 reviews, 2020-01-01 to 2022-06-12" in page.locator(".note").inner_text()


def test_a_member_whom_the_largest_alert_left_out_stays_out():
    crew = ring(*CREW, day=10, days=20)
    early = [it for it in crew if it.time < START + 25 * DAY]
    bystander = ring(["bystander"], CREW[1][:1], day=2) + ring(["bystander"], CREW[1][1:3], day=20)
    (entry,) = digest_of([alert(early + bystander), alert(crew, revision=2)])
    assert entry.intervals[0]["revision"] == 1 and entry.whole == alert(crew, revision=2)


def test_an_alert_that_was_cut_short_is_not_added_to():
    first, second = alert(ring(*CREW)), alert(ring(CREW[0], ["late"], day=400), revision=2)
    assert digest_of([first, second])[0].whole["reviews"] == 48
    first["grid"] = {name: column[:10] for name, column in first["grid"].items()}
    assert digest_of([first, second])[0].whole == first | {"last_review": second["last_review"]}


def test_a_ring_ends_no_sooner_than_one_that_merged_into_it():
    heir, part = alert(ring(*CREW)), alert(ring(CREW[0], ["late"], day=400))
    heir["grid"] = {name: column[:10] for name, column in heir["grid"].items()}
    part |= {"ring_id": "part", "close_reason": "merged", "merged_into": heir["ring_id"]}
    (entry,) = digest_of([heir, part])
    assert entry.whole["last_review"] == part["last_review"] > heir["last_review"]


@pytest.mark.parametrize("deleted", [0, 3])
@pytest.mark.parametrize("reposted", [0, 20, -1])
def test_a_repost_moves_the_end_of_a_ring_and_not_its_start(deleted, reposted):
    before = sorted(ring(*CREW, day=0, days=3))
    after = before[:5] + before[5 + deleted :]
    after[reposted] = repost = after[reposted]._replace(time=START + 5 * DAY, rating=1)
    alerts = [alert(before), alert(after, revision=2)]
    alerts.append(alerts[1] | {"revision": 3, "status": "closed", "summary": "It expired."})
    dates = {(row["first_review"][:19], row["last_review"]) for row in rows_of(alerts)}
    assert dates == {(iso_text(before[0].time)[:19], iso_text(repost.time))}
    whole = digest_of(alerts)[0].whole
    assert whole["summary"] == "40 reviews." and Counter(whole["grid"]["ratings"]) == {5: 39, 1: 1}


def test_merged_rings_are_parts_of_their_heir(show):
    parts = [ring(CREW[0], names(f"part{n}-", 3), day=100 * n) for n in range(3)]
    oldest, heir, last = (alert(part, name) for part, name in zip(parts, "cab", strict=True))
    orphan = merged(alert(ring(names("other", 5), CREW[1]), "d"), "never-seen")
    together = alert(parts[1] + parts[2], revision=2)
    alerts = oldest, heir, last, merged(oldest, "b"), merged(last, "a"), together, orphan
    page = show(*alerts)
    assert page.locator("nav a").all_inner_texts() == ["a", "d"]
    assert page.locator("h1").inner_text() == "2 rings, with 13 accounts and 14 products"
    assert page.locator("#ring-1 dd").last.inner_text() == "2020-01-02"
    assert page.locator("#ring-1 summary .id").all_inner_texts() == ["c", "b"]
    page.locator("summary").first.click()
    assert page.locator("details textarea").nth(1).input_value().split() == names("part0-", 3)
    states = {row["ring_id"]: row["state"] for row in rows_of(alerts)}
    assert list(states.items()) == [("a", "open"), *((it, "merged") for it in "cbd")]


def test_rings_that_name_each_other_as_heir_are_both_listed():
    one, other = (alert(ring(*CREW), name) for name in "ab")
    assert len(digest_of([merged(one, "b"), merged(other, "a")])) == 2


def test_the_spreadsheet_keeps_its_columns_and_adds_the_alerts_kind():
    rows = rows_of([alert(ring(*CREW)), surge()])
    assert ",".join(rows[0]) == (
        "ring_id,market,state,score,kind,id,share,first_review,last_review,hints,alert_kind"
    )
    assert Counter((row["alert_kind"], row["kind"]) for row in rows) == {
        ("ring", "user"): 8,
        ("ring", "product"): 5,
        ("surge", "user"): 36,
        ("surge", "product"): 1,
    }


def test_a_huge_ring_is_drawn_with_few_cells():
    crew = names("user", 400), names("product", 300)
    (entry,) = digest_of([alert(ring(*crew, density=0.2))])
    grid = grid_of(entry.whole, (1, 5))
    assert (grid.rows.per_cell, grid.columns.per_cell) == (4, 3)
    assert sum(layer.path.count("M") for layer in grid.by_time) <= MOST_CELLS**2
    page = page_of([entry])
    assert all(user in page for user in crew[0])


def test_no_rings():
    assert "No rings found" in page_of([])
