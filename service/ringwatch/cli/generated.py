"""The commands that generate a market."""

import dataclasses
import re
import sys
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING

import click
from click.core import ParameterSource

from ringwatch.cli.options import ParsedValue, alert_format, option, report_file, settings
from ringwatch.settings import KINDS, Detection
from ringwatch.units import microseconds_of

if TYPE_CHECKING:
    from ringwatch.lab.simulation import Simulation

_START = "2024-01-01"
_DEMO_PER_MONTH, _DEMO_DAYS, _DEMO_CAMPAIGNS = 2000, 450, ("slow", "surge")
_DEMO_LOOK_ALIKES = "series", "towns", "launches", "sales"
_seed = option("--seed", type=click.IntRange(0), default=1, help="The same seed, the same market.")


def _shapes(text: str) -> list[tuple[int, int, float]]:
    shapes = []
    for shape in filter(None, text.split(",")):
        match = re.fullmatch(r"([1-9]\d{0,3})x([1-9]\d{0,3})(?:@(1|1\.0|0?\.\d+))?", shape.strip())
        if not match:
            raise ValueError(f"{shape!r} is not USERSxPRODUCTS@DENSITY, such as 20x10@0.9")
        shapes.append((int(match[1]), int(match[2]), float(match[3] or 1)))
    return shapes


def _campaigns(text: str) -> list[str]:
    return [name.strip().lower() for name in text.split(",") if name.strip()]


@click.command()
@_seed
@alert_format
@report_file
@settings(Detection)
def demo(seed: int, form: str, report: Path | None, detection: Detection) -> None:
    """Generate a market with fraud in it, and find that.

    Surges are reported too, unless --kinds is set.
    """
    from ringwatch.cli.console import show
    from ringwatch.cli.runs import compiling, detect

    if click.get_current_context().get_parameter_source("kinds") is ParameterSource.DEFAULT:
        detection = dataclasses.replace(detection, kinds=frozenset(KINDS))
    with compiling() as wait:
        show(detect(_demo_market(seed), detection, wait), form, report)


def _demo_market(seed: int) -> "Simulation":
    from ringwatch.cli.console import say
    from ringwatch.lab.simulation import USUAL_SHAPES, Simulation
    from ringwatch.units import iso_time

    market = Simulation(
        _DEMO_PER_MONTH,
        _DEMO_DAYS,
        USUAL_SHAPES,
        seed,
        iso_time(_START),
        campaigns=_DEMO_CAMPAIGNS,
        look_alikes=_DEMO_LOOK_ALIKES,
    )
    honest = ", ".join(_DEMO_LOOK_ALIKES)
    say(f"A generated market of {_DEMO_DAYS} days, with honest {honest}. Planted in it:")
    for it in market.rings:
        size = f"{len(it['users'])} by {len(it['products'])}"
        say(f"  {it['shape']:6}{size:>10}, {it['first_review'][:10]} to {it['last_review'][:10]}")
    return market


@click.command()
@option("--per-month", type=click.IntRange(1), default=20_000, help="Honest reviews a month.")
@option("--days", type=click.IntRange(1, 36_500), default=90, help="The length of the stream.")
@option("--start", type=click.DateTime(["%Y-%m-%d"]), default=_START, help="Its first day.")
@option("--rings", type=click.IntRange(0), default=4, help="How many rings to plant.")
@option(
    "--shapes",
    type=ParsedValue(_shapes),
    default="",
    metavar="20x10@0.9,...",
    help="Their users, products and density, taken in turn. A mixture if not given.",
)
@option(
    "--campaigns",
    type=ParsedValue(_campaigns),
    default="",
    metavar="NAME,...",
    help="Campaigns to plant as well, one for each name: drip, relay, slow, pool or surge.",
)
@option("--market", default="default", help="The market's name.")
@_seed
@option("--truth", type=click.Path(dir_okay=False, path_type=Path), help="Write the rings here.")
@option(
    "--format",
    "form",
    type=click.Choice(["jsonl", "csv"]),
    default="jsonl",
    help="The form of the output.",
)
@settings()
def simulate(
    per_month: int,
    days: int,
    start: datetime,
    rings: int,
    shapes: list[tuple[int, int, float]],
    campaigns: list[str],
    market: str,
    seed: int,
    truth: Path | None,
    form: str,
) -> None:
    """Write a generated stream of reviews to standard output."""
    import orjson

    from ringwatch.cli.console import tracked
    from ringwatch.lab.simulation import USUAL_SHAPES, Shape, Simulation
    from ringwatch.lab.writing import CSV_HEADER, csv_rows, json_lines

    kinds = [Shape(*shape) for shape in shapes] or USUAL_SHAPES
    planted = [kinds[number % len(kinds)] for number in range(rings)]
    stream = Simulation(
        per_month, days, planted, seed, microseconds_of(start), market, campaigns=campaigns
    )
    if truth:
        truth.write_bytes(b"".join(orjson.dumps(ring) + b"\n" for ring in stream.rings))
    if form == "csv":
        sys.stdout.write(CSV_HEADER)
    for table in tracked(stream.tables(), len(stream), "Writing"):
        if form == "csv":
            sys.stdout.write(csv_rows(table, market).decode())
        else:
            sys.stdout.buffer.write(json_lines(table, market))
