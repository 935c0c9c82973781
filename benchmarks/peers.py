"""How to run each published program on a graph, and read its answer and its own search time."""

import re
import subprocess
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from cases import Case


@dataclass(frozen=True)
class Peer:
    problem: str
    lines: Callable[[np.ndarray], Iterator[str]]
    arguments: Callable[[Case, str], list[object]]
    answer: str  # a pattern
    seconds: Callable[[str], float]
    takes: Callable[[Case], bool]
    line_end: str = "\n"


def _sizes(edges: np.ndarray) -> tuple[int, int]:
    return int(edges[:, 0].max()) + 1, int(edges[:, 1].max()) + 1


def _lists(edges: np.ndarray) -> list[list[int]]:
    lists: list[list[int]] = [[] for _ in range(_sizes(edges)[0])]
    for left, right in sorted(edges.tolist()):
        lists[left].append(right)
    return lists


def _edge_list(header: str) -> Callable[[np.ndarray], Iterator[str]]:
    def lines(edges: np.ndarray) -> Iterator[str]:
        left, right = _sizes(edges)
        yield header.format(left=left, right=right, edges=len(edges))
        yield from (f"{u} {v}" for u, v in edges.tolist())

    return lines


def _both_sides(edges: np.ndarray) -> Iterator[str]:
    left, right = _sizes(edges)
    shifted = edges + np.array([0, left])
    yield f"{left + right} {left} {len(edges)}"
    for vertex, neighbours in enumerate(_lists(np.concatenate([shifted, shifted[:, ::-1]]))):
        yield " ".join(map(str, [vertex, *neighbours]))


def _left_lists(edges: np.ndarray) -> Iterator[str]:
    return (" ".join(map(str, neighbours)) for neighbours in _lists(edges))


def _timed(pattern: str, unit: float) -> Callable[[str], float]:
    return lambda output: float(re.findall(pattern, output)[-1]) * unit


def _equal_sizes(case: Case) -> bool:
    return case.min_left == case.min_right


PEERS = {
    "fastbb": Peer(
        "maxbp",
        _both_sides,
        lambda c, path: ["-f", path, "-k", c.k, "-u", c.min_left, "-v", c.min_right, "-K", c.top],
        r"\|E\|: (\d+)",
        _timed(r"Running Time: (\S+) sec", 1),
        lambda case: case.top == 1,
        line_end="\r\n",
    ),
    "mdbp": Peer(
        "mdb",
        _edge_list("{edges} {left} {right}"),
        lambda case, path: ["-d", path, "-k", case.k, "-q", case.min_left, "-a", "p"],
        r"\|E\|=(\d+)",
        _timed(r"Total time: (\d+) ms", 1e-3),
        _equal_sizes,
    ),
    "adambe": Peer(
        "bicliques",
        _left_lists,
        lambda case, path: ["-i", path, "-s", 7],
        r"Finder, \S+, \S+, (\d+)",
        _timed(r"Finder, ([\d.]+)", 1),
        lambda case: case.min_left == case.min_right == 1 and case.graph in ("youtube", "marvel"),
    ),
    "maximalbiplex": Peer(
        "biplexes",
        _edge_list("{edges} {left} {right}"),
        lambda case, path: ["-d", path, "-q", case.min_left, "-k", case.k],
        r"Number of biplexes: (\d+)",
        _timed(r"Branch time: (\d+) ms", 1e-3),
        _equal_sizes,
    ),
    "bihse": Peer(
        "biplexes",
        _edge_list("{left} {right} {edges}"),
        lambda c, path: ["-f", path, "-d", "core", "-k", c.k, "-l", c.min_left, "-r", c.min_right],
        r"total cnt : (\d+)",
        _timed(r"time:(\d+)ms", 1e-3),
        _equal_sizes,
    ),
}


def run(
    name: str, binary: Path, case: Case, edges: np.ndarray, folder: Path, patience: float
) -> tuple[float, int | None]:
    """The seconds that a peer reports, and its answer. If it is cut off: `patience`, and None."""
    peer, path = PEERS[name], folder / f"{case.graph}.{name}"
    if not path.exists():
        path.write_bytes("".join(line + peer.line_end for line in peer.lines(edges)).encode())
    command = [binary, *map(str, peer.arguments(case, str(path)))]
    try:
        done = subprocess.run(command, capture_output=True, text=True, timeout=patience, check=True)
    except subprocess.TimeoutExpired:
        return patience, None
    output = done.stdout + done.stderr
    answers = re.findall(peer.answer, output)
    return peer.seconds(output), int(answers[-1]) if answers else 0
