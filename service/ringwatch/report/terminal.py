"""Rings and alerts for a terminal. Figures stand in columns, and text has the whole width."""

from collections.abc import Sequence

from rich.console import Console, Group, RenderableType
from rich.padding import Padding
from rich.table import Table
from rich.text import Text

from ringwatch.detect.alert import Alert, kind_of
from ringwatch.events.placeholders import placeholders_in
from ringwatch.events.review import DEFAULT_MARKET
from ringwatch.report.digest import Entry
from ringwatch.text import listed, visible

_NAMES_SHOWN, _LONGEST_NAME = 4, 40
_WIDEST = 100
_COLOURS = {"opened": "red", "updated": "yellow", "closed": "green"}
_HEADINGS = "Kind", "Score", "Users", "Products", "From", "To", "State"
_NUMBERS = range(1, 4)


def some_of(names: Sequence[str], count: int = 0) -> str:
    """The first few names, shortened and escaped, and how many more there are among `count`."""
    shown = [
        visible(name[:_LONGEST_NAME]) + "..." * (len(name) > _LONGEST_NAME)
        for name in names[:_NAMES_SHOWN]
    ]
    return listed(shown, _NAMES_SHOWN, count or len(names))


def print_rings(entries: list[Entry], console: Console) -> None:
    """Print a table with one entry for each ring or surge."""
    if not entries:
        console.print("No rings found.")
        return
    rows = [_HEADINGS, *map(_figures, entries)]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    heading, *lines = (
        "  ".join(
            cell.rjust(width) if at in _NUMBERS else cell.ljust(width)
            for at, (cell, width) in enumerate(zip(row, widths, strict=True))
        ).rstrip()
        for row in rows
    )
    width = min(console.width, _WIDEST)
    rule = "-" if console.options.ascii_only else "─"
    console.print(Text(heading, "bold"), width=width)
    for entry, line in zip(entries, lines, strict=True):
        console.print(Text(rule * width, "dim"))
        console.print(Text(line, "bold"), _evidence(entry.whole, with_id=True), width=width)


def print_alert(alert: Alert, console: Console) -> None:
    """Print one alert, as it arrives."""
    heading = Text.assemble(
        f"{alert['window']['end'][:19]}  ",
        (f"{alert['status']:8}", _COLOURS[alert["status"]]),
        (f"{visible(kind_of(alert))} {visible(alert['ring_id'])}", "bold"),
        f"  revision {alert['revision']}, score {alert['score']:,.0f}",
    )
    console.print(heading, _evidence(alert, with_id=False), "", width=min(console.width, _WIDEST))


def _figures(entry: Entry) -> tuple[str, ...]:
    ring = entry.whole
    sizes = f"{ring['score']:,.0f}", f"{ring['user_count']:,}", f"{ring['product_count']:,}"
    days = ring["first_review"][:10], ring["last_review"][:10]
    return visible(kind_of(ring)), *sizes, *days, entry.state


def _evidence(ring: Alert, with_id: bool) -> RenderableType:
    placeholders = placeholders_in([*ring["users"], *ring["products"]])
    rows = {
        "Id": visible(ring["ring_id"]) * with_id,
        "Market": some_of([ring["market"]]) * (ring["market"] != DEFAULT_MARKET),
        "Users": some_of(ring["users"], ring["user_count"]),
        "Products": some_of(ring["products"], ring["product_count"]),
        "Signals": _signals(ring),
        "Hints": visible(", ".join(ring["hints"])),
        "Warning": f"A placeholder may be many, taken as one: {some_of(placeholders)}"
        * bool(placeholders),
    }
    details = Table.grid(padding=(0, 2))
    details.add_column(style="dim", no_wrap=True)
    details.add_column(overflow="fold")
    for label, text in rows.items():
        if text:
            details.add_row(label, Text(text, "yellow" * (label == "Warning")))
    summary = Text(visible(ring["summary"]), overflow="fold")
    return Padding(Group(summary, details), (0, 0, 0, 2), expand=False)


def _signals(alert: Alert) -> str:
    """The strongest first, and those that speak against it last."""
    signals = sorted(alert.get("signals", {}).items(), key=lambda signal: -signal[1])
    return ", ".join(
        f"{visible(name).replace('_', ' ')} {nats:+,.0f}" for name, nats in signals if round(nats)
    )
