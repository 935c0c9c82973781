"""The analyst's report: one web page that needs no network."""

import base64
import hashlib
from importlib.resources import files

from jinja2 import Environment, PackageLoader, StrictUndefined

from ringwatch.detect import alert
from ringwatch.events.review import DEFAULT_MARKET
from ringwatch.report.digest import Entry
from ringwatch.report.grid import SHADES, grid_of, rating_scale
from ringwatch.report.signals import chart_of
from ringwatch.settings import SURGE
from ringwatch.text import counted, visible
from ringwatch.units import SECOND, iso_text, iso_time

_HINTS = {
    alert.MIRRORED: "Each account's reviews repeat one time and rating. Variants of one product "
    "look like this, and so does a bot.",
    alert.SEARCH_INCOMPLETE: "The search ran out of budget, so there may be more.",
    alert.PLACEHOLDER: "An id here looks like a placeholder, such as NULL or Anonymous. It "
    "may stand for many people or products.",
    alert.CUT_SHORT: "The alert was too large for one message, and parts of it are left out.",
    alert.ERASED: "Some of these accounts were erased on request, and are left out.",
}


def page_of(entries: list[Entry]) -> str:
    """The HTML of the report on these entries, with its style and script inside it."""
    templates = Environment(
        loader=PackageLoader("ringwatch.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.filters |= {
        "visible": visible,
        "number": "{:,.0f}".format,
        "day": _day,
        "counted": counted,
    }
    templates.globals |= {
        "grid_of": grid_of,
        "chart_of": chart_of,
        "SURGE": SURGE,
        "slot_time": _slot_time,
        "shades": range(SHADES),
    }
    assets = files("ringwatch.report") / "templates"
    script, style = ((assets / name).read_text("utf-8") for name in ("page.js", "page.css"))
    rings = [entry.whole for entry in entries if entry.kind != SURGE]
    return templates.get_template("page.html").render(
        entries=entries,
        hints=_HINTS,
        has_markets=any(entry.peak["market"] != DEFAULT_MARKET for entry in entries),
        scale=rating_scale(entry.whole for entry in entries),
        rings=len(rings),
        surges=len(entries) - len(rings),
        users=len({(ring["market"], user) for ring in rings for user in ring["users"]}),
        products=len({(ring["market"], item) for ring in rings for item in ring["products"]}),
        style=style,
        script=script,
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
    )


def _day(time: str) -> str:
    return time[:10]


def _slot_time(timeline: alert.Timeline, slot: int) -> str:
    time = iso_text(iso_time(timeline["start"]) + round(slot * timeline["slot_seconds"] * SECOND))
    return _day(time) if timeline["slot_seconds"] >= 86_400 else time[:16].replace("T", " ")
