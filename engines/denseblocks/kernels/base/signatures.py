"""The types that a kernel's annotations declare, so that it can be compiled before any call."""

from collections.abc import Callable
from typing import Any, get_args, get_origin, get_type_hints

import numba
import numpy as np
from numba import types

from denseblocks.kernels.base.intrinsics import Pointer
from denseblocks.kernels.base.pointers import POINTERS

_PLAIN = {
    int: types.int64,
    bool: types.boolean,
    float: types.float64,
    Pointer: POINTERS.type_of(types.int64),
}


def declared_types(function: Callable[..., Any]) -> tuple[Any, ...]:
    """An array is taken to be flat, contiguous and writable, and a pointer to point at words."""
    hints = get_type_hints(function)
    return tuple(_type_of(hint) for name, hint in hints.items() if name != "return")


def _type_of(hint: Any) -> Any:
    if hint in _PLAIN:
        return _PLAIN[hint]
    if hasattr(hint, "_fields"):
        return types.BaseTuple.from_types(declared_types(hint), hint)
    if get_origin(hint) is tuple:
        return types.BaseTuple.from_types(list(map(_type_of, get_args(hint))))
    item = get_args(hint)[-1]  # of an NDArray
    return types.Array(numba.from_dtype(np.dtype((*get_args(item), item)[0])), 1, "C")
