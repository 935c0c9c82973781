"""Whole runs of `ringwatch scan` on generated markets, with the start of the process included."""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from collections import defaultdict
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from ringwatch.events.review import Review
from ringwatch.lab.evaluation import against_truth
from ringwatch.lab.fraud.shapes import CAMPAIGNS
from ringwatch.lab.simulation import USUAL_SHAPES, Simulation
from ringwatch.units import DAY, SECOND, iso_text, iso_time
from versions import add_release_option, environments

START = iso_time("2014-01-01")


def scan(reviews: Iterable[Review], *flags: str, **variables: str) -> tuple[list, str, float]:
    """The alerts, the line that counts them, and the seconds taken."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "reviews.csv")
        rows = [f"{it.user},{it.product},{it.rating},{it.time // SECOND}\n" for it in reviews]
        path.write_text("user_id,product_id,rating,timestamp\n" + "".join(rows))
        started = time.perf_counter()
        command = [sys.executable, "-m", "ringwatch", "scan", path, "--format=jsonl", *flags]
        done = subprocess.run(
            command, capture_output=True, text=True, check=True, env=os.environ | variables
        )
    seconds = time.perf_counter() - started
    tally = next(line for line in done.stderr.splitlines() if "Searches: " in line)
    return list(map(json.loads, done.stdout.splitlines())), tally, seconds


def quiet() -> None:
    """Series, towns, launches, sales and fame, and no fraud: every alert is false."""
    for per_month, days in ((4800, 3650), (20_000, 365)):
        market = Simulation(per_month, days, [], 2, START)
        _, tally, seconds = scan(market, "--kinds=ring,surge")
        print(f"{len(market):,} reviews in {days} days: {tally} {seconds:.1f} s")


def campaigns() -> None:
    market = Simulation(4800, 1095, USUAL_SHAPES, 1, START, campaigns=list(CAMPAIGNS))
    alerts, tally, seconds = scan(market, "--kinds=ring,surge")
    print(f"{tally} {seconds:.1f} s", against_truth(alerts, market.rings))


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
        alerts, tally, seconds = scan(reviews, *flags)
        print(*flags or ["daily steps"], f"{tally} {seconds:.1f} s", against_truth(alerts, [truth]))


def speed(release: Path | None) -> None:
    """Sixty days of a large market, with four rings in it."""
    for per_month in (500_000, 1_000_000):
        market, seconds = Simulation(per_month, 60, USUAL_SHAPES, 1, START), []
        for name, variables in environments(release).items():
            scan(Simulation(1000, 10, USUAL_SHAPES, 1, START), **variables)  # compiles
            alerts, tally, taken = scan(market, **variables)
            seconds.append(taken)
            print(f"{per_month:,} a month, {name}: {taken:.1f} s. {tally}")
            print("  F1 of each planted ring:", [_best_f1(alerts, it) for it in market.rings])
        if release:
            print(f"{seconds[1] / seconds[0]:.1f} times as fast", flush=True)


def _best_f1(alerts: list, ring: dict) -> float:
    planted, named = {*ring["users"], *ring["products"]}, defaultdict(set)
    for alert in alerts:
        named[alert["ring_id"]] |= {*alert["users"], *alert["products"]}
    scores = (2 * len(planted & it) / (len(planted) + len(it)) for it in named.values())
    return round(max(scores, default=0), 2)


if __name__ == "__main__":
    measures = {"quiet": quiet, "campaigns": campaigns, "case-study": case_study}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("measure", choices=[*measures, "speed"])
    add_release_option(parser)
    arguments = parser.parse_args()
    scan(Simulation(100, 1, [], 1, START))  # compiles
    if arguments.measure == "speed":
        speed(arguments.release)
    else:
        measures[arguments.measure]()
