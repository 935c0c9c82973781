"""The commands that talk to Kafka."""

from itertools import chain
from pathlib import Path

import click

from ringwatch.cli.options import ParsedValue, alert_format, option, report_file, settings
from ringwatch.settings import Connection, Detection, Parsing, Reading, Serving
from ringwatch.text import counted
from ringwatch.units import parse_duration

_PROGRESS_EVERY = 1000


@click.command()
@settings(Connection, Serving, Detection, Parsing)
def serve(connection: Connection, serving: Serving, detection: Detection, parsing: Parsing) -> None:
    """Run the service: reviews in from Kafka, and alerts out."""
    from ringwatch.files.members import read_allowlist
    from ringwatch.stream.worker import Worker

    Worker(connection, serving, detection, parsing, read_allowlist(detection.allowlist)).run()


@click.command()
@click.argument("files", nargs=-1, required=True, metavar="FILE...")
@option(
    "--rate", type=click.IntRange(1), help="Reviews a second. As fast as possible if not given."
)
@option(
    "--key",
    type=click.Choice(["user", "product", "none"]),
    default="user",
    help="What to key the messages by.",
)
@settings(Connection, Parsing, Reading)
def replay(
    files: tuple[str, ...],
    rate: int | None,
    key: str,
    connection: Connection,
    parsing: Parsing,
    reading: Reading,
) -> None:
    """Send files of reviews to the topic, in time order."""
    from ringwatch.cli.console import say, tracked
    from ringwatch.cli.runs import read_reviews
    from ringwatch.cli.summary import statistics_line
    from ringwatch.events.tables import recut, reviews_in
    from ringwatch.stream.replay import send_reviews

    reviews = read_reviews(files, parsing, reading)
    tables = tracked(recut(reviews.tables(), _PROGRESS_EVERY), len(reviews), "Sending")
    rows = chain.from_iterable(map(reviews_in, tables))
    send_reviews(connection, rows, reviews.erasures, key, rate)
    say(statistics_line(reviews.statistics))
    erasures = f" and {counted(len(reviews.erasures), 'erasure')}" * bool(reviews.erasures)
    say(f"Sent {len(reviews):,} reviews{erasures} to {connection.reviews_topic}")


@click.command()
@option("--new", is_flag=True, help="Skip the alerts that are already on the topic.")
@option(
    "--until-idle",
    type=ParsedValue(parse_duration),
    metavar="DURATION",
    help="Stop after this long without an alert. Otherwise Ctrl-C stops it.",
)
@alert_format
@report_file
@settings(Connection)
def alerts(
    new: bool, until_idle: int | None, form: str, report: Path | None, connection: Connection
) -> None:
    """Follow the alerts topic, showing each revision of a ring once.

    With --until-idle, the table comes at the end and has each ring once.
    """
    import signal

    from ringwatch.cli.console import say, show
    from ringwatch.stream.follow import follow_alerts

    signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that the report is still written
    stream = follow_alerts(connection, new, until_idle, say)
    show(stream, form, report, following=True, live=until_idle is None)
