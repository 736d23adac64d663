"""Ways to compile the parts of kernels, for speed at run time and at the first run.

A subroutine gets no entry from Python, which for a tuple of arrays takes longer to compile than
the routine itself. **Call one only from compiled code.** It is cached within its callers.
"""

from typing import Any, cast

import numba

from detailnet.arrays import Function, kernel_with

_NO_ENTRY: dict[str, Any] = {
    "no_cpython_wrapper": True,
    "no_cfunc_wrapper": True,
    "error_model": "numpy",
}
_LEAN: dict[str, Any] = {**_NO_ENTRY, "_nrt": False}

# Lean code allocates nothing, and so need not count references to its arrays: in the innermost
# loops that would take most of the time.
lean_kernel = kernel_with(_nrt=False, no_cfunc_wrapper=True)


def subroutine(function: Function) -> Function:
    return cast(Function, numba.njit(**_NO_ENTRY)(function))


def lean_subroutine(function: Function) -> Function:
    return cast(Function, numba.njit(**_LEAN)(function))


def inlined(function: Function) -> Function:
    """A lean subroutine that costs less than handing it a tuple of arrays would."""
    return cast(Function, numba.njit(forceinline=True, **_LEAN)(function))
