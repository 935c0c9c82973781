"""How the engines scale and how soon they stop, and what the papers' other techniques would add."""

import argparse
import heapq
import resource
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from itertools import islice
from pathlib import Path
from statistics import geometric_mean
from unittest import mock

import numpy as np
import scipy.sparse

import denseblocks
from cases import Case, cases_in, load, solve, warm_up
from denseblocks.planning import listing, size_classes, thread_pool, views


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


def cpu_seconds(job: Callable[[], object]) -> float:
    started = time.process_time()
    job()
    return time.process_time() - started


def compare(name: str, jobs: list[Callable[[], object]], variant: mock._patch) -> None:
    """Time each job as it is and with a part of the engines replaced, taking the best of two."""
    ratios = []
    for job in jobs:
        plain, varied = [], []
        for _ in range(2):
            plain.append(cpu_seconds(job))
            with variant:
                varied.append(cpu_seconds(job))
        ratios.append(min(varied) / min(plain))
    mean, spread = geometric_mean(ratios), f"{min(ratios):.2f} to {max(ratios):.2f}"
    print(f"{name}: {mean:.2f} times the time on {len(jobs)} cases, {spread}", flush=True)


def jobs_of(graphs: Path, cases: list[Case], method: str = "auto") -> list[Callable[[], object]]:
    return [partial(solve, case, load(graphs, case.graph)[1], method=method) for case in cases]


def common_neighbours(graphs: Path) -> None:
    """MDBP's Algorithm 3 on the core of each size class, as its Algorithm 5 has it."""
    peeled = size_classes.SizeClass.core

    def reduced(size_class, floor, control):
        sizes = size_class.goal.min_rows, size_class.least_columns(floor)
        core = peeled(size_class, floor, control)
        return views.common_neighbour_core(core, *sizes, size_class.goal, control)

    variant = mock.patch.object(size_classes.SizeClass, "core", reduced)
    for problem in ("mdb", "maxbp", "biplexes"):
        jobs = jobs_of(graphs, [case for case in cases_in(graphs) if case.problem == problem])
        compare(problem, [job for job in jobs if 0.05 <= cpu_seconds(job) <= 2], variant)


def two_hop_degrees(view: views.OrientedGraph) -> np.ndarray:
    rows = view.rows
    matrix = scipy.sparse.csr_array((np.ones(len(rows.targets)), rows.targets, rows.starts))
    return np.diff((matrix @ matrix.T).indptr)


def peeling_times(view: views.OrientedGraph) -> np.ndarray:
    """When each row goes, as the vertex of least degree is removed again and again."""
    sides = view.rows, view.columns
    degrees = [np.diff(side.starts).tolist() for side in sides]
    heap = sorted((it, side, at) for side in (0, 1) for at, it in enumerate(degrees[side]))
    gone: dict[tuple[int, int], int] = {}
    while heap:
        _, side, vertex = heapq.heappop(heap)
        if (side, vertex) not in gone:
            gone[side, vertex] = len(gone)
            starts = sides[side].starts
            for other in sides[side].targets[starts[vertex] : starts[vertex + 1]].tolist():
                degrees[1 - side][other] -= 1
                heapq.heappush(heap, (degrees[1 - side][other], 1 - side, other))
    return np.array([gone[0, row] for row in range(len(view.rows.ids))])


def orderings(graphs: Path) -> None:
    """The pivot paper's two orders in place of the degree. The time to find them is left out."""
    cases = [
        Case("bicliques", "ucforum", 0, 1, 1, 1),
        Case("bicliques", "writer", 0, 1, 1, 1),
        Case("bicliques", "marvel", 0, 3, 3, 1),
        Case("biplexes", "condmat", 1, 3, 3, 1),
        Case("biplexes", "ucforum", 1, 5, 5, 1),
        Case("biplexes", "marvel", 1, 14, 14, 1),
    ]
    for name, weights_of in ("degeneracy", peeling_times), ("two-hop degree", two_hop_degrees):
        known: dict[bytes, views.OrientedGraph] = {}

        def reordered(view, query, weights_of=weights_of, known=known):
            if (key := view.rows.ids.tobytes()) not in known:
                known[key] = view.in_row_order(np.argsort(-weights_of(view), kind="stable"))
            return size_classes.whole_class(known[key], query)

        variant = mock.patch.object(listing, "whole_class", reordered)
        compare(name, jobs_of(graphs, cases, "pivot"), variant)


