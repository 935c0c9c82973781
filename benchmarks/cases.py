"""Engine cases with known answers: an `answers.tsv` beside `NAME.tsv.gz` edge lists."""

import csv
import time
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

import denseblocks


class Case(NamedTuple):
    problem: str
    graph: str
    k: int
    min_left: int
    min_right: int
    top: int

    def __str__(self) -> str:
        return " ".join(map(str, self))


def cases_in(folder: Path) -> Iterator[Case]:
    with (folder / "answers.tsv").open() as file:
        for row in csv.DictReader(file, delimiter="\t"):
            yield Case(row["problem"], row["graph"], *(int(row[name]) for name in Case._fields[2:]))


@cache
def load(folder: Path, name: str) -> tuple[np.ndarray, denseblocks.Graph]:
    edges = np.loadtxt(folder / f"{name}.tsv.gz", dtype=np.int64)
    return edges, denseblocks.Graph.from_edges(edges[:, 0], edges[:, 1])


def solve(
    case: Case, graph: denseblocks.Graph, threads: int = 1, method: str = "auto"
) -> tuple[float, int]:
    """Wall seconds, and the count or the best block's edges."""
    started, sizes = time.perf_counter(), (case.min_left, case.min_right)
    if case.problem in ("bicliques", "biplexes"):
        answer = denseblocks.count_maximal_biplexes(graph, case.k, *sizes, threads, method=method)
    else:
        defective = case.problem == "mdb"
        search = denseblocks.top_defective_bicliques if defective else denseblocks.top_biplexes
        answer = search(graph, case.k, *sizes, case.top, threads, method=method).upper_bound
    return time.perf_counter() - started, answer


def warm_up() -> None:
    graph = denseblocks.Graph.from_edges(*np.nonzero(np.ones((4, 4))))
    denseblocks.top_biplexes(graph)
    denseblocks.count_maximal_bicliques(graph)
