"""How workers share the processor time of taking in a backlog, before any search."""

import sys
import tempfile
from pathlib import Path

import orjson

sys.path.append(str(Path(__file__).parents[1] / "tests"))
from load import PATIENCE, messages, send
from ringwatch.stream.state.records import shard_of
from support.cluster import Broker, Site
from support.markets import generated, names
from support.tools import eventually

CPU = "process_cpu_seconds_total"


def measure(site: Site, count: int, markets: list[str], values: list[bytes]) -> None:
    workers = [site.start("--step", "30d", "--session-timeout", "2m") for _ in range(count)]
    for worker in workers:
        eventually(lambda worker=worker: len(worker.ready().shards()) == 6 // count, PATIENCE)
    eventually(lambda: [*map(len, site.members())] == [6 // count] * count)
    before = [worker.metric(CPU) for worker in workers]
    for worker in workers:
        worker.freeze()
    tails = [b',"market":%b}' % orjson.dumps(name) for name in markets]
    # Runs of seven, so that every partition has reviews of every market.
    send(site, (it[:-1] + tails[n // 7 % len(tails)] for n, it in enumerate(values)))
    for worker in workers:
        worker.thaw()

    def accepted() -> float:
        return sum(worker.metric("reviews_total", outcome="accepted") for worker in workers)

    eventually(lambda: accepted() >= len(values), PATIENCE)
    used = [worker.metric(CPU) - start for worker, start in zip(workers, before, strict=True)]
    shares = " and ".join(f"{it:.1f} s ({it / sum(used):.0%})" for it in used)
    print(
        f"workers {count}, markets {len(markets)}: {shares} for {len(values):,} reviews", flush=True
    )


if __name__ == "__main__":
    values = list(messages(generated(15, per_month=4_000_000)))
    spread = list({shard_of(name, 6): name for name in names("market", 50)}.values())
    with tempfile.TemporaryDirectory() as folder, Broker(Path(folder)) as broker:
        for count, markets in (1, spread), (2, spread), (2, spread[:1]):
            with Site(broker.address, Path(folder), quiet=True) as site:
                measure(site, count, markets, values)
