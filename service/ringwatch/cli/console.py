"""Where things are shown: results on standard output, and all else on standard error."""

import contextlib
import io
import sys
from collections.abc import Iterable, Iterator, Sized
from pathlib import Path
from typing import TypeVar

import orjson
from rich.console import Console
from rich.progress import Progress

from ringwatch.detect.alert import Alert
from ringwatch.report.digest import Digest
from ringwatch.report.spreadsheet import write_members
from ringwatch.report.terminal import print_alert, print_rings

Item = TypeVar("Item", bound=Sized)

_status = Console(stderr=True, highlight=False, markup=False, emoji=False)


def say(text: str) -> None:
    """Print a message on standard error."""
    _status.print(text, soft_wrap=not _status.is_terminal)  # a log keeps each line whole


def write_json(value: object) -> None:
    """Print a value on standard output, as one line of JSON."""
    sys.stdout.buffer.write(orjson.dumps(value, option=orjson.OPT_APPEND_NEWLINE))


def progress_bar() -> Progress:
    """A progress bar on standard error, which shows only in a terminal."""
    return Progress(
        console=_status, transient=True, redirect_stdout=False, disable=not _status.is_terminal
    )


def tracked(tables: Iterable[Item], total: int, label: str) -> Iterator[Item]:
    """The same tables, with a progress bar. `total` is the sum of their lengths."""
    with progress_bar() as progress:
        task = progress.add_task(label, total=total)
        for table in tables:
            yield table
            progress.advance(task, len(table))


def show(
    alerts: Iterable[Alert],
    form: str,
    report: Path | None,
    following: bool = False,
    live: bool = False,
) -> None:
    """Print a run's alerts, and write its report.

    Args:
        alerts: The alerts, as they come.
        form: `table`, `jsonl` or `csv`.
        report: Where to write the web page, if anywhere.
        following: Whether Ctrl-C is a normal end, as it is when following a topic.
        live: Whether a table shows each alert as it comes, and not each ring once at the end.
    """
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(
            encoding="utf-8" if form == "csv" else None, errors="backslashreplace"
        )
    if report:
        report.touch()  # a wrong path should fail before the work
    digest, console = Digest(), Console(highlight=False, markup=False, emoji=False)
    with contextlib.suppress(*[KeyboardInterrupt] * following):
        for alert in alerts:
            if report or form == "csv" or (form == "table" and not live):
                digest.add(alert)
            if form == "jsonl":
                write_json(alert)
                sys.stdout.flush()
            elif form == "table" and live:
                print_alert(alert, console)
    if report:
        from ringwatch.report.page import page_of

        report.write_text(page_of(digest.ranked()), "utf-8")
        say(f"Wrote {report}")
    if form == "csv":
        write_members(digest.ranked(), sys.stdout)
    elif form == "table" and not live:
        print_rings(digest.ranked(), console)
