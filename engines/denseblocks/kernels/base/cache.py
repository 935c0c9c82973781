"""The on-disk cache of compiled kernels, keyed by a digest of their source."""

import contextlib
import hashlib
import os
import re
import sys
from collections.abc import Callable
from functools import cache
from importlib.util import resolve_name
from pathlib import Path
from typing import Any, cast

import numba
from numba.core import caching
from numba.core.runtime import rtsys

_PACKAGE = Path(__file__).absolute().parents[2]
# A module, and the names taken from it. Parsing every file would slow each start.
_IMPORT = re.compile(r"^ *(?:from|import) ([\w.]+)(?: import (\([^)]*\)|.*))?", re.MULTILINE)


def is_cached(compiled: Callable[..., Any]) -> bool:
    """Whether the first call of this kernel will probably be spared compilation."""
    kernel_cache = cast(Any, compiled)._cache
    return any(Path(kernel_cache.cache_path).glob(f"{kernel_cache._impl.filename_base}*.nbc"))


def _cache_root() -> Path:
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        return Path(chosen) / "denseblocks"
    return Path(os.environ.get("XDG_CACHE_HOME") or "~/.cache").expanduser() / "denseblocks"


@cache
def _imports(source: Path, root: Path) -> frozenset[Path]:
    """The files that this one imports from its own package, or from this one."""
    package = source.parent.relative_to(root).parts
    found = set()
    for module, names in _IMPORT.findall(source.read_text(encoding="utf-8")):
        parts = resolve_name(module, ".".join(package)).split(".")
        # Other packages can share a root with this one, and their version is not ours to track.
        if parts[0] == _PACKAGE.name:
            path = _PACKAGE.parent.joinpath(*parts)
        elif not package or parts[0] == package[0]:
            path = root.joinpath(*parts)
        else:
            continue
        if path.is_dir():
            found |= {path / f"{name}.py" for name in ["__init__", *re.findall(r"\w+", names)]}
        else:
            found.add(path.with_suffix(".py"))
    return frozenset(path for path in found if path.is_file())


@cache
def _digest(source: Path, module: str) -> str:
    """Stands for a module and all that it imports, directly or not, wherever they are installed."""
    root = source.parents[module.count(".") + (source.name == "__init__.py")]
    reached, waiting = {source}, [source]
    while waiting:
        path = waiting.pop()
        new = _imports(path, _PACKAGE.parent if _PACKAGE in path.parents else root) - reached
        reached |= new
        waiting += new
    build = f"{numba.__version__} {sys.version_info[:2]} {numba.config.BOUNDSCHECK}"
    hashes = sorted(hashlib.sha256(path.read_bytes()).digest() for path in reached)
    return hashlib.sha256(b"".join([build.encode(), *hashes])).hexdigest()[:16]


class _Locator(caching._CacheLocator):  # type: ignore[misc]
    """Picks a kernel's cache folder from all the source it can reach. Numba's ignores callees."""

    def __init__(self, source: str, module: str) -> None:
        self._py_file = source
        self._digest = _digest(Path(source).absolute(), module)

    @classmethod
    def from_function(cls, function: Callable[..., Any], source: str) -> "_Locator":
        return cls(source, function.__module__)

    def get_cache_path(self) -> str:
        return str(_cache_root() / self._digest)

    def get_source_stamp(self) -> str:
        return self._digest

    def get_disambiguator(self) -> str:
        return "kernel"


class _CacheImplementation(caching.CompileResultCacheImpl):  # type: ignore[misc]
    """Numba's cache implementation, with our locator."""

    _locator_classes = (_Locator,)


class KernelCache(caching.FunctionCache):  # type: ignore[misc]
    """Numba's function cache, made quicker to load and tolerant of a read-only disk."""

    _impl_class = _CacheImplementation

    def load_overload(self, signature: Any, context: Any) -> Any:
        # Numba would first import all that it needs to compile, which takes longer than the rest.
        rtsys.initialize(context)
        with self._guard_against_spurious_io_errors():
            return self._load_overload(signature, context)
        return None

    def _guard_against_spurious_io_errors(self) -> contextlib.suppress:
        # A cache that cannot be written costs time, and must not cost the search.
        return contextlib.suppress(OSError)
