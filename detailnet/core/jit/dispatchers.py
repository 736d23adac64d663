"""What the decorators make of a function: an entry from Python, or a part of such an entry."""

from collections.abc import Callable
from functools import cached_property
from typing import Any, NoReturn

from numba import types
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import CPUDispatcher

from detailnet.core.jit.cache import KernelCache
from detailnet.core.jit.compiler import KernelCompiler


class Subroutine(CPUDispatcher):
    """Compiled for each set of types, and not again for each constant that it is passed."""

    def __init__(self, function: Callable[..., Any], options: dict[str, Any]) -> None:
        super().__init__(function, {}, options | {"no_cpython_wrapper": True})

    def get_call_template(self, args: Any, kws: Any) -> Any:
        plain_kws = {name: types.unliteral(kind) for name, kind in kws.items()}
        return super().get_call_template(tuple(map(types.unliteral, args)), plain_kws)

    def __call__(self, *args: Any, **kws: Any) -> NoReturn:
        raise TypeError(f"{self.py_func.__name__} is a subroutine: only compiled code can call it")


class Kernel(CPUDispatcher):
    """Cached on disk. Called from compiled code, it is a subroutine."""

    def __init__(self, function: Callable[..., Any], options: dict[str, Any]) -> None:
        super().__init__(function, {}, options | {"nogil": True}, KernelCompiler)
        self._cache = KernelCache(function)
        self._options = options

    @cached_property
    def _subroutine(self) -> Subroutine:
        return Subroutine(self.py_func, self._options)

    @property
    def _numba_type_(self) -> Any:
        return types.Dispatcher(self._subroutine)

    def compile(self, sig: Any) -> Any:
        with global_compiler_lock, self._cache.sole_compiler():
            return super().compile(sig)

    def __reduce__(self) -> Any:
        return self.py_func.__qualname__  # by name, as a plain function is
