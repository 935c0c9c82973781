"""How a pointer is compiled: as a bare address, or with bounds where NUMBA_BOUNDSCHECK=1.

Numba checks the indices of arrays only. With that variable set, a pointer carries the extent of
its array or of its field in a layout, and any access outside it aborts the process.
"""

import operator
from typing import Any

import numba
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import lower_builtin, models, register_model

_WORD = ir.IntType(64)


class _Bare:
    """Code generation for a pointer that is only an address. Each method takes LLVM values."""

    def type_of(self, item: Any) -> Any:
        return types.CPointer(item)

    def make(self, builder: Any, address: Any, items: Any) -> Any:
        return address

    def address(self, builder: Any, pointer: Any) -> Any:
        return pointer

    def advanced(self, builder: Any, pointer: Any, items: Any) -> Any:
        return builder.gep(pointer, [items])

    def narrowed(self, builder: Any, pointer: Any, items: Any) -> Any:
        return pointer

    def accessed(self, builder: Any, pointer: Any, items: int) -> Any:
        """The address at which so many items are about to be read or written."""
        return pointer


class _BoundedType(types.Type):  # type: ignore[misc]
    """Numba's type for a pointer with bounds."""

    def __init__(self, item: Any) -> None:
        self.dtype = item
        super().__init__(name=f"bounded({item})")


@register_model(_BoundedType)
class _BoundedModel(models.PrimitiveModel):  # type: ignore[misc]
    """The LLVM representation of a pointer with bounds."""

    def __init__(self, manager: Any, numba_type: Any) -> None:
        address = manager.lookup(numba_type.dtype).get_data_type().as_pointer()
        super().__init__(manager, numba_type, ir.LiteralStructType([address, _WORD, _WORD]))


class _Bounded(_Bare):
    """Code generation for a checked pointer: an address, its lowest allowed value, and its end."""

    def type_of(self, item: Any) -> Any:
        return _BoundedType(item)

    def make(self, builder: Any, address: Any, items: Any) -> Any:
        return cgutils.make_anonymous_struct(builder, [address, *_span(builder, address, items)])

    def address(self, builder: Any, pointer: Any) -> Any:
        return builder.extract_value(pointer, 0)

    def advanced(self, builder: Any, pointer: Any, items: Any) -> Any:
        address = builder.gep(self.address(builder, pointer), [items])
        return builder.insert_value(pointer, address, 0)

    def narrowed(self, builder: Any, pointer: Any, items: Any) -> Any:
        span = _span(builder, self.address(builder, pointer), items)
        for field, tighter, new in zip((1, 2), "><", span, strict=True):
            old = builder.extract_value(pointer, field)
            bound = builder.select(builder.icmp_signed(tighter, new, old), new, old)
            pointer = builder.insert_value(pointer, bound, field)
        return pointer

    def accessed(self, builder: Any, pointer: Any, items: int) -> Any:
        address = self.address(builder, pointer)
        bounds = (builder.extract_value(pointer, field) for field in (1, 2))
        message = f"out of bounds in {builder.module.name.split('$')[0]}\n\0".encode()
        text = cgutils.make_bytearray(message)
        where = builder.module.globals.get(".where") or cgutils.global_constant(
            builder.module, ".where", text
        )
        span = _span(builder, address, _WORD(items))
        builder.call(_check(builder.module), [*span, *bounds, where.bitcast(cgutils.voidptr_t)])
        return address


def _span(builder: Any, address: Any, items: Any) -> list[Any]:
    return [builder.ptrtoint(end, _WORD) for end in (address, builder.gep(address, [items]))]


def _check(module: Any) -> Any:
    """A procedure that aborts unless one span is within another. Calls keep the code short."""
    signature = ir.FunctionType(ir.VoidType(), [*4 * [_WORD], cgutils.voidptr_t])
    check = cgutils.get_or_insert_function(module, signature, "denseblocks_check_bounds")
    if check.is_declaration:
        check.linkage = "linkonce_odr"
        check.attributes.add("noinline")
        builder = ir.IRBuilder(check.append_basic_block())
        first, end, lowest, highest, message = check.args
        under, over = (
            builder.icmp_signed("<", first, lowest),
            builder.icmp_signed(">", end, highest),
        )
        with builder.if_then(builder.or_(under, over)):
            printing = ir.FunctionType(cgutils.int32_t, [cgutils.int32_t, message.type], True)
            write = cgutils.get_or_insert_function(module, printing, "dprintf")
            builder.call(write, [cgutils.int32_t(2), message])
            stopping = ir.FunctionType(ir.VoidType(), [])
            builder.call(cgutils.get_or_insert_function(module, stopping, "abort"), [])
        builder.ret_void()
    return check


class _Indexing(AbstractTemplate):  # type: ignore[misc]
    """The typing rule for indexing a pointer."""

    def generic(self, arguments: Any, keywords: Any) -> Any:
        pointer, _, *stored = arguments
        if not isinstance(pointer, _BoundedType):
            return None
        if stored:
            return types.void(pointer, types.int64, pointer.dtype)
        return pointer.dtype(pointer, types.int64)


def _index(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    pointer, index, *stored = arguments
    address = POINTERS.accessed(builder, POINTERS.advanced(builder, pointer, index), 1)
    if stored:
        builder.store(stored[0], address)
        return context.get_dummy_value()
    return builder.load(address)


POINTERS = _Bounded() if numba.config.BOUNDSCHECK else _Bare()

if numba.config.BOUNDSCHECK:
    infer_global(operator.getitem)(_Indexing)
    infer_global(operator.setitem)(_Indexing)
    lower_builtin(operator.getitem, _BoundedType, types.Integer)(_index)
    lower_builtin(operator.setitem, _BoundedType, types.Integer, types.Integer)(_index)
