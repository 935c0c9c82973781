"""CSV, one row for each member of each ring or surge. A merged ring's rows follow its heir's."""

import csv
from typing import TextIO

from ringwatch.report.digest import Entry
from ringwatch.text import visible

_HEADER = (
    "ring_id", "market", "state", "score", "kind", "id", "share",
    "first_review", "last_review", "hints", "alert_kind",
)  # fmt: skip


def write_members(entries: list[Entry], file: TextIO) -> None:
    """Write a header, and a row for each user and product of these entries."""
    writer = csv.writer(file, lineterminator="\n")
    writer.writerow(_HEADER)
    for entry in (part for listed in entries for part in (listed, *listed.merged)):
        ring = entry.whole
        before = ring["ring_id"], _as_text(ring["market"]), entry.state, ring["score"]
        after = (
            ring["first_review"],
            ring["last_review"],
            " ".join(ring["hints"]),
            _as_text(entry.kind),
        )
        for kind, names, shares in (
            ("user", ring["users"], ring["user_shares"]),
            ("product", ring["products"], ring["product_shares"]),
        ):
            for name, share in zip(names, shares, strict=True):
                writer.writerow((*before, kind, _as_text(name), share, *after))


def _as_text(text: str) -> str:
    """A leading apostrophe keeps a spreadsheet from running a cell as a formula.

    Where the list separator is a semicolon, a cell also begins after each of those.
    """
    parts = visible(text).split(";")
    return ";".join("'" * part.lstrip(' "').startswith(tuple("=+-@'")) + part for part in parts)
