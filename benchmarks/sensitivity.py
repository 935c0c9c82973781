"""Halves and doubles each parameter of the model, and scans one generated market with each."""

import argparse
from collections import defaultdict
from concurrent.futures import ProcessPoolExecutor
from dataclasses import asdict, replace
from functools import cache

from ringwatch.detect.backtest import Backtest
from ringwatch.detect.markets import Allowlist
from ringwatch.detect.model.parameters import DEFAULTS, Parameters
from ringwatch.detect.warm_up import warm_up
from ringwatch.lab.evaluation import against_truth
from ringwatch.lab.fraud.shapes import CAMPAIGNS
from ringwatch.lab.simulation import Shape, Simulation
from ringwatch.settings import KINDS, Detection
from ringwatch.units import DAY, iso_time

# Small rings and floods score nearest to the threshold, so they show a change first.
SHAPES = [Shape(8, 5, 1), Shape(6, 6, 0.9), Shape(6, 4, 1), Shape(20, 10, 0.5)]
PLANTED = [*CAMPAIGNS, "surge", "surge", "surge"]
SETTINGS = Detection(kinds=frozenset(KINDS), step=15 * DAY)


@cache
def market(seed: int) -> Simulation:
    """460 days with every innocent pattern, and twelve campaigns."""
    return Simulation(2000, 460, SHAPES, seed, iso_time("2014-01-01"), campaigns=PLANTED)


def figures(parameters: Parameters, seed: int) -> str:
    """The campaigns found, the false alerts, F1 over members, and the weakest alert's score."""
    alerts = list(Backtest(SETTINGS, Allowlist(), parameters).run(market(seed)))
    result, peaks = against_truth(alerts, market(seed).rings), defaultdict(float)
    for alert in alerts:
        peaks[alert["ring_id"]] = max(peaks[alert["ring_id"]], alert["score"])
    found, false = (
        sum(result[name.format(kind)] or 0 for kind in KINDS) for name in ("{}s_found", "false_{}s")
    )
    return f"{found:5} {false:5} {result['f1']:5.2f} {min(peaks.values(), default=0):7.1f}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=1)
    seed = parser.parse_args().seed
    warm_up()
    changes = {"the defaults": DEFAULTS} | {
        f"{name} = {value * factor:.3g}": replace(DEFAULTS, **{name: value * factor})
        for name, value in asdict(DEFAULTS).items()
        for factor in (0.5, 2)
    }
    print(f"{'':28} found false    F1 weakest")
    with ProcessPoolExecutor() as pool:
        rows = pool.map(figures, changes.values(), [seed] * len(changes))
        for change, row in zip(changes, rows, strict=True):
            print(f"{change:28} {row}", flush=True)


if __name__ == "__main__":
    main()
