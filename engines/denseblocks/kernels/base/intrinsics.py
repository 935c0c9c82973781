"""What numba lacks: raw pointers, bit counts, atomics and eight-lane vectors, as LLVM intrinsics.

Kernels work on pointers because an array is seven words to pass and tests every index for a
negative value. A pointer is valid only while Python holds the array that it was taken from.
"""

from collections.abc import Callable
from typing import Any, NewType, Protocol

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, register_model
from numpy.typing import NDArray

from denseblocks.kernels.base.pointers import POINTERS

LANES = 8

_WORD = ir.IntType(64)
_VECTOR = ir.VectorType(_WORD, LANES)


class Pointer(Protocol):
    """The static type of a raw pointer to 64-bit words. It exists for annotations."""

    def __getitem__(self, index: int) -> int: ...
    def __setitem__(self, index: int, value: int) -> None: ...


Lanes = NewType("Lanes", object)


class _LanesType(types.Type):  # type: ignore[misc]
    """Numba's type for a vector of eight 64-bit lanes."""

    def __init__(self) -> None:
        super().__init__(name="lanes")


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):  # type: ignore[misc]
    """The LLVM representation of that vector."""

    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _VECTOR)


_int, _void, _lanes, _words = types.int64, types.void, _LanesType(), POINTERS.type_of(types.int64)


def _instruction(signature: Any, build: Callable[..., Any]) -> Any:
    """Make an intrinsic from `build(builder, *arguments)`."""

    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        value = build(builder, *arguments)
        return context.get_dummy_value() if signature.return_type == _void else value

    typers: list[Callable[..., Any]] = [
        lambda context: (signature, generate),
        lambda context, first: (signature, generate),
        lambda context, first, second: (signature, generate),
    ]
    return intrinsic(typers[len(signature.args)])


