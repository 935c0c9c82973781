"""What idle markets cost a real worker, beside another checkout's, on a broker of its own."""

import argparse
import os
import sys
import tempfile
import time
from pathlib import Path

sys.path.append(str(Path(__file__).parents[1] / "tests"))
from load import megabytes
from support.cluster import Broker, Site, Worker
from support.markets import names, ring
from support.tools import eventually
from versions import OURS, RELEASE, add_release_option, environments

PATIENCE = 1800
SCRAPE_SECONDS = 15


def cpu_seconds(worker: Worker) -> float:
    user, system = (
        Path(f"/proc/{worker.process.pid}/stat").read_text().rsplit(")")[-1].split()[11:13]
    )
    return (int(user) + int(system)) / os.sysconf("SC_CLK_TCK")


def share_of_a_core(worker: Worker, seconds: int) -> float:
    """With the scrapes that Prometheus would make."""
    before, started = cpu_seconds(worker), time.monotonic()
    while time.monotonic() < started + seconds:
        assert worker.get("/metrics")[0] == worker.get("/healthz")[0] == 200
        time.sleep(SCRAPE_SECONDS)
    return (cpu_seconds(worker) - before) / (time.monotonic() - started)


def measure(site: Site, version: str, markets: int, seconds: int) -> float:
    worker = site.start("--interval", "60s", "--session-timeout", "10s")
    eventually(lambda: worker.get("/readyz")[0] == 200, PATIENCE)
    time.sleep(SCRAPE_SECONDS)
    empty = share_of_a_core(worker, seconds)
    # Five users give a market a clock, so each is searched once, and has a window.
    reviews = [it for name in names("m", markets) for it in ring(names("u", 5), ["p"], market=name)]
    site.send(reviews)
    while worker.metric("window_reviews") < len(reviews):
        time.sleep(2)
    assert worker.metric("markets") == markets
    time.sleep(60 + SCRAPE_SECONDS)  # the interval after the last search
    idle = share_of_a_core(worker, seconds)
    print(
        f"{version}: {empty:.1%} of a core with no market, and {idle:.1%} and "
        f"{megabytes(worker, 'VmRSS')} MiB with {markets:,} idle ones",
        flush=True,
    )
    return idle


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add_release_option(parser)
    parser.add_argument("--markets", type=int, default=10_000)
    parser.add_argument("--seconds", type=int, default=60, help="of each measurement")
    arguments, shares = parser.parse_args(), {}
    with tempfile.TemporaryDirectory() as folder, Broker(Path(folder)) as broker:
        for version, variables in environments(arguments.release).items():
            with Site(broker.address, Path(folder), quiet=True) as site:
                site.settings |= variables
                shares[version] = measure(site, version, arguments.markets, arguments.seconds)
    if arguments.release:
        print(f"the release takes {shares[RELEASE] / shares[OURS]:.0f} times as much")


if __name__ == "__main__":
    main()
