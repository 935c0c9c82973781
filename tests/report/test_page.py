import pytest
from playwright.sync_api import sync_playwright

from ringwatch.report.digest import Digest
from ringwatch.report.grid import MOST_CELLS, grid_of
from ringwatch.report.page import page_of
from support.markets import generated, names, ring, scan
from support.tools import program

HOSTILE = [
    "<b>",
    "</textarea><script>document.title='run'</script>",
    '"><img src=x>',
    "&amp;",
    "=1+1",
]
QUIET_BROWSER = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]


def digest_of(alerts):
    digest = Digest()
    for alert in alerts:
        digest.add(alert)
    return digest.ranked()


def test_the_report_in_a_browser(tmp_path):
    small = ring([*HOSTILE, "x", "y", "z"], HOSTILE, days=3, market="<i>")
    large = ring(names("user", 40), names("product", 12), density=0.8, rating=None)
    entries = digest_of(scan(generated(days=45), generated(days=45, market="<i>"), small, large))
    (tmp_path / "report.html").write_text(page_of(entries), "utf-8")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=program("chromium"), args=QUIET_BROWSER
        )
        page, requests, complaints = (
            browser.new_page(permissions=["clipboard-read", "clipboard-write"]),
            [],
            [],
        )
        page.on("request", lambda request: requests.append(request.url))
        page.on("console", lambda message: complaints.append(message.text))
        page.goto((tmp_path / "report.html").as_uri())

        assert page.locator("h1").inner_text() == "2 rings, with 48 accounts and 17 products"
        assert page.locator("nav td:nth-child(5)").all_inner_texts() == ["40", "8"]
        page.locator("nav a").nth(1).click()
        card = page.locator("#ring-2")
        assert "8 accounts wrote 40 reviews" in card.locator(".summary").inner_text()
        assert (
            card.locator("g.by-rating").is_visible() and not card.locator("g.by-time").is_visible()
        )
        card.get_by_text("Time", exact=True).click()
        assert (
            card.locator("g.by-time").is_visible() and not card.locator("g.by-rating").is_visible()
        )
        cells = card.locator("g.by-time path").evaluate_all(
            "all => all.map(it => it.getTotalLength())"
        )
        assert sum(cells) == pytest.approx(40) and len(cells) > 2
        assert card.locator(".timeline rect.own").count() == 3

        card.get_by_role("button").last.click()
        card.get_by_text("Copied").wait_for()
        assert page.evaluate("navigator.clipboard.readText()").split("\n") == sorted(HOSTILE)
        assert page.title() == "Ringwatch report" and page.locator("img").count() == 0
        assert (requests, complaints) == ([(tmp_path / "report.html").as_uri()], [])


def test_a_huge_ring_is_drawn_with_few_cells():
    crew = names("user", 400), names("product", 300)
    (entry,) = digest_of(scan(generated(days=11, per_month=30_000), ring(*crew, density=0.2)))
    grid = grid_of(entry.peak)
    assert (grid.rows.per_cell, grid.columns.per_cell) == (4, 3)
    assert sum(layer.path.count("M") for layer in grid.by_time) <= MOST_CELLS**2
    assert all(user in page_of([entry]) for user in crew[0][::100])


def test_no_rings():
    assert "No rings found" in page_of([])
