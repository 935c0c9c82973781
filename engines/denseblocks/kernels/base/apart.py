"""Kernels that other kernels call by address, so that each can be compiled without the other."""

from collections.abc import Callable
from typing import Any

from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from denseblocks.kernels.base.jit import kernel_apart
from denseblocks.kernels.base.signatures import declared_types


class Apart:
    """A separately compiled kernel, called by address. It must not raise, allocate or return."""

    def __init__(self, function: Callable[..., None]) -> None:
        self.kernel: Any = kernel_apart(function)
        self._types = declared_types(function)
        self.call: Callable[[int, tuple[Any, ...]], None] = intrinsic(self._call_at())
        """For kernels. It takes the address, and the arguments as a tuple."""
        self.await_compilation: Callable[[], None] | None = None
        """Whoever sets this sees to its compilation. It should then be loaded only when needed."""
        self._address = 0

    def address(self) -> int:
        """Compiles or loads it, the first time."""
        if not self._address:
            if self.await_compilation:
                self.await_compilation()
            self.kernel.compile(self._types)
            compiled = self.kernel.overloads[self._types]
            self._address = compiled.library.get_pointer_to_function(compiled.fndesc.mangled_name)
        return self._address

    def address_unless_deferred(self) -> int:
        return self._address if self.await_compilation else self.address()

    def _call_at(self) -> Callable[..., Any]:
        def generate(context: Any, builder: Any, _signature: Any, values: Any) -> Any:
            convention = context.call_conv
            pointer = convention.get_function_type(types.none, self._types).as_pointer()
            callee = builder.inttoptr(values[0], pointer)
            arguments = cgutils.unpack_tuple(builder, values[1])
            convention.call_function(builder, callee, types.none, self._types, arguments)
            return context.get_dummy_value()

        signature = types.none(types.int64, types.BaseTuple.from_types(self._types))
        return lambda context, address, arguments: (signature, generate)
