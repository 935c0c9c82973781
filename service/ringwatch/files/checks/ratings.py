"""Finds an unused column that looks like a rating, in a file that has none."""

import re
import shlex
from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from typing import Any

from ringwatch.events.layouts import Path, plain
from ringwatch.events.ratings import rating_in
from ringwatch.events.review import quoted
from ringwatch.files.formats.cells import cell_text
from ringwatch.text import visible

_NAME = re.compile(
    r"rating|score|stars?(?![a-z])|starcount|grade|^rate$|recommend|votedup|thumb(?!nail)|^note$"
    r"|bewertung|sterne|[ée]toile|estrel|puntua|calificaci|valutazion|^voto$|^nota$|評価|评分|평점"
)
_NOT_A_RATING = re.compile(r"^(num|total|avg|average|mean)|(id|count|number|average|date|time)$")
_ROWS_TRIED, _DEEPEST = 200, 3


def is_rating_name(name: str) -> bool:
    """Whether a column's name suggests a rating, in one of several languages."""
    return _NAME.search(plain(name[:200])) is not None


def unmapped_rating_note(rows: Sequence[dict[str, Any]], used: Collection[Path]) -> str:
    """A note that names the column most like a rating, outside the `used` paths, or empty text."""
    columns: dict[Path, list[str]] = defaultdict(list)
    for row in rows[:: len(rows) // _ROWS_TRIED + 1]:
        for path, text in _cells_in(row):
            if text and path not in used:
                columns[path].append(text)
    likeness = {path: _likeness(".".join(path), texts) for path, texts in columns.items()}
    if not any(likeness.values()):
        return ""
    path = max(likeness, key=likeness.__getitem__)
    name = ".".join(path)
    return (
        f"no review has a rating, which weakens the search. If {quoted(name)}, with values such as "
        f"{quoted(columns[path][0])}, is the rating, pass "
        f"--fields {shlex.quote(visible(f'rating={name[:200]}'))}"
    )


def _cells_in(row: dict[str, Any], place: Path = ()) -> Iterator[tuple[Path, str]]:
    for key, value in row.items():
        if type(value) is dict and cell_text(value) == "..." and len(place) < _DEEPEST:
            yield from _cells_in(value, (*place, key))
        else:
            yield (*place, key), cell_text(value)


def _likeness(name: str, texts: Sequence[str]) -> int:
    """0 for none. The name counts for more than the values, which many small counts share."""
    ratings = [it for text in texts if (it := rating_in(text.lstrip("-"))) is not None]
    are_read = 2 * len(ratings) > len(texts)
    are_stars = are_read and len(set(ratings)) > 2 and 0.5 <= min(ratings) <= max(ratings) <= 10
    is_named = is_rating_name(name) and (are_read or plain(name) != "note")
    if _NOT_A_RATING.search(plain(name)):
        return int(is_named and are_stars)
    return 3 * is_named + are_stars + (is_named and are_read)
