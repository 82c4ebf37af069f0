"""How the kernel is compiled."""

from collections.abc import Callable
from typing import Any, Final, TypeAlias, TypeVar, cast

import numba

Record: TypeAlias = Any
"""One element of a structured array, whose fields numba reads as attributes."""
Array: TypeAlias = Any

_F = TypeVar("_F", bound=Callable[..., Any])

# The kernel allocates nothing, so it can do without reference counts, which would double the cost of a cycle.
OPTIONS: Final = {"error_model": "numpy", "_nrt": False}


def compiled(function: _F) -> _F:
    """Compile one of the kernel's inner functions, which Python never calls."""
    return cast("_F", numba.njit(no_cpython_wrapper=True, no_cfunc_wrapper=True, **OPTIONS)(function))


def inlined(function: _F) -> _F:
    """Compile a function that runs in every cycle, into its callers."""
    options = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "forceinline": True}
    return cast("_F", numba.njit(**options, **OPTIONS)(function))
