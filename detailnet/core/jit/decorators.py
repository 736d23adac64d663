"""The ways to compile a hot loop.

A kernel is called from Python, and is cached on disk. A subroutine gets no entry from Python,
which for a tuple of arrays takes longer to compile than the routine itself: **call one only from
compiled code.** Lean code allocates nothing, and so need not count references to its arrays, which
in the innermost loops would take most of the time.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numba.extending

from detailnet.core.jit.cache import KernelCache

Function = TypeVar("Function", bound=Callable[..., Any])
# numba's own annotation keeps the typing context among the arguments, which callers do not pass.
intrinsic: Callable[[Any], Any] = numba.extending.intrinsic

_ALWAYS: dict[str, Any] = {"error_model": "numpy", "no_cfunc_wrapper": True}


def kernel_with(**options: Any) -> Callable[[Function], Function]:
    """`kernel` with further numba options, such as ``fastmath``."""

    def compile_lazily(function: Function) -> Function:
        dispatcher = numba.njit(nogil=True, **_ALWAYS, **options)(function)
        dispatcher._cache = KernelCache(function)
        return cast(Function, dispatcher)

    return compile_lazily


def kernel(function: Function) -> Function:
    """Compile a hot loop on first use, cache it on disk, and let it run beside other threads."""
    return kernel_with()(function)


def lean_kernel(function: Function) -> Function:
    """A kernel that allocates nothing."""
    return kernel_with(_nrt=False)(function)


def subroutine(function: Function, **options: Any) -> Function:
    """A part of a kernel, cached within its callers."""
    options |= {"no_cpython_wrapper": True, **_ALWAYS}
    return cast(Function, numba.njit(**options)(function))


def lean_subroutine(function: Function) -> Function:
    """A subroutine that allocates nothing."""
    return subroutine(function, _nrt=False)


def inlined(function: Function) -> Function:
    """A lean subroutine that costs less than handing it a tuple of arrays would."""
    return subroutine(function, _nrt=False, forceinline=True)
