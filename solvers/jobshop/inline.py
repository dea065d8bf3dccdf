"""Kernels for loops so tight that a call, or counting references to arrays, would be most of their cost."""

from typing import Any, cast

import numba
from numba import types

from solvers.kernel import F, kernel

_BARE = {"_nrt": False, "error_model": "numpy"}


def lean(function: F) -> F:
    """A kernel that allocates nothing."""
    compiled = kernel(function)
    cast(Any, compiled).targetoptions.update(_BARE)
    return compiled


def inlined(function: F) -> F:
    """Part of a lean kernel, and cached with it. Python cannot call it."""
    part: Any = numba.njit(forceinline=True, no_cpython_wrapper=True, no_cfunc_wrapper=True, **_BARE)(
        function
    )
    template = part.get_call_template

    # numba would compile it again for every mix of literals and integer widths that it is called with.
    def widened(arguments: Any, keywords: Any) -> Any:
        return template([_widen(types.unliteral(each)) for each in arguments], keywords)

    part.get_call_template = widened
    return cast(F, part)


def _widen(kind: Any) -> Any:
    return types.int64 if isinstance(kind, types.Integer) else kind
