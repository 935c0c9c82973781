"""The steps that several commands share, with their progress and their warnings."""

import time
from collections.abc import Iterator
from typing import TYPE_CHECKING

from ringwatch.cli.console import progress_bar, say, tracked
from ringwatch.detect.alert import Alert
from ringwatch.files.reviews import ReviewFile
from ringwatch.files.sorting import Sorted
from ringwatch.settings import Detection, Parsing, Reading

if TYPE_CHECKING:
    from ringwatch.lab.simulation import Simulation

_WARNINGS = {
    "cut_short": "Searches that ran out of --search-budget, and may have missed rings",
    "refused": "Reviews left out, because their markets are beyond --max-markets",
    "shed": "Reviews that left the window early, because of --max-reviews or --max-memory",
    "stray": "Reviews left out, because they are dated over a year after all the others",
}


def read_reviews(path: str, parsing: Parsing, reading: Reading) -> Sorted:
    file = ReviewFile(path, parsing, reading, time.time_ns() // 1000)
    with progress_bar() as progress:
        task = progress.add_task("Reading", total=None)
        reviews = file.read(lambda rows: progress.update(task, description=f"Read {rows:,} rows"))
    for note in file.notes:
        say(note)
    return reviews


def compile_if_needed() -> None:
    from ringwatch.detect.warm_up import FIRST_RUN_NOTICE, is_compiled, warm_up

    if not is_compiled():
        say(FIRST_RUN_NOTICE)
        warm_up()


def detect(reviews: "Sorted | Simulation", detection: Detection) -> Iterator[Alert]:
    from ringwatch.detect.backtest import Backtest
    from ringwatch.files.members import read_allowlist

    backtest = Backtest(detection, read_allowlist(detection.allowlist))
    compile_if_needed()
    opened = 0
    for alert in backtest.run(tracked(reviews, len(reviews), "Searching")):
        opened += alert["status"] == "opened"
        yield alert
    counts = backtest.counts
    say(f"Reviews: {counts['reviews']:,}. Searches: {counts['searches']:,}. Rings: {opened:,}.")
    for name, warning in _WARNINGS.items():
        if counts[name]:
            say(f"{warning}: {counts[name]:,}")
