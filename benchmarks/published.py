"""Races denseblocks against the published programs, on one thread, in one run."""

import argparse
import tempfile
from pathlib import Path
from statistics import geometric_mean

import peers
from cases import cases_in, load, solve, warm_up

# A case counts if the faster peer needs this many seconds.
COUNTS_FROM = {"maxbp": 1, "mdb": 1, "bicliques": 0, "biplexes": 0.2}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("graphs", type=Path, help="a folder with answers.tsv and its graphs")
    parser.add_argument(
        "--patience", type=float, default=20, help="seconds before a peer is cut off"
    )
    for name in peers.PEERS:
        parser.add_argument(f"--{name}", type=Path, metavar="BINARY")
    options = parser.parse_args()
    binaries = {name: path for name in peers.PEERS if (path := getattr(options, name))}

    warm_up()
    ratios: dict[str, list[float]] = {}
    with tempfile.TemporaryDirectory() as scratch:
        for case in cases_in(options.graphs):
            edges, graph = load(options.graphs, case.graph)
            theirs, rival, answer = options.patience, "", None
            for name, binary in binaries.items():
                peer = peers.PEERS[name]
                if peer.problem == case.problem and peer.takes(case):
                    # A second peer matters only if it is faster; loading is not in their times.
                    patience = min(options.patience, theirs + 1)
                    seconds, found = peers.run(name, binary, case, edges, Path(scratch), patience)
                    if not rival or seconds < theirs:
                        theirs, rival, answer = seconds, name, found
            if not rival or theirs < COUNTS_FROM[case.problem]:
                continue
            ours, expected = solve(case, graph)
            ratios.setdefault(case.problem, []).append(theirs / ours)
            remark = "cut off" if answer is None else "" if answer == expected else f"gave {answer}"
            times = f"{ours:7.3f} s  {rival:14}{theirs:7.2f} s {theirs / ours:8.1f}x"
            print(f"{case!s:32} {times}  {remark}", flush=True)
    for problem, values in ratios.items():
        mean, worst = geometric_mean(values), min(values)
        print(f"{problem}: {mean:.1f}x on {len(values)} cases, worst {worst:.2f}x")


if __name__ == "__main__":
    main()
