"""Keeps compiled kernels on disk, tied to their source."""

import contextlib
import hashlib
import os
import sys
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, cast

import numba
from numba.core import caching
from numba.core.runtime import rtsys


def is_cached(compiled: Callable[..., Any]) -> bool:
    """Whether the first call of this kernel will probably be spared compilation."""
    kernel_cache = cast(Any, compiled)._cache
    return any(Path(kernel_cache.cache_path).glob(f"{kernel_cache._impl.filename_base}*.nbc"))


def _cache_root() -> Path:
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        return Path(chosen) / "denseblocks"
    return Path(os.environ.get("XDG_CACHE_HOME") or "~/.cache").expanduser() / "denseblocks"


@cache
def _digest(folder: Path) -> str:
    digest = hashlib.sha256(f"{numba.__version__} {sys.version_info[:2]}".encode())
    for source in sorted({*folder.glob("*.py"), *Path(__file__).parent.glob("*.py")}):
        digest.update(source.read_bytes())
    return digest.hexdigest()[:16]


class _Locator(caching._CacheLocator):  # type: ignore[misc]
    """Names the cache after all the source beside a kernel: numba's own misses edits to callees."""

    def __init__(self, source: str) -> None:
        self._py_file = source
        self._digest = _digest(Path(source).parent)

    @classmethod
    def from_function(cls, function: Callable[..., Any], source: str) -> "_Locator":
        return cls(source)

    def get_cache_path(self) -> str:
        return str(_cache_root() / self._digest)

    def get_source_stamp(self) -> str:
        return self._digest

    def get_disambiguator(self) -> str:
        return "kernel"


class _CacheImplementation(caching.CompileResultCacheImpl):  # type: ignore[misc]
    _locator_classes = (_Locator,)


class KernelCache(caching.FunctionCache):  # type: ignore[misc]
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
