"""How long `demo` takes with an empty kernel cache, and then again with the cache that it left."""

import argparse
import os
import resource
import subprocess
import sys
import tempfile
import time
from statistics import median

from versions import OURS, RELEASE, add_release_option, environments


def timed_demo(variables: dict[str, str]) -> tuple[float, float]:
    """Wall seconds until it exits, and the CPU seconds of all its processes."""
    before, started = resource.getrusage(resource.RUSAGE_CHILDREN), time.perf_counter()
    command = [sys.executable, "-m", "ringwatch", "demo"]
    subprocess.run(command, env=os.environ | variables, capture_output=True, check=True)
    wall, after = time.perf_counter() - started, resource.getrusage(resource.RUSAGE_CHILDREN)
    return wall, after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add_release_option(parser)
    parser.add_argument("--repeats", type=int, default=3, help="the median is shown")
    arguments = parser.parse_args()
    versions = environments(arguments.release)
    runs: dict[tuple[str, str], list[tuple[float, float]]] = {}
    for _ in range(arguments.repeats):
        for name, variables in versions.items():
            with tempfile.TemporaryDirectory() as cache:
                for which in ("first", "later"):
                    times = timed_demo(variables | {"NUMBA_CACHE_DIR": cache})
                    runs.setdefault((which, name), []).append(times)
    for which in ("first", "later"):
        walls = {}
        for name in versions:
            walls[name], cpu = map(median, zip(*runs[which, name], strict=True))
            print(f"{which} demo, {name}: {walls[name]:.1f} s ({cpu:.1f} s of CPU)")
        if RELEASE in walls:
            print(f"{which} demo: {walls[OURS] / walls[RELEASE]:.2f} of the release's time")


if __name__ == "__main__":
    main()
