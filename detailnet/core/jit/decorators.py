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
from numba.core.config import DISABLE_JIT  # type: ignore[attr-defined]

from detailnet.core.jit.cache import KernelCache

Function = TypeVar("Function", bound=Callable[..., Any])
# numba's own annotation keeps the typing context among the arguments, which callers do not pass.
intrinsic: Callable[[Any], Any] = numba.extending.intrinsic

_ALWAYS: dict[str, Any] = {"error_model": "numpy", "no_cfunc_wrapper": True, "nopython": True}
# Any other version compiles the same kernels in numba's own way, which takes longer.
OLDEST_TRIED, NEWEST_TRIED = (0, 63), (0, 68)
_IS_TRIED = OLDEST_TRIED <= numba.version_info.short <= NEWEST_TRIED
COMPILES_QUICKLY = _IS_TRIED and not DISABLE_JIT

if COMPILES_QUICKLY:
    from detailnet.core.jit.dispatchers import Kernel, Subroutine


def kernel(function: Function, **options: Any) -> Function:
    """Compile a hot loop on first use, cache it on disk, and let it run beside other threads."""
    if COMPILES_QUICKLY:
        return cast(Function, Kernel(function, _ALWAYS | options))
    dispatcher = numba.jit(nogil=True, **_ALWAYS, **options)(function)
    dispatcher._cache = KernelCache(function)
    return cast(Function, dispatcher)


def lean_kernel(function: Function) -> Function:
    """A kernel that allocates nothing."""
    return kernel(function, _nrt=False)


def subroutine(function: Function, **options: Any) -> Function:
    """A part of a kernel, cached within its callers."""
    if COMPILES_QUICKLY:
        return cast(Function, Subroutine(function, _ALWAYS | options))
    options |= {"no_cpython_wrapper": True, **_ALWAYS}
    return cast(Function, numba.jit(**options)(function))


def lean_subroutine(function: Function) -> Function:
    """A subroutine that allocates nothing."""
    return subroutine(function, _nrt=False)


def inlined(function: Function) -> Function:
    """A lean subroutine that costs less than handing it a tuple of arrays would."""
    return subroutine(function, _nrt=False, forceinline=True)
