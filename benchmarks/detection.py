"""Whole runs of `ringwatch scan` on generated markets, with the start of the process included."""

import argparse
import json
import pickle
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterable
from itertools import islice
from pathlib import Path

import numpy as np

from ringwatch.detect.memory.history import History
from ringwatch.events.review import Batch, Review
from ringwatch.lab.evaluation import against_truth
from ringwatch.lab.fraud.shapes import CAMPAIGNS
from ringwatch.lab.simulation import USUAL_SHAPES, Simulation
from ringwatch.units import DAY, SECOND, iso_text, iso_time

START = iso_time("2014-01-01")


def scan(reviews: Iterable[Review], *flags: str) -> tuple[list, str]:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "reviews.csv")
        rows = [f"{it.user},{it.product},{it.rating},{it.time // SECOND}\n" for it in reviews]
        path.write_text("user_id,product_id,rating,timestamp\n" + "".join(rows))
        started = time.perf_counter()
        command = [sys.executable, "-m", "ringwatch", "scan", path, "--format=jsonl", *flags]
        done = subprocess.run(command, capture_output=True, text=True, check=True)
    seconds = time.perf_counter() - started
    tally = next(line for line in done.stderr.splitlines() if line.startswith("Searches"))
    return list(map(json.loads, done.stdout.splitlines())), f"{tally} {seconds:.1f} s"


def quiet() -> None:
    """Series, towns, launches, sales and fame, and no fraud: every alert is false."""
    for per_month, days in ((4800, 3650), (20_000, 365)):
        market = Simulation(per_month, days, [], 2, START)
        print(f"{len(market):,} reviews in {days} days:", scan(market, "--kinds=ring,surge")[1])


def campaigns() -> None:
    market = Simulation(4800, 1095, USUAL_SHAPES, 1, START, campaigns=list(CAMPAIGNS))
    alerts, summary = scan(market, "--kinds=ring,surge")
    print(summary, against_truth(alerts, market.rings))


def case_study() -> None:
    """1,000 new users give 50,000 reviews to 1,000 new products, and 50,000 to real ones."""
    rng, reviews = np.random.default_rng(1), list(Simulation(462_000, 29, [], 1, START))
    real = sorted({review.product for review in reviews})
    users, products = ([f"fake-{kind}{n}" for n in range(1000)] for kind in "up")
    for targets in (products, real):
        # No burst and no agreement gives them away: the papers' graph has neither.
        for cell in rng.choice(1000 * len(targets), 50_000, replace=False).tolist():
            moment, rating = START + int(rng.integers(29 * DAY)), int(rng.integers(1, 6))
            reviews.append(
                Review(moment, users[cell % 1000], targets[cell // 1000], rating, False, "")
            )
    truth = {
        "market": "default",
        "users": users,
        "products": products,
        "first_review": iso_text(START),
    }
    for flags in (["--step=30d"], []):
        alerts, summary = scan(reviews, *flags)
        print(*flags or ["daily steps"], summary, against_truth(alerts, [truth]))


def history() -> None:
    """What a year of history adds to a window, in arrays, with their room to grow."""
    (few, small, _), (many, large, ids) = _held(0), _held(365)
    print(f"{few:,} reviews in {small / 2**20:.0f} MiB; {many:,} in {large / 2**20:.0f} MiB")
    each = (large - small) / (many - few)
    print(f"{each:.0f} bytes for each further review, with {ids / many:.2f} ids of 11 letters")


def _held(days: int) -> tuple[int, int, int]:
    """The reviews held, the bytes of every array that holds them, and the ids."""
    reviews = iter(Simulation(50_000, 500, [], 1, START))
    held = History(30 * DAY, days * DAY)
    while some := list(islice(reviews, 5000)):
        held.add(Batch.of(some))
        held.advance(some[-1].time)
        held.clear_changes()
    return len(held), len(pickle.dumps(held)), sum(map(len, held.names))


if __name__ == "__main__":
    measures = {
        "quiet": quiet,
        "campaigns": campaigns,
        "case-study": case_study,
        "history": history,
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("measure", choices=measures)
    scan(Simulation(100, 1, [], 1, START))  # compiles
    measures[parser.parse_args().measure]()
