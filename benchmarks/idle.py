"""What idle markets cost a real worker, beside another checkout's, on a broker of its own."""

import argparse
import os
import re
import sys
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path

sys.path.append(str(Path(__file__).parents[1] / "tests"))
from support.cluster import Broker, Site, Worker
from support.markets import names, ring
from support.tools import ROOT, eventually

PATIENCE = 1800
SCRAPE_SECONDS = 15


def cpu_seconds(worker: Worker) -> float:
    user, system = (
        Path(f"/proc/{worker.process.pid}/stat").read_text().rsplit(")")[-1].split()[11:13]
    )
    return (int(user) + int(system)) / os.sysconf("SC_CLK_TCK")


def megabytes(worker: Worker) -> int:
    status = Path(f"/proc/{worker.process.pid}/status").read_text()
    return int(re.findall(r"VmRSS:\s+(\d+)", status)[0]) // 1024


def share_of_a_core(worker: Worker, seconds: int) -> float:
    """With the scrapes that Prometheus would make."""
    before, started = cpu_seconds(worker), time.monotonic()
    while time.monotonic() < started + seconds:
        assert worker.get("/metrics")[0] == worker.get("/healthz")[0] == 200
        time.sleep(SCRAPE_SECONDS)
    return (cpu_seconds(worker) - before) / (time.monotonic() - started)


def measure(site: Site, checkout: Path, markets: int, seconds: int) -> float:
    path = os.pathsep.join(str(checkout / part) for part in ("engines", "service"))
    worker = site.start("--interval", "60s", "--session-timeout", "10s", PYTHONPATH=path)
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
        f"{checkout}: {empty:.1%} of a core with no market, and {idle:.1%} and "
        f"{megabytes(worker)} MB with {markets:,} idle ones",
        flush=True,
    )
    return idle


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("other", type=Path, nargs="?", help="a checkout of another version")
    parser.add_argument("--markets", type=int, default=10_000)
    parser.add_argument("--seconds", type=int, default=60, help="of each measurement")
    parser.add_argument("--broker", help="HOST:PORT of a broker to use")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder, ExitStack() as stack:
        address, shares = arguments.broker or stack.enter_context(Broker(Path(folder))).address, []
        for checkout in filter(None, (ROOT, arguments.other)):
            with Site(address, Path(folder), quiet=True) as site:
                shares.append(
                    measure(site, checkout.resolve(), arguments.markets, arguments.seconds)
                )
    if arguments.other:
        print(f"the other takes {shares[1] / shares[0]:.0f} times as much")


if __name__ == "__main__":
    main()
