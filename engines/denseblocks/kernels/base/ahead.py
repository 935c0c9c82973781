"""Compiles kernels before their first call, on several cores.

Numba compiles on one thread of a process, so helper processes share the work through the cache on
disk. Whoever compiles a kernel holds a lock on a file beside it. Commands that start together thus
share the work too, and a kernel that a helper leaves unfinished falls to whoever waits for it.
"""

import contextlib
import gc
import json
import os
import subprocess
import sys
from collections.abc import Iterator, Sequence
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import Any, Self

from denseblocks.kernels.base.apart import Apart
from denseblocks.kernels.base.cache import is_cached
from denseblocks.kernels.base.jit import KERNELS
from denseblocks.kernels.base.signatures import declared_types

_MOST_HELPERS = 2  # each takes some 300 MB, and the longest kernel leaves no work for a third
_HELPER = (
    "import json, sys; sys.path[:], names = json.load(sys.stdin); "
    f"from {__name__} import help_with; help_with(names)"
)


class Compilation:
    """A context manager that compiles kernels in helper processes.

    The helpers start on entry. On exit it waits for them, or kills them after an error.

    Args:
        kernels: What to compile, slowest first.
        deferred: Kernels to compile only when a search first calls them.
    """

    def __init__(self, kernels: Sequence[Any], deferred: Sequence[Apart] = ()) -> None:
        self._deferred = deferred
        self._kernels = [it for it in kernels if not is_cached(it)]
        self._helpers: list[subprocess.Popen[bytes]] = []

    @property
    def is_needed(self) -> bool:
        return bool(self._kernels)

    def __enter__(self) -> Self:
        for part in self._deferred:
            part.await_compilation = partial(_compile, part.kernel, patient=True)
        if self._kernels and _can_share(self._kernels[0]):
            with contextlib.suppress(OSError):  # this process then does it all
                for _ in range(min(_cores() - 1, len(self._kernels), _MOST_HELPERS)):
                    self._start_helper(self._kernels)
        return self

    def wait(self) -> None:
        """Takes the short kernels while a helper is at the longest, and then waits for the rest."""
        for patient in (False, True):
            for kernel in [*self._kernels[1:], *self._kernels[:1]]:
                _compile(kernel, patient)
        self._kernels = []

    def __exit__(self, failure: type[BaseException] | None, *_: object) -> None:
        try:
            for helper in [] if failure else self._helpers:
                helper.wait()
        finally:
            for helper in self._helpers:
                helper.kill()
                helper.wait()
            for part in self._deferred:
                part.await_compilation = None

    def _start_helper(self, kernels: list[Any]) -> None:
        quiet = subprocess.DEVNULL  # what fails there fails here too, and is shown once
        command = [sys.executable, "-P", "-c", _HELPER]
        helper = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=quiet, stderr=quiet)
        self._helpers.append(helper)
        assert helper.stdin
        with helper.stdin as orders:
            orders.write(json.dumps([list(map(str, sys.path)), list(map(_name, kernels))]).encode())


def help_with(names: list[list[str]]) -> None:
    parent = os.getppid()
    for module, name in names:
        if os.getppid() != parent:  # it was killed
            break
        import_module(module)
        _compile(next(it for it in KERNELS if _name(it) == [module, name]), patient=False)
    os._exit(0)  # freeing all that was compiled takes a second


def _name(kernel: Any) -> list[str]:
    return [kernel.py_func.__module__, kernel.py_func.__qualname__]


def _compile(kernel: Any, patient: bool) -> None:
    """If another process is at it, this one waits only if it is `patient`."""
    with contextlib.suppress(BlockingIOError), _locked(kernel, patient):
        if not kernel.signatures and not is_cached(kernel):
            with _without_collections():
                kernel.compile(declared_types(kernel.py_func))


@contextlib.contextmanager
def _without_collections() -> Iterator[None]:
    """Numba keeps nearly all that it makes, so a search for garbage only costs."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()  # or the next collection would search it all the same
        if was_enabled:
            gc.enable()


@contextlib.contextmanager
def _locked(kernel: Any, patient: bool) -> Iterator[None]:
    with contextlib.ExitStack() as stack:
        try:
            import fcntl

            folder = Path(kernel._cache.cache_path)
            folder.mkdir(parents=True, exist_ok=True)
            file = stack.enter_context((folder / f"{'.'.join(_name(kernel))}.lock").open("a"))
            fcntl.flock(file, fcntl.LOCK_EX | (0 if patient else fcntl.LOCK_NB))
        except BlockingIOError:
            raise
        except (ImportError, OSError):
            pass  # without a lock, work may be done twice, and that is all
        yield


def _can_share(kernel: Any) -> bool:
    with contextlib.suppress(OSError):
        (folder := Path(kernel._cache.cache_path)).mkdir(parents=True, exist_ok=True)
        return os.name == "posix" and bool(sys.executable) and os.access(folder, os.W_OK)
    return False


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
