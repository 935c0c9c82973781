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
from functools import partial
from itertools import islice, product
from pathlib import Path

import numpy as np
import orjson
from aiokafka import AIOKafkaConsumer, AIOKafkaProducer

sys.path.append(str(Path(__file__).parents[1] / "tests"))
from ringwatch.events.review import Review
from ringwatch.units import DAY
from support.cluster import Broker, Site, Worker
from support.markets import generated, names, ring
from support.tools import eventually
from versions import OURS, RELEASE, add_release_option, environments

PATIENCE = 1800
SEARCHES = "window_search_duration_seconds"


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


def throughput(site: Site, version: str) -> None:
    """Both readers find a full topic. Short steps through a first month keep searches running."""
    first = send(site, messages(generated(29, per_month=200_000)))
    flood = (
        it._replace(time=it.time + 29 * DAY) for it in generated(15, per_month=4_000_000, seed=2)
    )
    values, worker = list(messages(flood)), site.start("--step", "10m").ready()
    eventually(lambda: worker.metric("window_reviews") > first / 20, PATIENCE)
    total = first + as_backlog(site, worker, values)
    started, searches = time.perf_counter(), worker.metric(f"{SEARCHES}_count")
    while worker.metric("reviews_total", outcome="accepted") < total:
        time.sleep(0.25)
    rate = len(values) / (time.perf_counter() - started)
    searches = worker.metric(f"{SEARCHES}_count") - searches
    assert worker.metric("window_reviews") < first, "the searches ran out"
    worker.stop()
    peer = [sys.executable, Path(__file__).with_name("plain_agent.py"), site.address, site.reviews]
    plain = float(subprocess.check_output([*peer, site.folder]))
    print(f"{version}: {rate:,.0f} reviews a second beside {searches:.0f} searches")
    print(f"  a plain agent parses {plain:,.0f}: {rate / plain:.1f}x", flush=True)


def live(site: Site, version: str, in_window: int) -> None:
    """A full window, and then 1,000 more reviews a second, with a new ring every other second."""
    stream = iter(generated(30, per_month=in_window * 21 // 20))
    count = send(site, messages(islice(stream, in_window)))
    # The release searches the whole window at each step, and would take too long to catch up.
    flags = ("--step", "30d") if version == RELEASE else ()
    worker = site.start(*flags).ready()
    settled(worker, count)
    before = worker.metric(f"{SEARCHES}_sum"), worker.metric(f"{SEARCHES}_count")
    delays = _delays(site, stream, seconds=min(100, in_window // 25_000))
    searches = worker.metric(f"{SEARCHES}_count") - before[1]
    each = (worker.metric(f"{SEARCHES}_sum") - before[0]) / searches
    median, high = np.percentile(delays, [50, 95])
    print(f"{version}, {worker.metric('window_reviews'):,.0f} reviews in the window:")
    print(f"  {len(delays)} alerts: median {median:.1f} s, 95th percentile {high:.1f} s")
    print(f"  {searches:.0f} searches of {each:.3f} s; peak {megabytes(worker, 'VmHWM')} MiB")
    if version == OURS:
        started = time.perf_counter()
        worker.stop()
        stopped = time.perf_counter()
        worker = site.start(*flags)
        eventually(lambda: worker.get("/readyz")[0] == 200, PATIENCE)
        restore = time.perf_counter() - stopped
        print(f"  exit in {stopped - started:.1f} s, and ready {restore:.0f} s later")
        eventually(lambda: worker.metric(f"{SEARCHES}_count"), PATIENCE)
        print(f"  a pass over the whole window then takes {worker.metric(f'{SEARCHES}_sum'):.1f} s")
        peak, counted = megabytes(worker, "VmHWM"), worker.metric("window_bytes") / 2**20
        print(f"  peak in both {peak} MiB, with window_bytes of {counted:.0f} MiB")
    sys.stdout.flush()


def _delays(site: Site, stream: Iterator[Review], seconds: int) -> list[float]:
    """From sending each ring's last review to receiving its alert."""
    sent, received = {}, {}

    async def feed(producer: AIOKafkaProducer) -> None:
        started = time.perf_counter()
        for tick in range(10 * seconds):
            await asyncio.sleep(started + tick / 10 - time.perf_counter())
            reviews = list(islice(stream, 100))
            # 21 ticks apart, so that rings fall at every phase of the worker's second.
            if tick % 21 == 0:
                crew = ring(names(f"crew{tick}-", 12), names(f"target{tick}-", 6))
                reviews += [it._replace(time=reviews[n].time) for n, it in enumerate(crew)]
                sent[crew[0].product] = time.perf_counter()
            for value in messages(reviews):
                await producer.send(site.reviews, value)

    async def run() -> None:
        async with (
            AIOKafkaProducer(**site.client) as producer,
            AIOKafkaConsumer(site.alerts_topic, **site.client) as alerts,
            asyncio.timeout(PATIENCE),
        ):
            feeding = asyncio.create_task(feed(producer))
            while not feeding.done() or sent.keys() - received.keys():
                for records in (await alerts.getmany(timeout_ms=200)).values():
                    for record in records:
                        for target in orjson.loads(record.value)["products"]:
                            received.setdefault(target, time.perf_counter())
            feeding.result()

    asyncio.run(run())
    return [received[target] - moment for target, moment in sent.items()]


def turnover(site: Site, version: str) -> None:
    worker, count = site.start("--window", "10d", "--step", "5d", RINGWATCH_HISTORY="0s").ready(), 0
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
        print(f"{version}, turnover {turn + 1}: {held:,.0f} reviews, {resident} MB", flush=True)


if __name__ == "__main__":
    measures = {
        "throughput": throughput,
        "million": partial(live, in_window=10**6),
        "ten-million": partial(live, in_window=10**7),
        "turnover": turnover,
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("measures", choices=measures, nargs="+")
    add_release_option(parser)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder, Broker(Path(folder)) as broker:
        for measure, (version, variables) in product(
            arguments.measures, environments(arguments.release).items()
        ):
            with Site(broker.address, Path(folder), quiet=True) as site:
                site.settings |= variables | {"RINGWATCH_SESSION_TIMEOUT": "2m"}
                measures[measure](site, version)
