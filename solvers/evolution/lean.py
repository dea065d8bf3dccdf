"""Kernels for inner loops. They cannot make arrays, so numba need not count references to any."""

from typing import Any, cast

from numba.extending import register_jitable

from solvers.kernel import F, kernel


def lean_kernel(function: F) -> F:
    """An entry point, cached like any kernel."""
    compiled = kernel(function)
    cast(Any, compiled).targetoptions.update(_nrt=False, error_model="numpy")
    return compiled


def part(function: F) -> F:
    """A helper of kernels. It has no wrapper, so it compiles faster. From Python it runs as Python."""
    return cast(F, register_jitable(_nrt=False, error_model="numpy", forceinline=False)(function))


def inlined(function: F) -> F:
    """A small, hot `part`, whose arguments would cost more to pass than its work."""
    return cast(F, register_jitable(_nrt=False, error_model="numpy", forceinline=True)(function))
