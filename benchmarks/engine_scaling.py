"""How the engines scale: with threads, with the graph's size, and how soon they stop."""

import argparse
import resource
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from statistics import geometric_mean

import numpy as np

import denseblocks
from cases import cases_in, load, solve, warm_up


def power_law(edges: int) -> denseblocks.Graph:
    """Chung-Lu, with a degree exponent of 2.5 on the left and 2.25 on the right."""
    rng = np.random.default_rng(1)
    drawn = edges * 101 // 100  # some repeat
    left, right = (
        (count * rng.random(drawn) ** power).astype(np.int32)
        for count, power in ((edges // 4, 3), (edges // 10, 5))
    )
    return denseblocks.Graph.from_edges(left, right)


def one_size(edges: int) -> str:
    warm_up()
    started = time.perf_counter()
    graph = power_law(edges)
    built = time.perf_counter()
    result = denseblocks.top_biplexes(graph, 1, 5, 5, 10, time_limit=120)
    searched = time.perf_counter()
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024
    return (
        f"{graph.edge_count:>11,} edges: made in {built - started:.1f} s, searched in "
        f"{searched - built:.1f} s, {megabytes} MB, best {result.blocks[0].edges}, "
        f"complete {result.complete}"
    )


def sizes() -> None:
    for millions in (1, 2, 5, 10):
        # A process of its own for each, so that the peak memory is its own.
        with ProcessPoolExecutor(1) as process:
            print(process.submit(one_size, millions * 10**6).result(), flush=True)


def threads(graphs: Path) -> None:
    warm_up()
    ratios = []
    for case in cases_in(graphs):
        graph = load(graphs, case.graph)[1]
        if (one := solve(case, graph)[0]) >= 1:
            ratios.append(one / solve(case, graph, threads=2)[0])
            print(f"{case!s:32} {one:6.2f} s on one thread, {ratios[-1]:.2f}x on two", flush=True)
    print(f"{geometric_mean(ratios):.2f}x on {len(ratios)} cases, worst {min(ratios):.2f}x")


def stops() -> None:
    warm_up()
    rng = np.random.default_rng(1)
    users = np.arange(10**6)
    graphs = {
        "dense, 150 by 150": denseblocks.Graph.from_edges(
            *np.nonzero(rng.random((150, 150)) < 0.75)
        ),
        "a product of a million reviews": denseblocks.Graph.from_edges(
            np.tile(users, 7), np.append(0 * users, rng.integers(1, 300, 6 * len(users)))
        ),
        "power law, 10 million edges": power_law(10**7),
    }
    for name, graph in graphs.items():
        overruns = []
        for limit in (0.01, 0.1, 0.3, 1, 3):
            for method in ("auto", "symmetric", "pivot"):
                started = time.perf_counter()
                denseblocks.top_biplexes(graph, method=method, time_limit=limit)
                overruns.append(time.perf_counter() - started - limit)
        megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024
        print(f"{name}: at most {max(overruns):.3f} s past the limit; peak {megabytes} MB so far")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("measure", choices=["sizes", "threads", "stops"])
    parser.add_argument("graphs", type=Path, nargs="?", help="for threads: a folder of cases")
    options = parser.parse_args()
    if options.measure == "threads":
        threads(options.graphs)
    else:
        {"sizes": sizes, "stops": stops}[options.measure]()
