"""The decorators with which Ringwatch's detector compiles kernels of its own.

This and `precompile` are all that the detector may use of `kernels`. Neither is public. They are
two modules because a kernel is recompiled when anything that its file imports changes, and
`precompile` imports every search.
"""

from denseblocks.kernels.base.jit import kernel, step, subkernel

__all__ = ["kernel", "step", "subkernel"]
