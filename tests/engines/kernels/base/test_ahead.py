import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest

# Each compilation notes its process. The `slow` kernel's also waits for a line on a pipe.
KERNELS = """
import os
from typing import NamedTuple
import numpy as np
from numba.extending import overload
from numpy.typing import NDArray
from denseblocks.kernels.base.apart import Apart
from denseblocks.kernels.base.intrinsics import Pointer, pointer_to
from denseblocks.kernels.base.jit import kernel

def noted(name):
    def mark(): ...

    @overload(mark)
    def compiled():
        with open(f"{name}.{os.getpid()}.compiled", "w"):
            pass
        if name == "slow" and os.path.exists("gate"):
            open("gate").read()
        return lambda: None
    return mark

note_slow, note_quick = noted("slow"), noted("quick")

class Pair(NamedTuple):
    words: NDArray[np.int64]
    flag: bool

def double(word: Pointer) -> None:
    word[0] *= 2

doubling = Apart(double)
call = doubling.call

@kernel
def slow(pair: Pair, address: int) -> int:
    note_slow()
    call(address, (pointer_to(pair.words),))
    return pair.words[0]

@kernel
def quick(number: float) -> float:
    note_quick()
    return number
"""
COMMAND = """
import sys
import numpy as np
from denseblocks.kernels.base import ahead
from kernels import Pair, doubling, quick, slow

ahead._cores = lambda: int(sys.argv[1])
with ahead.Compilation([slow, quick], [doubling]) as work:
    sys.stdin.read()
    work.wait()
    print(slow(Pair(np.array([21]), True), doubling.address()), quick(0.5), len(slow.signatures))
"""
RESULT = "42 0.5 1\n"


@pytest.fixture
def start(tmp_path):
    (tmp_path / "kernels.py").write_text(KERNELS)
    (tmp_path / "command.py").write_text(COMMAND)
    started = []

    def start(cores=2, cache="cache"):
        environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / cache)}
        pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
        command = [sys.executable, "command.py", str(cores)]
        started.append(subprocess.Popen(command, cwd=tmp_path, env=environment, text=True, **pipes))
        return started[-1]

    yield start
    for process in started:
        process.kill()


def compilers(folder, name):
    return [int(path.suffixes[0][1:]) for path in folder.glob(f"{name}.*.compiled")]


def at_the_gate(folder: Path):
    """Returns once a process is in the middle of the slow kernel. Closing it lets that go on."""
    gate = (folder / "gate").open("w")
    (folder / "gate").unlink()
    return gate


@pytest.mark.slow
def test_commands_that_start_together_compile_each_kernel_once(start, tmp_path):
    os.mkfifo(tmp_path / "gate")
    commands = [start(), start()]
    at_the_gate(tmp_path).close()
    assert [command.communicate("")[0] for command in commands] == [RESULT, RESULT]
    (helper,) = compilers(tmp_path, "slow")
    assert helper not in [it.pid for it in commands] and len(compilers(tmp_path, "quick")) == 1


@pytest.mark.slow
def test_an_interrupt_ends_the_helper_and_a_lost_helper_costs_only_time(start, tmp_path):
    os.mkfifo(tmp_path / "gate")
    command = start()
    with at_the_gate(tmp_path):
        command.send_signal(signal.SIGINT)
        assert command.wait() == -signal.SIGINT
        with pytest.raises(ProcessLookupError):
            os.kill(*compilers(tmp_path, "slow"), 0)
    next(tmp_path.glob("slow.*.compiled")).unlink()
    os.mkfifo(tmp_path / "gate")
    command = start()
    with at_the_gate(tmp_path):
        os.kill(*compilers(tmp_path, "slow"), signal.SIGKILL)
    assert command.communicate("") == (RESULT, "") and command.pid in compilers(tmp_path, "slow")


@pytest.mark.parametrize("options", [{"cores": 1}, {"cache": "kernels.py/not-a-folder"}])
def test_with_one_core_or_no_cache_the_command_does_it_all(start, tmp_path, options):
    command = start(**options)
    assert command.communicate("") == (RESULT, "")
    assert compilers(tmp_path, "slow") == compilers(tmp_path, "quick") == [command.pid]
