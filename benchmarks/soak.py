"""Three brokers and three workers under seeded faults, judged against an undisturbed run."""

import argparse
import contextlib
import random
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from kafka.errors import KafkaError

sys.path.append(str(Path(__file__).parents[1] / "tests"))
from ringwatch.events.review import Review
from ringwatch.stream.state.records import shard_of
from support.cluster import Broker, Site, Worker, caught_up, cluster_of, plain
from support.markets import TWO_RINGS, in_order, names
from support.tools import eventually

DAYS = 330
"""Within history, so that at the end the workers must hold every review."""
SESSION_SECONDS = 4
PATIENCE = 300
BAD = b"not a review"
CLUSTER = {
    "default.replication.factor": 3,
    "offsets.topic.replication.factor": 3,
    "offsets.topic.num.partitions": 3,
    "min.insync.replicas": 2,
    "broker.session.timeout.ms": 4000,
    "broker.heartbeat.interval.ms": 500,
    "leader.imbalance.check.interval.seconds": 5,
}
FLAGS = (
    "--replication-factor",
    3,
    "--session-timeout",
    f"{SESSION_SECONDS}s",
    "--compact-every",
    "1m",
)


def workload(seed: int) -> list[Review]:
    """A market on each shard. No pair comes twice, so that a count shows any loss."""
    markets = {shard_of(name, 6): name for name in names("market", 50)}
    reviews = in_order(
        *(plain(DAYS, TWO_RINGS * 3, 1500, 6 * seed + n, name) for n, name in markets.items())
    )
    return in_order({(it.market, it.user, it.product): it for it in reviews}.values())


def portions(reviews: list[Review], count: int) -> list[list[Review | bytes]]:
    """Each also has a message to reject."""
    cuts = [len(reviews) * n // count for n in range(count + 1)]
    return [[*reviews[cuts[n] : cuts[n + 1]], BAD] for n in range(count)]


def trickle(site: Site, messages: list[Review | bytes], seconds: float) -> None:
    def paced():
        for number, message in enumerate(messages):
            if number % 50 == 0:
                time.sleep(seconds * 50 / len(messages))
            yield message

    site.send(paced())


class Faults:
    """Each returns once its victim is on its way back, so that the next meets a recovery."""

    def __init__(self, site: Site, brokers: list[Broker], rng: random.Random) -> None:
        self._site, self._brokers, self._rng = site, brokers, rng
        self.workers = [site.start(*FLAGS) for _ in range(3)]

    def kill(self) -> None:
        self._restart(Worker.kill)

    def rebalance(self) -> None:
        def leave(worker: Worker) -> None:
            assert worker.stop() == 0, worker.log

        self._restart(leave)

    def freeze(self) -> None:
        """Mostly for longer than its session, so that it wakes as an owner that was replaced."""
        worker = self.workers[self._victim()]
        worker.freeze()
        time.sleep(self._rng.uniform(0.5, 2.25) * SESSION_SECONDS)
        worker.thaw()

    def broker_restart(self) -> None:
        broker, end = self._rng.choice(self._brokers), self._rng.choice([Broker.kill, Broker.stop])
        eventually(self.replicated, PATIENCE)  # to lose two of three is to lose the cluster
        end(broker)
        broker.start()

    def replicated(self) -> bool:
        with contextlib.suppress(KafkaError), self._site.admin() as admin:
            topics = admin.describe_topics()
            return all(len(it["isr_nodes"]) == 3 for topic in topics for it in topic["partitions"])
        return False

    def _victim(self) -> int:
        place = self._rng.randrange(3)
        eventually(lambda: self.workers[place].get("/readyz")[0] == 200, PATIENCE)
        return place

    def _restart(self, end: Callable[[Worker], None]) -> None:
        end(self.workers[place := self._victim()])
        self.workers[place] = self._site.start(*FLAGS)


def outcome(site: Site, reviews: list[Review], workers: list[Worker]) -> list[tuple]:
    """How each ring ends, once every message is accounted for. `alerts` checks each revision.

    Searches between steps go by the clock, so earlier revisions differ even between quiet runs.
    """
    caught_up(reviews, *workers)
    messages = site.records(site.reviews)
    eventually(lambda: sum(site.commits().values()) == len(messages), PATIENCE)
    rejected = {(it["partition"], it["offset"]) for it in site.rejections()}
    assert rejected == {(it.partition, it.offset) for it in messages if it.value == BAD}

    def held() -> Counter[str]:
        counts: Counter[str] = Counter()
        for worker in workers:
            for sample in worker.samples("window_reviews") + worker.samples("history_reviews"):
                counts[sample.labels["market"]] += int(sample.value)
        return counts

    eventually(lambda: held() == Counter(review.market for review in reviews))
    time.sleep(3)  # for the last search's alerts
    last = {alert["ring_id"]: alert for alert in site.alerts()}
    return sorted(
        (it["market"], sorted(it["users"]), sorted(it["products"]), it["reviews"], it["status"])
        for it in last.values()
    )


def soak(folder: Path, count: int, seed: int) -> None:
    rng, reviews = random.Random(seed), workload(seed)
    with cluster_of(3, folder, CLUSTER) as brokers:
        address = ",".join(broker.address for broker in brokers)
        with Site(address, folder, quiet=True) as site:
            workers = [site.start(*FLAGS) for _ in range(3)]
            for portion in portions(reviews, 10):
                site.send(portion)
            undisturbed = outcome(site, reviews, workers)
        with Site(address, folder, quiet=True) as site, ThreadPoolExecutor(1) as sender:
            faults, started = Faults(site, brokers, rng), time.monotonic()
            kinds = faults.kill, faults.freeze, faults.rebalance, faults.broker_restart
            drawn = rng.choices(kinds, k=count)
            for number, (fault, portion) in enumerate(
                zip(drawn, portions(reviews, count), strict=True)
            ):
                print(
                    f"{time.monotonic() - started:4.0f} s: fault {number + 1}, {fault.__name__}",
                    flush=True,
                )
                sent = sender.submit(trickle, site, portion, 4)
                time.sleep(rng.uniform(0, 2))
                fault()
                sent.result()
            eventually(faults.replicated, PATIENCE)
            disturbed = outcome(site, reviews, faults.workers)
            published, distinct = len(site.records(site.alerts_topic)), len(site.alerts())
    assert disturbed == undisturbed, [
        it for it in disturbed + undisturbed if disturbed.count(it) != undisturbed.count(it)
    ]
    print(
        f"{dict(Counter(fault.__name__ for fault in drawn))} in {time.monotonic() - started:.0f} s"
    )
    print(f"all {len(reviews):,} reviews held, and all {count} bad messages rejected")
    print(f"the {len(disturbed)} rings of the undisturbed run")
    print(f"{distinct} revisions, {published - distinct} repeated, and none with two contents")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--faults", type=int, default=100)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--keep", type=Path, help="A new folder in which to keep the logs.")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        (folder := arguments.keep or Path(scratch) / "soak").mkdir()
        soak(folder.resolve(), arguments.faults, arguments.seed)
