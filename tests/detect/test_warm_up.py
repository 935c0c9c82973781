from denseblocks.kernels.base.jit import KERNELS
from denseblocks.kernels.base.signatures import declared_types
from ringwatch.detect.warm_up import is_compiled
from support.markets import BOTH, TWO_RINGS, generated, scan


def test_the_detector_calls_its_kernels_with_the_types_that_are_compiled_ahead(compiled):
    """Any other call would stop to compile, on one core."""
    assert is_compiled()
    assert scan(generated(days=40, shapes=TWO_RINGS), kinds=BOTH)
    for kernel in KERNELS:
        if kernel.__module__.startswith("ringwatch."):
            assert kernel.signatures in ([], [declared_types(kernel.py_func)]), kernel
