"""The commands that search a file of reviews."""

import contextlib
import dataclasses
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import click
from click.core import ParameterSource

from ringwatch.cli.options import alert_format, option, report_file, settings
from ringwatch.settings import Detection, Parsing, Reading

# What scoring needs. Every release has written these.
_IN_EVERY_ALERT = frozenset(
    {"ring_id", "market", "users", "products", "first_review", "window", "grid"}
)
_FILTERS = "threshold", "kinds", "min_users", "min_products"


@click.command()
@click.argument("files", nargs=-1, required=True, metavar="FILE...")
@alert_format
@report_file
@settings(Detection, Parsing, Reading)
def scan(
    files: tuple[str, ...],
    form: str,
    report: Path | None,
    detection: Detection,
    parsing: Parsing,
    reading: Reading,
) -> None:
    """Find the rings in files of reviews. A FILE may be a folder, an archive, or - for a pipe."""
    from ringwatch.cli.console import show
    from ringwatch.cli.runs import compiling, detect, read_reviews

    with compiling() as wait:
        show(detect(read_reviews(files, parsing, reading), detection, wait), form, report)


@click.command()
@click.argument("files", nargs=-1, metavar="[FILE]...")
@option("--alerts", metavar="FILE", help="Score these saved alerts, and scan nothing.")
@option("--truth", metavar="FILE", help="The rings, as `simulate --truth` writes them.")
@option("--labels", metavar="FILE", help="A table of user_id and label, which is 1 for fraud.")
@option(
    "--format",
    "form",
    type=click.Choice(["table", "jsonl"]),
    default="table",
    help="The form of the output.",
)
@settings(Detection, Parsing, Reading)
def evaluate(
    files: tuple[str, ...],
    alerts: str | None,
    truth: str | None,
    labels: str | None,
    form: str,
    detection: Detection,
    parsing: Parsing,
    reading: Reading,
) -> None:
    """Scan FILE, and score the run against what is known to be true."""
    if bool(files) == bool(alerts):
        raise click.UsageError("give either a FILE of reviews or --alerts")
    if bool(truth) == bool(labels):
        raise click.UsageError("give either --truth or --labels")
    from ringwatch.cli.console import say, write_json
    from ringwatch.cli.runs import compiling, detect, read_reviews
    from ringwatch.files.members import read_labels
    from ringwatch.files.runs import read_objects
    from ringwatch.lab.evaluation import against_labels, against_truth

    required = frozenset({"market", "users", "products", "first_review"})
    rings = list(read_objects(truth, "a planted ring", required)) if truth else []
    verdicts = read_labels(labels, say) if labels else None
    with contextlib.ExitStack() as stack:
        if files:
            wait = stack.enter_context(compiling())
            run = detect(read_reviews(files, parsing, reading), detection, wait)
        else:
            run = _saved_alerts(str(alerts), detection)
        figures = against_labels(run, *verdicts) if verdicts else against_truth(run, rings)
    if form == "jsonl":
        write_json(figures)
        return
    for name, value in figures.items():
        click.echo(f"{name.replace('_', ' '):27}{'none' if value is None else value}")


def _saved_alerts(path: str, detection: Detection) -> Iterator[Any]:
    """Only settings that are given filter them, since their run may have had other defaults."""
    from ringwatch.cli.console import say
    from ringwatch.files.runs import read_objects
    from ringwatch.lab.evaluation import admitted

    source_of = click.get_current_context().get_parameter_source
    given = [
        field.name
        for group in (Detection, Parsing, Reading)
        for field in dataclasses.fields(group)
        if source_of(field.name) is not ParameterSource.DEFAULT
    ]
    if unused := [name for name in given if name not in _FILTERS]:
        say(f"Not used, because --alerts scans nothing: {_flags(unused)}")
    if not (filters := {name: getattr(detection, name) for name in given if name in _FILTERS}):
        return read_objects(path, "an alert", _IN_EVERY_ALERT)
    say(f"Scoring the rings that meet {_flags(list(filters))}. Looser settings need a new scan")
    return admitted(read_objects(path, "an alert", _IN_EVERY_ALERT | {"score"}), **filters)


def _flags(names: list[str]) -> str:
    return ", ".join(f"--{name.replace('_', '-')}" for name in names)
