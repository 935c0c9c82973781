import pytest

from ringwatch.events.ratings import rating_in

FOURS = [
    "4.0 out of 5 stars", "Rated 4 out of 5", "4/5", "4 / 10", "4 stars", "4-Star", "4 - Good",
    "4,0 von 5 Sternen", "4,0 sur 5\xa0étoiles", "4.0 de 5 estrellas", "4 of 5 bubbles", "FOUR",
    "FOUR_STARS", "star_4", "four out of five", "★★★★☆", "⭐️⭐️⭐️⭐️", "5つ星のうち4.0",
    "별 5개 중 4.0", "4.0 颗星\uff0c最多 5 颗星", "5 y\u0131ld\u0131z üzerinden 4,0",
    "\uff14\uff0e\uff10", "\uff14\uff0f\uff15",
]  # fmt: skip


@pytest.mark.parametrize("text", FOURS)
def test_four_stars(text):
    assert rating_in(text) == 4


def test_halves_and_thumbs():
    texts = "4,5 su 5 stelle", "True", "FALSE", "Recommended", "Not Recommended", "thumbs_down"
    assert list(map(rating_in, texts)) == [4.5, 1, 0, 1, 0, 0]


@pytest.mark.parametrize(
    "text",
    [
        "",
        "good",
        "4-5",
        "05-Apr",
        "4/5/2024",
        "4²",
        "7/5",
        "5 (3 reviews)",
        "STAR_RATING_UNSPECIFIED",
    ],
)
def test_what_is_not_a_rating(text):
    assert rating_in(text) is None