def subtrees(graphs: Path) -> None:
    """What MDBP's sharing of subtrees could add: threads here share whole anchors only."""
    passes: list[list[int]] = []

    def one_by_one(pool, view, goal, first_rank=thread_pool.context.FIRST_RANK):
        passes.append([0])
        for anchor in range(goal.min_rows - 1, len(view.rows.ids)):
            before = pool._control.work
            pool.search_one(view, goal, first_rank, [anchor], anchor)
            passes[-1].append(pool._control.work - before)

    jobs = jobs_of(graphs, [case for case in cases_in(graphs) if case.problem in ("maxbp", "mdb")])
    gains: dict[int, list[float]] = {2: [], 4: [], 8: []}
    for job in [job for job in jobs if cpu_seconds(job) >= 0.1]:
        passes.clear()
        with mock.patch.object(thread_pool.ThreadPool, "search", one_by_one):
            job()
        for count, ratios in gains.items():
            longest = sum(last_to_finish(works, count) for works in passes)
            ratios.append(sum(map(sum, passes)) / longest)
    for count, ratios in gains.items():
        mean = geometric_mean(ratios)
        print(f"{count} threads: {mean:.1f}x on {len(ratios)} cases, worst {min(ratios):.1f}x")


def last_to_finish(works: list[int], threads: int) -> int:
    """The work of the busiest thread, where each takes the next piece when it is free."""
    loads = [0] * threads
    for work in works:
        heapq.heapreplace(loads, loads[0] + work)
    return max(loads)


def itraversal(graphs: Path) -> None:
    def listed(name: str, k: int, size: int, most: int | None = None) -> int:
        graph = load(graphs, name)[1]
        blocks = denseblocks.maximal_biplexes(graph, k, size, size, method="itraversal")
        return sum(1 for _ in islice(blocks, most))

    count = listed("writer", 1, 5)
    print(f"writer, 5 by 5: all {count} in {cpu_seconds(partial(listed, 'writer', 1, 5)):.2f} s")
    for name in ("writer", "youtube", "marvel"):
        load(graphs, name)
        seconds = cpu_seconds(partial(listed, name, 1, 1, 1000))
        print(f"{name}, any size: the first 1,000 in {seconds:.1f} s")
    sizes = {"writer": 5, "condmat": 5, "ucforum": 6, "marvel": 15, "cities": 18}
    jobs = [partial(listed, name, 1, size) for name, size in sizes.items()]
    prepared = listing._to_traverse

    def from_the_other_side(*arguments):
        view = prepared(*arguments).turned()
        return view.in_row_order(np.arange(len(view.rows.ids))[::-1])

    variants = {
        "without the common-neighbour reduction": mock.patch.object(
            listing, "common_neighbour_core", lambda view, *_: view
        ),
        "thickest first": mock.patch.object(
            views.OrientedGraph, "in_row_order", lambda view, _: view
        ),
        "from the other side": mock.patch.object(listing, "_to_traverse", from_the_other_side),
    }
    for name, variant in variants.items():
        compare(name, jobs, variant)


if __name__ == "__main__":
    generated = {job.__name__: job for job in (sizes, stops)}
    on_cases = {
        job.__name__: job for job in (threads, common_neighbours, orderings, subtrees, itraversal)
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("measure", choices=[*generated, *on_cases])
    parser.add_argument("graphs", type=Path, nargs="?", help="a folder of cases")
    options = parser.parse_args()
    if options.measure in generated:
        generated[options.measure]()
    elif options.graphs:
        warm_up()
        on_cases[options.measure](options.graphs)
    else:
        parser.error(f"{options.measure} needs a folder of cases")
