import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import denseblocks

CALLER = """
{imports}
from denseblocks.kernels.base.cache import is_cached
from denseblocks.kernels.base.jit import kernel

@kernel
def ask():
    return answer()

print(is_cached(ask), ask(), sum(ask.stats.cache_hits.values()))
"""
CALLEE = "from denseblocks.kernels.base.jit import step\n@step\ndef answer():\n return {}"


def write(path, text):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text)


def python(folder, *arguments, cache="cache"):
    environment = {"NUMBA_CACHE_DIR": str(folder / cache), "PYTHONDONTWRITEBYTECODE": "1"}
    return subprocess.check_output(
        [sys.executable, *arguments], env=os.environ | environment, cwd=folder, text=True
    ).strip()


@pytest.mark.slow
def test_the_cache_notices_an_edit_to_a_callee_and_need_not_be_writable(tmp_path):
    write(tmp_path / "caller.py", CALLER.format(imports="from callee import answer"))

    def run(answer, cache="cache"):
        write(tmp_path / "callee.py", CALLEE.format(answer))
        return python(tmp_path, "caller.py", cache=cache)

    assert [run(1), run(1), run(2)] == ["False 1 0", "True 1 1", "False 2 0"]
    assert run(2, cache="caller.py/not-a-folder") == "False 2 0"


@pytest.fixture
def digests(tmp_path):
    """Edits a file of a private copy, and tells whose kernels would be compiled again."""
    ignored = shutil.ignore_patterns("__pycache__")
    shutil.copytree(Path(denseblocks.__file__).parent, tmp_path / "denseblocks", ignore=ignored)
    kernel = "from denseblocks.kernels.base.jit import kernel\n@kernel\ndef ask(): pass\n"
    for package in ("denseblocks.added", "outside"):
        folder = tmp_path / package.replace(".", "/")
        write(folder / "one/caller.py", f"from {package}.two import (\n    middle,\n)\n{kernel}")
        write(folder / "two/middle.py", "from .three.callee import answer")
        write(folder / "two/three/callee.py", CALLEE.format(1))
    program = (
        "from denseblocks.kernels.inclusion_exclusion import search_anchors as engine\n"
        "from denseblocks.added.one.caller import ask as added\n"
        "from outside.one.caller import ask as outside\n"
        "print(*(kernel._cache.cache_path for kernel in (engine, added, outside)))"
    )
    return lambda: python(tmp_path, "-c", program).split()


@pytest.mark.slow
def test_an_edit_outdates_the_kernels_that_reach_it_and_no_others(tmp_path, digests):
    before = digests()
    for edited, expected in [
        ("outside/two/three/callee.py", [False, False, True]),
        ("denseblocks/added/two/three/callee.py", [False, True, False]),
        ("denseblocks/kernels/two_sided/reductions.py", [True, False, False]),
        ("denseblocks/kernels/base/jit.py", [True, True, True]),
    ]:
        with (tmp_path / edited).open("a") as file:
            file.write("\n# edited\n")
        after = digests()
        assert [old != new for old, new in zip(before, after, strict=True)] == expected, edited
        before = after
