from denseblocks.kernels.base.jit import KERNELS
from denseblocks.kernels.base.signatures import declared_types
from denseblocks.kernels.two_sided.search import two_sided
from ringwatch.detect.warm_up import is_compiled
from ringwatch.lab.fraud.shapes import Shape
from support.markets import BOTH, TWO_RINGS, generated, rings_in, scan


def test_the_detector_calls_its_kernels_with_the_types_that_are_compiled_ahead(compiled):
    """Any other call would stop to compile, on one core."""
    assert is_compiled()
    assert scan(generated(days=40, shapes=TWO_RINGS), kinds=BOTH)
    for kernel in KERNELS:
        if kernel.__module__.startswith("ringwatch."):
            assert kernel.signatures in ([], [declared_types(kernel.py_func)]), kernel


def test_a_small_market_does_without_the_search_over_both_sides(compiled, monkeypatch):
    monkeypatch.setattr(two_sided, "_address", 0)
    monkeypatch.setattr(two_sided, "await_compilation", lambda: 1 / 0)
    assert len(rings_in(scan(generated(days=40, shapes=[Shape(50, 20, 0.6), *TWO_RINGS])))) == 3
