import os
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

ENGINE_TESTS = Path(__file__).parents[2]
CHECKING = os.environ | {"NUMBA_BOUNDSCHECK": "1"}

PROGRAM = """
import resource, sys
import numpy as np
from denseblocks.kernels.base.intrinsics import advance, load_lanes, pointer_to, split, store_lanes
from denseblocks.kernels.base.jit import kernel

@kernel
def touch(words, read, written, lanes):
    field, rest = split(advance(pointer_to(words), 2), 10)
    rest[written] = field[read]
    store_lanes(field, load_lanes(advance(field, lanes)))

resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
touch(np.zeros(16, np.int64), *map(int, sys.argv[1:]))
"""
COMPILE = """
from denseblocks.kernels.base.ahead import Compilation
from denseblocks.kernels.base.jit import KERNELS
from denseblocks.kernels.inclusion_exclusion import search_anchors

with Compilation(sorted(KERNELS, key=lambda kernel: kernel is not search_anchors)) as work:
    work.wait()
"""
HALVES = (
    ("test_top.py::test_every_method_matches_brute_force", "planning/test_thread_pool.py"),
    ("test_graph.py", "kernels/closure", "kernels/itraversal", "kernels/models", "kernels/reduce"),
)


@pytest.mark.slow
def test_an_access_outside_a_field_or_its_array_aborts(tmp_path):
    (tmp_path / "touch.py").write_text(PROGRAM)

    def run(*places):
        command = [sys.executable, tmp_path / "touch.py", *map(str, places)]
        environment = CHECKING | {"NUMBA_CACHE_DIR": str(tmp_path)}
        return subprocess.run(command, env=environment, capture_output=True, text=True)

    assert run(9, 3, 2).returncode == 0
    for places in [(10, 3, 2), (-1, 3, 2), (9, 4, 2), (9, 3, 3)]:
        result = run(*places)
        assert (result.returncode, result.stderr) == (-signal.SIGABRT, "out of bounds in touch\n")


@pytest.mark.slow
def test_the_kernels_stay_within_bounds():
    def run(*arguments):
        command = [sys.executable, *arguments]
        done = subprocess.run(
            command, cwd=ENGINE_TESTS, env=CHECKING, capture_output=True, text=True
        )
        assert done.returncode == 0, done.stderr + done.stdout

    run("-c", COMPILE)
    options = "-m", "pytest", "--noconftest", "--capture=no", "-x", "-p", "no:cacheprovider"
    with ThreadPoolExecutor() as pool:
        list(pool.map(lambda tests: run(*options, *tests), HALVES))
