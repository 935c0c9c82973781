"""Rings and alerts for a terminal."""

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from ringwatch.detect.alert import Alert
from ringwatch.events.review import DEFAULT_MARKET
from ringwatch.report.digest import Entry
from ringwatch.text import visible

_NAMES_SHOWN, _LONGEST_NAME = 4, 40
_COLOURS = {"opened": "red", "updated": "yellow", "closed": "green"}


def print_rings(entries: list[Entry], console: Console) -> None:
    if not entries:
        console.print("No rings found.")
        return
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, leading=1, show_edge=False)
    table.add_column("Ring", no_wrap=True)
    for heading in ("Score", "Users", "Products"):
        table.add_column(heading, justify="right", no_wrap=True)
    table.add_column("Evidence", overflow="fold")
    for entry in entries:
        ring = entry.peak
        about = Text(visible(ring["ring_id"]), "bold")
        about.append(
            f"\nfrom {ring['first_review'][:10]}\nto   {ring['last_review'][:10]}", "not bold"
        )
        about.append("\n" + "\n".join([entry.state, *ring["hints"]]), "not bold dim")
        sizes = f"{ring['score']:,.0f}", f"{ring['user_count']:,}", f"{ring['product_count']:,}"
        table.add_row(about, *sizes, _evidence(ring))
    console.print(table)


def print_alert(alert: Alert, console: Console) -> None:
    heading = Text.assemble(
        f"{alert['window']['end'][:19]}  ",
        (f"{alert['status']:8}", _COLOURS[alert["status"]]),
        (visible(alert["ring_id"]), "bold"),
        f"  revision {alert['revision']}, score {alert['score']:,.0f}",
    )
    console.print(heading, _evidence(alert), "", sep="\n")


def _evidence(ring: Alert) -> Text:
    text = Text(visible(ring["summary"]))
    if ring["market"] != DEFAULT_MARKET:
        text.append(f"\nMarket: {_shortened(ring['market'])}", "dim")
    for label, names, count in (
        ("Users", ring["users"], ring["user_count"]),
        ("Products", ring["products"], ring["product_count"]),
    ):
        shown = list(map(_shortened, names[:_NAMES_SHOWN]))
        more = f" and {count - len(shown):,} more" * (count > len(shown))
        text.append(f"\n{label}: {', '.join(shown)}{more}", "dim")
    return text


def _shortened(name: str) -> str:
    return visible(name[:_LONGEST_NAME]) + "..." * (len(name) > _LONGEST_NAME)
