"""Checks denseblocks.general against known answers, and races it against the published programs.

Times are CPU seconds without loading. A peer that is cut off counts as having finished then.
"""

import argparse
import csv
import math
import re
import resource
import signal
import subprocess
import sys
import tempfile
import time
from collections import defaultdict
from collections.abc import Callable
from functools import partial
from pathlib import Path
from statistics import geometric_mean, median
from typing import Any

import networkx as nx
import numpy as np

from denseblocks import general

INDUCED = general.count_maximal_induced_bicliques
# For each problem: our count, our listing, and the peer's algorithms, with the usual winner first.
BICLIQUES = {
    "induced_bicliques": (INDUCED, general.maximal_induced_bicliques, "ion"),
    "bicliques": (general.count_maximal_bicliques, general.maximal_bicliques, "tm"),
}


def timed(job: Callable[[], Any]) -> tuple[float, Any]:
    """The median of up to four runs, after one that compiles."""
    times: list[float] = []
    while len(times) < 5 and sum(times[1:]) < 2:
        started = time.process_time()
        answer = job()
        times.append(time.process_time() - started)
    return median(times[1:]), answer


def is_right(graph: general.Graph, row: dict[str, str]) -> tuple[bool, object]:
    answer = int(row["answer"])
    if row["problem"] == "vertex_cover":
        cover = general.vertex_cover(graph)
        size = len(cover.vertices)
        right = cover.lower_bound <= answer <= size <= int(row["peer_value"])
        return right, f"{size}, bound {cover.lower_bound}"
    if row["problem"] == "co_path":
        found = general.co_path_set(graph)
        return found.complete and len(found.edges) == answer, len(found.edges)
    count = BICLIQUES[row["problem"]][0](graph)
    return count == answer, count


def run_mi_bicliques(
    binary: Path, algorithm: str, graph: nx.Graph, patience: float
) -> tuple[float, int | None]:
    """It is given our transversal."""
    transversal = general.odd_cycle_transversal(graph)
    colours = nx.bipartite.color(graph.subgraph(set(graph) - transversal))
    left = [vertex for vertex, colour in colours.items() if colour]
    seconds = math.ceil(patience)
    with tempfile.TemporaryDirectory() as scratch:
        files = {flag: Path(scratch, flag[1]) for flag in ("-i", "-o", "-l")}
        for flag, lines in (
            ("-i", [(len(graph), graph.size()), *graph.edges]),
            ("-o", [transversal, left]),
        ):
            files[flag].write_text("".join(" ".join(map(str, line)) + "\n" for line in lines))
        done = subprocess.run(
            [binary, "-a", algorithm, "-c", *(part for pair in files.items() for part in pair)],
            capture_output=True,
            preexec_fn=partial(resource.setrlimit, resource.RLIMIT_CPU, (seconds, seconds)),
        )
        if done.returncode == -signal.SIGKILL:
            return patience, None
        _, _, _, count, spent, *_ = files["-l"].read_text().split()
    return float(spent), int(count)


def race_bicliques(
    binary: Path, graph: nx.Graph, row: dict[str, str], patience: float
) -> dict[str, tuple[float, float]]:
    """For each contest, our seconds and theirs."""
    problem, ours = row["problem"], general.Graph.from_networkx(graph)
    counting, listing, algorithms = BICLIQUES[problem]
    theirs: dict[str, float] = {}
    for algorithm in algorithms:
        # Another algorithm matters only if it is faster.
        allowed = min([patience, *theirs.values()])
        theirs[algorithm], count = run_mi_bicliques(binary, algorithm, graph, allowed)
        assert count in (None, int(row["answer"])), f"the peer's {algorithm} gave {count}"
    best = min(theirs.values())
    contests = {
        f"{problem}, counted": (timed(lambda: counting(ours))[0], best),
        f"{problem}, listed": (timed(lambda: sum(1 for _ in listing(ours)))[0], best),
    }
    if problem == "induced_bicliques":
        seconds, count = timed(lambda: INDUCED(ours, method="oct_mib_2"))
        assert count == int(row["answer"])
        contests["OCT-MIB-II"] = seconds, theirs["i"]
    return contests


def race_cover(binary: Path, graph: nx.Graph) -> dict[str, tuple[float, float]]:
    """All of ours, beside their transversal, exact solve and greedy lift alone."""
    with tempfile.TemporaryDirectory() as scratch:
        path = Path(scratch, "graph.s6")
        path.write_bytes(nx.to_sparse6_bytes(graph, header=False).strip())
        # It looks for its library in the working directory.
        output = subprocess.check_output([binary.resolve(), path], text=True, cwd=binary.parent)
    steps = re.findall(r"(?:bip solve|greedy lift)\s+avg time: (\S+)", output)
    [size] = re.findall(r"greedy lift\s+avg time: \S+\s+min size: (\d+)", output)
    seconds, cover = timed(partial(general.vertex_cover, general.Graph.from_networkx(graph)))
    print(f"  covers: ours {len(cover.vertices)}, theirs {size}")
    return {"vertex cover": (seconds, sum(map(float, steps)))}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("graphs", type=Path, help="a folder with answers.tsv and its graphs")
    parser.add_argument("--mi-bicliques", type=Path, metavar="BINARY")
    parser.add_argument("--structural-rounding", type=Path, metavar="BINARY")
    parser.add_argument("--patience", type=float, default=20, help="seconds for a biclique peer")
    options = parser.parse_args()

    ratios, wrong = defaultdict(list), 0
    with (options.graphs / "answers.tsv").open() as file:
        rows = list(csv.DictReader(file, delimiter="\t"))
    for row in rows:
        edges = np.loadtxt(options.graphs / f"{row['graph']}.tsv.gz", dtype=np.int64)
        graph = nx.convert_node_labels_to_integers(nx.Graph(edges.tolist()), ordering="sorted")
        seconds, (right, found) = timed(partial(is_right, general.Graph.from_edges(*edges.T), row))
        wrong += not right
        verdict = "right" if right else "WRONG"
        print(f"{row['graph']} {row['problem']}: {found}, {verdict}, {seconds:.4f} s", flush=True)
        contests = {}
        if row["problem"] in BICLIQUES and options.mi_bicliques:
            contests = race_bicliques(options.mi_bicliques, graph, row, options.patience)
        elif row["problem"] == "vertex_cover" and options.structural_rounding:
            contests = race_cover(options.structural_rounding, graph)
        for contest, (ours, theirs) in contests.items():
            ratios[contest].append(theirs / ours)
            print(f"  {contest}: {ours:.4f} s beside {theirs:.4f} s, {theirs / ours:.1f}x")
    for contest, values in ratios.items():
        mean, worst = geometric_mean(values), min(values)
        print(f"{contest}: {mean:.1f}x on {len(values)} cases, worst {worst:.1f}x")
    print(f"{len(rows) - wrong} of {len(rows)} answers are right")
    sys.exit(wrong > 0)


if __name__ == "__main__":
    main()