def _pointer_to(context: Any, array: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        fields = context.make_array(array)(context, builder, arguments[0])
        return POINTERS.make(builder, fields.data, fields.nitems)

    return POINTERS.type_of(array.dtype)(array), generate


def _split(builder: Any, pointer: Any, words: Any) -> Any:
    field, rest = (part(builder, pointer, words) for part in (POINTERS.narrowed, POINTERS.advanced))
    return cgutils.pack_array(builder, [field, rest])


def _distance(builder: Any, *ends: Any) -> Any:
    start, end = (builder.ptrtoint(POINTERS.address(builder, it), _WORD) for it in ends)
    return builder.ashr(builder.sub(end, start), _WORD(3), flags=["exact"])


def _atomic(operation: str) -> Any:
    def build(builder: Any, pointer: Any, value: Any) -> Any:
        address = POINTERS.accessed(builder, pointer, 1)
        return builder.atomic_rmw(operation, address, value, "acq_rel")

    return _instruction(_int(_words, _int), build)


def _lanes_at(builder: Any, pointer: Any) -> Any:
    return builder.bitcast(POINTERS.accessed(builder, pointer, LANES), _VECTOR.as_pointer())


def _splat(builder: Any, word: Any) -> Any:
    first = builder.insert_element(ir.Constant(_VECTOR, None), word, ir.IntType(32)(0))
    everywhere = ir.Constant(ir.VectorType(ir.IntType(32), LANES), None)
    return builder.shuffle_vector(first, first, everywhere)


def _load_lanes(builder: Any, pointer: Any) -> Any:
    return builder.load(_lanes_at(builder, pointer), align=8)


def _mask_lanes(builder: Any, pointer: Any, mask: Any) -> Any:
    return builder.and_(_load_lanes(builder, pointer), _splat(builder, mask))


def _vector_call(builder: Any, name: str, *arguments: Any) -> Any:
    signature = ir.FunctionType(_VECTOR, [argument.type for argument in arguments])
    function = cgutils.get_or_insert_function(builder.module, signature, f"llvm.{name}.v{LANES}i64")
    return builder.call(function, arguments)


def _popcount_lanes(builder: Any, lanes: Any) -> Any:
    return _vector_call(builder, "ctpop", lanes)


def _compress_lanes(builder: Any, lanes: Any, keep: Any) -> Any:
    flags = builder.trunc(keep, ir.IntType(LANES))
    flags = builder.bitcast(flags, ir.VectorType(ir.IntType(1), LANES))
    zeros = ir.Constant(_VECTOR, None)
    return _vector_call(builder, "experimental.vector.compress", lanes, flags, zeros)


def _store_lanes(builder: Any, pointer: Any, lanes: Any) -> Any:
    return builder.store(lanes, _lanes_at(builder, pointer), align=8)


def _at_least(builder: Any, lanes: Any, least: Any) -> Any:
    passing = builder.icmp_signed(">=", lanes, _splat(builder, least))
    return builder.zext(builder.bitcast(passing, ir.IntType(LANES)), _WORD)


def _lesser_lanes(builder: Any, first: Any, second: Any) -> Any:
    return builder.select(builder.icmp_signed("<", first, second), first, second)


def _call(builder: Any, address: Any) -> Any:
    procedure = ir.FunctionType(ir.VoidType(), []).as_pointer()
    return builder.call(builder.inttoptr(address, procedure), [])


pointer_to: Callable[[NDArray[Any]], Pointer] = intrinsic(_pointer_to)
advance: Callable[[Pointer, int], Pointer] = _instruction(_words(_words, _int), POINTERS.advanced)

# A layout is one function that takes its fields off some memory with `split`, which gives a field
# of so many words and what follows it. Its size is how far that function gets from `nowhere()`.
split: Callable[[Pointer, int], tuple[Pointer, Pointer]] = _instruction(
    types.UniTuple(_words, 2)(_words, _int), _split
)
nowhere: Callable[[], Pointer] = _instruction(
    _words(), lambda builder: POINTERS.make(builder, _WORD.as_pointer()(None), _WORD(0))
)
distance: Callable[[Pointer, Pointer], int] = _instruction(_int(_words, _words), _distance)

call: Callable[[int], None] = _instruction(_void(_int), _call)

popcount: Callable[[int], int] = _instruction(_int(_int), lambda builder, word: builder.ctpop(word))
lowest_bit: Callable[[int], int] = _instruction(
    _int(_int), lambda builder, word: builder.cttz(word, cgutils.false_bit)
)

# A plain read of a flag that another thread sets would be hoisted out of the loop.
atomic_load: Callable[[Pointer], int] = _instruction(
    _int(_words),
    lambda builder, word: builder.load_atomic(POINTERS.accessed(builder, word, 1), "monotonic", 8),
)
atomic_add: Callable[[Pointer, int], int] = _atomic("add")
atomic_swap: Callable[[Pointer, int], int] = _atomic("xchg")

splat: Callable[[int], Lanes] = _instruction(_lanes(_int), _splat)
mask_lanes: Callable[[Pointer, int], Lanes] = _instruction(_lanes(_words, _int), _mask_lanes)
popcount_lanes: Callable[[Lanes], Lanes] = _instruction(_lanes(_lanes), _popcount_lanes)
compress_lanes: Callable[[Lanes, int], Lanes] = _instruction(_lanes(_lanes, _int), _compress_lanes)
load_lanes: Callable[[Pointer], Lanes] = _instruction(_lanes(_words), _load_lanes)
store_lanes: Callable[[Pointer, Lanes], None] = _instruction(_void(_words, _lanes), _store_lanes)
add_lanes: Callable[[Lanes, Lanes], Lanes] = _instruction(
    _lanes(_lanes, _lanes), lambda builder, first, second: builder.add(first, second)
)
subtract_lanes: Callable[[Lanes, Lanes], Lanes] = _instruction(
    _lanes(_lanes, _lanes), lambda builder, first, second: builder.sub(first, second)
)
lesser_lanes: Callable[[Lanes, Lanes], Lanes] = _instruction(_lanes(_lanes, _lanes), _lesser_lanes)
at_least: Callable[[Lanes, int], int] = _instruction(_int(_lanes, _int), _at_least)
