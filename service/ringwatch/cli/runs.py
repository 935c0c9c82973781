"""The steps that several commands share, with their progress and their warnings."""

import contextlib
import time
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from typing import TYPE_CHECKING

from ringwatch.cli.console import progress_bar, say, tracked
from ringwatch.cli.summary import statistics_line, tally_line, why_no_ring
from ringwatch.detect.alert import Alert, kind_of
from ringwatch.files.checks.statistics import DatasetStatistics
from ringwatch.files.reviews.export import Export, ExportReader
from ringwatch.settings import RING, Detection, Parsing, Reading

if TYPE_CHECKING:
    from ringwatch.lab.simulation import Simulation

_WARNINGS = {
    "cut_short": "Searches that ran out of --search-budget, and may have missed rings",
    "refused": "Reviews left out, because their markets are beyond --max-markets",
    "shed": "Reviews that left the window early, because of --max-reviews or --max-memory",
    "forgotten": "Reviews that left history early, because of --max-reviews or --max-memory",
    "stray": "Reviews left out, because they are dated over a year after all the others",
}


def read_reviews(paths: str | Sequence[str], parsing: Parsing, reading: Reading) -> Export:
    """Read files of reviews with a progress bar, and print the notes on them."""
    with progress_bar() as progress:
        task = progress.add_task("Reading", total=None)

        def on_progress(count: int) -> None:
            progress.update(task, description=f"Read {count:,} reviews")

        reader = ExportReader(parsing, reading, time.time_ns() // 1000, say, on_progress)
        reviews = reader.read([paths] if isinstance(paths, str) else paths)
    for note in reviews.notes:
        say(note)
    return reviews


@contextlib.contextmanager
def compiling(detecting: bool = True) -> Iterator[Callable[[], None]]:
    """Compile the kernels on other cores, the detector's too if `detecting`.

    It gives a function that waits for them, to call before the first search.
    """
    from ringwatch.detect.warm_up import FIRST_RUN_NOTICE, compilation

    def wait() -> None:
        if work.is_needed:
            say(FIRST_RUN_NOTICE)
            work.wait()

    # An engine's command has a time limit, which compiling in mid-search would use up.
    with compilation(detecting, deferring=detecting) as work:
        yield wait


def detect(
    reviews: "Export | Simulation", detection: Detection, wait: Callable[[], None]
) -> Iterator[Alert]:
    """The alerts of a backtest, followed by a printed summary. `wait` comes from `compiling`."""
    from ringwatch.detect.backtest import Backtest
    from ringwatch.files.members import read_allowlist

    allowlist = read_allowlist(detection.allowlist, say)
    backtest = Backtest(detection, allowlist)
    wait()
    statistics = reviews.statistics if isinstance(reviews, Export) else DatasetStatistics()
    tables = (
        reviews.tables() if isinstance(reviews, Export) else statistics.counting(reviews.tables())
    )
    kinds: dict[str, str] = {}  # a surge may become a ring, and a ring may open twice
    for alert in backtest.run_tables(tracked(tables, len(reviews), "Searching")):
        kinds[alert["ring_id"]] = kind_of(alert)
        if alert["merged_into"]:
            del kinds[alert["ring_id"]]
        yield alert
    counts, opened = backtest.counts, Counter(kinds.values())
    say(statistics_line(statistics))
    say(tally_line(counts["searches"], opened, detection))
    if RING in detection.kinds and not opened[RING]:
        say(why_no_ring(statistics, detection, backtest.nearest))
    is_used = statistics.users.has_any(allowlist.users) or statistics.products.has_any(
        allowlist.products
    )
    if detection.allowlist and not is_used:
        say("No review has a user or a product that is on the allowlist")
    for name, warning in _WARNINGS.items():
        if counts[name]:
            say(f"{warning}: {counts[name]:,}")
    if backtest.first_error:
        say(
            f"Candidates that could not be scored, and may be rings: {counts['unscored']:,}. "
            f"This is a fault in Ringwatch. The first was {backtest.first_error!r}"
        )
