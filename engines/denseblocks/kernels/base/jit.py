"""The decorators that compile kernels, with the numba options that they all share."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from llvmlite import binding as llvm
from numba.core import codegen, compiler
from numba.core.types.misc import unliteral

from denseblocks.kernels.base.cache import KernelCache

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
# With bounds checks on, compiling soon matters more than running fast.
_CHECKING = bool(numba.config.BOUNDSCHECK)

KERNELS: list[Any] = []
"""Those of every module imported so far."""


def kernel(function: Function) -> Function:
    """Compile a function that Python calls. It releases the GIL and is cached on disk."""
    return _cached(function)


def kernel_apart(function: Function) -> Function:
    """Like `step`, but compiled and cached on its own. See `Apart`."""
    return _cached(function, no_cpython_wrapper=True, _nrt=False, forceinline=False)


def _cached(function: Function, **options: bool) -> Function:
    compiled = numba.njit(pipeline_class=_KernelCompiler, **options, **_OPTIONS)(function)
    compiled._cache = KernelCache(function)
    KERNELS.append(compiled)
    return cast(Function, compiled)


def subkernel(function: Function) -> Function:
    """Compile a function that only kernels call, and that may allocate arrays."""
    return _part(function)


def step(function: Function) -> Function:
    """Like `subkernel`, without closures or allocation, and so without reference counts."""
    # Left unset, `forceinline` would be inherited from whichever caller is compiled first.
    return _part(function, _nrt=False, forceinline=False)


def inlined(function: Function) -> Function:
    """Like `step`, and always inlined."""
    return _part(function, _nrt=False, forceinline=not _CHECKING)


def _part(function: Function, **options: bool) -> Function:
    compile_part = numba.njit(
        pipeline_class=_PartCompiler, no_cpython_wrapper=True, **options, **_OPTIONS
    )
    part = compile_part(function)
    # Numba would compile another copy for each constant argument. LLVM folds those anyway.
    typed = part.get_call_template
    part.get_call_template = lambda args, keywords: typed(tuple(map(unliteral, args)), keywords)
    return cast(Function, part)


class _PartLibrary(codegen.JITCodeLibrary):  # type: ignore[misc]
    """The code library of a function that only kernels call.

    It leaves linking, optimisation and machine code to the calling kernel. Numba would do all three
    for each function together with all that it calls, which takes several times as long.
    """

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self.callees: list[Any] = []

    def add_linking_library(self, library: Any) -> None:
        self.callees.append(library)

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        # Numba writes to each function's environment slot, so the slots alone must be loaded.
        names = [variable.name for variable in self._final_module.global_variables]
        slots = (f'@"{name}" = common global ptr null' for name in names if "NumbaEnv" in name)
        self._codegen._add_module(llvm.parse_assembly("\n".join(slots)))
        self._finalized = True


def _with_callees(libraries: list[Any], ordered: dict[Any, None]) -> list[Any]:
    """Each library once, after all that it calls."""
    for library in libraries:
        if library not in ordered:
            _with_callees(getattr(library, "callees", []), ordered)
            ordered[library] = None
    return list(ordered)


class _KernelLibrary(codegen.JITCodeLibrary):  # type: ignore[misc]
    """The code library of a kernel, which links and optimises all its callees at once."""

    _linking_libraries: list[Any]

    def finalize(self) -> None:
        # Callers go first: LLVM links in a function only if something already refers to it.
        self._linking_libraries = _with_callees(self._linking_libraries, {})[::-1]
        super().finalize()

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        for function in self._final_module.functions:
            if function.linkage == llvm.Linkage.linkonce_odr:
                function.linkage = "internal"  # lets LLVM drop the arguments that a part ignores
        # Most loops run over one to four words, where unrolling and vectorising only add tests.
        tuning = llvm.create_pipeline_tuning_options(speed_level=1 if _CHECKING else 2)
        tuning.loop_unrolling = tuning.loop_vectorization = tuning.slp_vectorization = False
        builder = llvm.create_pass_builder(self._codegen._tm, tuning)
        passes = builder.getModulePassManager()
        passes.add_refprune_pass()
        passes.run(self._final_module, builder)


class _PartCompiler(compiler.Compiler):  # type: ignore[misc]
    """Numba's compiler pipeline, writing into a `_PartLibrary`."""

    library_class: type = _PartLibrary

    def define_pipelines(self) -> list[Any]:
        (pipeline,) = super().define_pipelines()
        if not self.state.flags.nrt:
            # These serve closures and array expressions, and take their time even with none.
            idle = "inline_closure_likes", "nopython_rewrites"
            pipeline.passes = [it for it in pipeline.passes if it[0].name() not in idle]
            pipeline.finalize()
        return [pipeline]

    def compile_extra(self, function: Callable[..., Any]) -> Any:
        library = self.library_class(self.state.targetctx.codegen(), function.__qualname__)
        library.enable_object_caching()
        self.state.library = library
        return super().compile_extra(function)


class _KernelCompiler(_PartCompiler):
    """The same pipeline, writing into a `_KernelLibrary`."""

    library_class = _KernelLibrary
