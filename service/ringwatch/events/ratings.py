"""Ratings that are written in words or stars, as shops' pages and some APIs give them."""

import re
from functools import lru_cache

from ringwatch.text import half_width

_LONGEST = 60
_COUNTS = "zero", "one", "two", "three", "four", "five", "six", "seven", "eight", "nine", "ten"
_COUNT = re.compile(rf"\b({'|'.join(_COUNTS)})\b")
_UP = "true|yes|recommended|positive|liked?|(thumbs? )?up|👍"
_DOWN = "false|no|not recommended|negative|disliked?|(thumbs? )?down|👎"
_STARS = re.compile("([★⭐]*)☆*")

_NUMBER = r"[0-9]{1,3}(?:[.,][0-9]{1,3})?"
_RATING = rf"(?P<rating>{_NUMBER})"
_UNIT = (
    r"(?:[ -]?(?:stars?|sterne?n?|sterren|stjärnor|étoiles?|estrel+as?|stell[ae]|gwiazdek|звезд\w*"
    r"|points?|bubbles?|[颗顆]?星|つ星|[点分점개★⭐%]))?"
)
_OUT_OF = "/|out of|of|von|van|av|af|sur|su|de|z|na|из|\\W? ?最多"
_WITHIN = "のうち|満点中|中|중|만점에|(?:y\\wld\\wz )?üzerinden"
_FORMS = [
    re.compile(rf"(?:rated |rating:? |stars?:? ?|[★⭐星별] ?)?{form}")
    for form in (
        rf"{_RATING}{_UNIT}(?: [-:] \D+| \(\D+\))?",  # 4 stars; 4 - good
        rf"{_RATING}{_UNIT} ?(?:{_OUT_OF}) ?(?P<scale>{_NUMBER}){_UNIT}",
        rf"(?P<scale>{_NUMBER}){_UNIT} ?(?:{_WITHIN}) ?{_RATING}{_UNIT}",
    )
]


def rating_in(text: str) -> float | None:
    """The rating in a text, whatever its scale, or None. Thumbs up and down are 1 and 0."""
    return _rating_in(text) if len(text) <= _LONGEST else None


@lru_cache(1024)
def _rating_in(text: str) -> float | None:
    text = " ".join(half_width(text).lower().replace("_", " ").replace("\ufe0f", "").split())
    if re.fullmatch(f"{_UP}|{_DOWN}", text):
        return float(re.fullmatch(_UP, text) is not None)
    if text and (stars := _STARS.fullmatch(text.replace(" ", ""))):
        return float(len(stars[1]))
    text = _COUNT.sub(lambda word: str(_COUNTS.index(word[0])), text)
    for form in _FORMS:
        if match := form.fullmatch(text):
            numbers = {name: float(it.replace(",", ".")) for name, it in match.groupdict().items()}
            rating = numbers["rating"]
            return rating if rating <= numbers.get("scale", rating) else None
    return None
