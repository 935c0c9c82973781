"""The service under load, on a broker of its own. The broker shares the machine."""

import argparse
import asyncio
import re
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterable, Iterator
from itertools import islice
from pathlib import Path

import orjson
from aiokafka import AIOKafkaProducer

sys.path.append(str(Path(__file__).parents[1] / "tests"))
from ringwatch.events.review import Review
from ringwatch.units import DAY
from support.cluster import Broker, Site, Worker
from support.markets import generated, names, ring
from support.tools import eventually

PATIENCE = 1800


def messages(reviews: Iterable[Review]) -> Iterator[bytes]:
    """As a shop might send them: ids of 28 and 11 characters, and the time in milliseconds."""
    for it in reviews:
        fields = {"user_id": it.user.rjust(28, "A"), "product_id": it.product, "rating": it.rating}
        yield orjson.dumps(fields | {"timestamp": it.time // 1000})


def send(site: Site, values: Iterable[bytes]) -> int:
    """Whole batches at a time, so that the sender takes little of the machine."""

    async def run() -> int:
        count, remaining = 0, iter(values)
        async with AIOKafkaProducer(**site.client, max_batch_size=2**19) as producer:
            while some := list(islice(remaining, 6 * 2000)):
                for partition in range(min(6, len(some))):
                    batch = producer.create_batch()
                    for value in some[partition::6]:
                        assert batch.append(key=None, value=value, timestamp=None)
                    await producer.send_batch(batch, site.reviews, partition=partition)
                count += len(some)
        return count

    return asyncio.run(run())


def as_backlog(site: Site, worker: Worker, values: Iterable[bytes]) -> int:
    """Fills the topic while the worker is frozen."""
    worker.process.send_signal(signal.SIGSTOP)
    count = send(site, values)
    worker.process.send_signal(signal.SIGCONT)
    return count


def settled(worker: Worker, accepted: int) -> None:
    eventually(lambda: worker.metric("reviews_total", outcome="accepted") >= accepted, PATIENCE)
    eventually(lambda: not worker.metric("waiting_reviews"), PATIENCE)
    eventually(lambda: not worker.metric("searches_in_progress"), PATIENCE)


def megabytes(worker: Worker, measure: str) -> int:
    status = Path(f"/proc/{worker.process.pid}/status").read_text()
    return int(re.findall(rf"{measure}:\s+(\d+)", status)[0]) // 1024


def throughput(site: Site) -> None:
    """Both readers find a full topic. Hourly steps through a first month keep searches running."""
    first = send(site, messages(generated(29, per_month=200_000)))
    flood = [
        it._replace(time=it.time + 29 * DAY) for it in generated(15, per_month=4_000_000, seed=2)
    ]
    values, worker = list(messages(flood)), site.start("--step", "1h").ready()
    eventually(lambda: worker.metric("window_reviews") > first / 4, PATIENCE)
    searches = worker.metric("window_search_duration_seconds_count")
    total, started = first + as_backlog(site, worker, values), time.perf_counter()
    while worker.metric("reviews_total", outcome="accepted") < total:
        time.sleep(0.25)
    rate = len(values) / (time.perf_counter() - started)
    searches = worker.metric("window_search_duration_seconds_count") - searches
    assert worker.metric("window_reviews") < first, "the searches ran out"
    worker.stop()
    peer = [sys.executable, Path(__file__).with_name("plain_agent.py"), site.address, site.reviews]
    plain = float(subprocess.check_output([*peer, site.folder]))
    print(f"{rate:,.0f} reviews a second beside {searches:.0f} searches")
    print(f"a plain agent parses {plain:,.0f}: {rate / plain:.1f}x")


def million(site: Site) -> None:
    """The delay of an alert, the time to exit, and the time to restore."""
    flags = "--step", "30d", "--interval", "5s"
    count, worker = send(site, messages(generated(20, per_month=1_500_000))), site.start(*flags)
    settled(worker.ready(), count)
    for number in range(5):
        crew = ring(names(f"crew{number}-", 8), names(f"target{number}-", 5), day=20 + number)
        send(site, messages(crew))
        started = time.perf_counter()
        eventually(lambda crew=crew: any(crew[0].product in it["products"] for it in site.alerts()))
        delay = time.perf_counter() - started
        print(f"alert {delay:.1f} s after the last review, at an interval of 5 s")
    print(
        len({alert["ring_id"] for alert in site.alerts()}), "rings in all, of which 5 were planted"
    )
    send(site, messages(ring(["another"], ["one"], day=25)))
    eventually(lambda: worker.metric("searches_in_progress"))
    started = time.perf_counter()
    worker.stop()
    print(f"exit {time.perf_counter() - started:.2f} s after SIGTERM in a search")
    started = time.perf_counter()
    worker = site.start(*flags).ready()
    held = worker.metric("window_reviews") + worker.metric("waiting_reviews")
    print(f"ready with {held:,.0f} reviews {time.perf_counter() - started:.1f} s after the start")


def memory(site: Site) -> None:
    stream, count = messages(generated(25, per_month=12_000_000)), 0
    worker = site.start("--step", "30d").ready()
    for millions in (1, 1, 3, 5):
        count += as_backlog(site, worker, islice(stream, millions * 10**6))
        before = worker.metric("window_search_duration_seconds_sum")
        settled(worker, count)
        seconds = worker.metric("window_search_duration_seconds_sum") - before
        held, peak = worker.metric("window_reviews"), megabytes(worker, "VmHWM")
        print(f"{held:>11,.0f} reviews: peak {peak} MB, {seconds:.1f} s of search", flush=True)


def turnover(site: Site) -> None:
    worker, count = site.start("--window", "10d", "--history", "0s", "--step", "5d").ready(), 0
    for turn in range(20):
        reviews = generated(10, per_month=600_000, seed=turn)
        moved = (
            it._replace(
                time=it.time + turn * 10 * DAY,
                user=f"{turn}{it.user}",
                product=f"{turn}{it.product}",
            )
            for it in reviews
        )
        count += send(site, messages(moved))
        settled(worker, count)
        held, resident = worker.metric("window_reviews"), megabytes(worker, "VmRSS")
        print(f"turnover {turn + 1}: {held:,.0f} reviews, {resident} MB", flush=True)


if __name__ == "__main__":
    measures = {measure.__name__: measure for measure in (throughput, million, memory, turnover)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("measure", choices=measures)
    measure = measures[parser.parse_args().measure]
    with (
        tempfile.TemporaryDirectory() as folder,
        Broker(Path(folder)) as broker,
        Site(broker.address, Path(folder), quiet=True) as site,
    ):
        site.settings["RINGWATCH_SESSION_TIMEOUT"] = "2m"
        measure(site)
